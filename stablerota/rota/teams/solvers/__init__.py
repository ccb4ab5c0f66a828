"""The methods that find a rota for one pool. Start at methods.py, which lists them all and runs them."""
