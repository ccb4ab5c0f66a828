"""Methods for rotating rotas."""
