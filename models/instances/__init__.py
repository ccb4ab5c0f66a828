"""Stored instances, their versions, and the defaults that come with them."""
