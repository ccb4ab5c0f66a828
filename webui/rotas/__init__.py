"""What the pages and the API for rotas have in common."""
