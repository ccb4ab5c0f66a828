"""The tables, in one module for each topic. All are loaded together, because foreign keys cross between them."""

from importlib import import_module
from pkgutil import iter_modules

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
