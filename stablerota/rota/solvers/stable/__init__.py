"""Methods for stable rotas."""
