"""Compiled hot loops. They trust their arguments, so only the library calls them."""
