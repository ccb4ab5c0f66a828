"""One pool of people who work in teams of two: stable matchings, disjoint sets, and rotas.

See docs/planning/pairs.md.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
