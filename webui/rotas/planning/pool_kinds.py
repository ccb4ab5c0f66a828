"""What the editor of rules offers for one pool: fewer kinds, which speak of partners."""

from dataclasses import dataclass, replace
from typing import Any

from stablerota.rota.rules.kind import KINDS
from stablerota.rota.teams.rules import POOL_KINDS


@dataclass(frozen=True)
class OfferedKind:
    """The attributes of a kind of rule that the editor shows. `form` is its sentence, with a gap for each field."""

    name: str
    title: str
    form: str
    meaning: str
    required: tuple[str, ...]
    takes_one_period: bool


# The words that differ from those for two sides.
_POOL_WORDS: dict[str, dict[str, Any]] = {
    "never": {
        "title": "Two are never together",
        "form": "{person} is never with {place}",
        "meaning": "These people are never partners.",
    },
    "at": {
        "title": "Two are together in a period",
        "form": "{person} is with {place} in {period}",
        "meaning": "These two are a pair then.",
    },
    "away": {"meaning": "These people have no partner in these periods, and are not sitting out."},
    "joins": {"meaning": "These people are away before this period."},
    "leaves": {"meaning": "These people are away after this period."},
}


def _offered(name: str) -> OfferedKind:
    kind = KINDS[name]
    for_two_sides = OfferedKind(
        name=name,
        title=kind.title,
        form=kind.form,
        meaning=kind.meaning,
        required=kind.required,
        takes_one_period=kind.takes_one_period,
    )
    return replace(for_two_sides, **_POOL_WORDS[name])


OFFERED_KINDS = {name: _offered(name) for name in POOL_KINDS}
