"""The kinds of rule. Each file holds one kind or family, with its sentences, its breaches and its solver rows.

To add a kind, add a file that defines a subclass of `RuleKind`. Every file in this folder is imported, and defining the
class registers it, so there is no list to edit.
"""

import importlib
import pkgutil


def import_kinds() -> None:
    """Import every module of this package."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")


import_kinds()
