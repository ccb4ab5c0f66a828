"""Writing, reading and deleting stored chains."""
