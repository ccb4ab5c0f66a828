"""Repeated stable assignment: disjoint stable matchings, every longest chain of them, and rotas.

__init__.pyi lists the public names. Each loads on first use, since NumPy and Numba are slow to import.
"""

import lazy_loader

# It must come before every other module of the library.
from stablerota.base import import_time as _import_time  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
