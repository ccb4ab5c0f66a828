"""An entry in a table of planning methods, and how a list of entries is run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

SearchType = TypeVar("SearchType")


@dataclass(frozen=True)
class Method(Generic[SearchType]):
    """One way to find, improve or bound a plan. The methods of one list share the search object that they work on."""

    name: str  # Public: `Rota.methods` reports it.
    description: str
    supports: Callable[[SearchType], bool]  # Whether the method applies, given the problem and the plan so far.
    run: Callable[[SearchType], object]
    optional: bool = True  # False if the methods after it cannot work without it.


def always(search: object) -> bool:
    """The `supports` of a method that applies whenever its turn comes."""
    return True


def run_methods(methods: Iterable[Method[SearchType]], search: SearchType, methods_run: list[str]) -> None:
    """Run each method that supports the search, in order, and add its name to `methods_run` unless it is there."""
    for method in methods:
        if not method.supports(search):
            continue
        if method.name not in methods_run:
            methods_run.append(method.name)
        method.run(search)
