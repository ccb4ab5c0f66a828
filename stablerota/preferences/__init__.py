"""Instances: two sides or one pool, their lists and the acceptable pairs, with the JSON and array forms."""

# `Instance.from_dict` and `from_bytes` can return a Pool, so its class must be registered before either is called.
from stablerota.preferences import pool as pool
