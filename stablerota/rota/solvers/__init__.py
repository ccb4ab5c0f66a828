"""The methods that find rotas for two sides. Start at methods.py, which lists them all; portfolio.py runs them."""
