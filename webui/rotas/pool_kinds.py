"""What the editor of rules offers for one pool: fewer kinds, which speak of partners."""

from dataclasses import dataclass

from stablerota.rota.rules.kinds import KINDS
from stablerota.rota.teams.rules import POOL_KINDS

# The title, sentence and meaning of those that differ.
_WORDS = {
    "never": ("Two are never together", "{person} is never with {place}", "These people are never partners."),
    "at": ("Two are together in a period", "{person} is with {place} in {period}", "These two are a pair then."),
    "away": ("", "", "These people have no partner in these periods, and are not sitting out."),
    "joins": ("", "", "These people are away before this period."),
    "leaves": ("", "", "These people are away after this period."),
}


@dataclass(frozen=True)
class OfferedKind:
    name: str
    title: str
    form: str
    meaning: str
    required: tuple[str, ...]
    takes_one_period: bool


def _offered(name: str) -> OfferedKind:
    kind, (title, form, meaning) = KINDS[name], _WORDS[name]
    return OfferedKind(name, title or kind.title, form or kind.form, meaning, kind.required, kind.takes_one_period)


OFFERED_KINDS = {name: _offered(name) for name in POOL_KINDS}
