"""The tables, their migrations, and every query and state change."""
