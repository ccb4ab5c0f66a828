"""The check that a new kind of rule or type of constraint is complete, made when its class is defined."""

from collections.abc import Mapping


def require_parts(cls: type, parts: Mapping[str, str]) -> None:
    """Raise TypeError if the class lacks any of these attributes, or leaves one abstract.

    `parts` says, for the message, what each attribute is for. `abc` alone would object only when the class is first
    instantiated, which may be in the middle of a user's run.
    """
    missing = [f"`{name}` ({purpose})" for name, purpose in parts.items() if not _defines(cls, name)]
    if missing:
        raise TypeError(f"{cls.__name__} lacks {', '.join(missing)}.")


def _defines(cls: type, name: str) -> bool:
    return hasattr(cls, name) and not getattr(getattr(cls, name), "__isabstractmethod__", False)
