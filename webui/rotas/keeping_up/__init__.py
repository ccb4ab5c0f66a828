"""Keeping a rota up to date when people leave or join, and when it ends."""
