"""A pool's rota, and the figures that differ from those of two sides."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stablerota.matchings.teams import partners_in, teams_in
from stablerota.preferences.pool import Pool
from stablerota.rota.model.rota import Rota, rota_type
from stablerota.rota.named import NamedMatchings
from stablerota.rota.rules.kinds import KINDS, Violation
from stablerota.rota.rules.rule import Rule
from stablerota.rota.teams.judging import PoolJudged
from stablerota.rota.teams.rules import compiled_rules, of_partners
from stablerota.rota.wording import PeriodNames, in_periods, listed


@dataclass(frozen=True, eq=False)
class PoolRota(Rota):
    """A rota of one pool. Its "places" are partners, and in a team of three each person has the next.

    A repeat or a blocking pair counts once for its two people. The total rank adds up what everyone who ranks the
    others thinks of each of their partners.

    Attributes
    ----------
    teams : list of list of list of str
        For each period, its teams of two and any team of three.
    partners : list of dict
        For each period, everyone's partners: none, one or two.

    Examples
    --------
    >>> from stablerota.pools import Pool, plan_rota
    >>> rota = plan_rota(Pool.from_dict({"people": ["Ann", "Bo", "Cy"]}), 1, trio=True)
    >>> rota.teams, rota.partners[0]["Bo"]
    ([[['Ann', 'Bo', 'Cy']]], ['Ann', 'Cy'])
    """

    def __post_init__(self) -> None:
        object.__setattr__(self, "rules", of_partners(self.rules))

    @cached_property
    def teams(self) -> list[list[list[str]]]:
        return list(map(teams_in, self.matchings))

    @cached_property
    def partners(self) -> list[dict[str, list[str]]]:
        return list(map(partners_in, self.matchings))

    @cached_property
    def repeats(self) -> int:
        history = self.judged.compiled.named_history
        return _repeats([*history, *self.matchings]) - _repeats(history)

    @cached_property
    def people_rank(self) -> int:
        return self.total_rank

    @property
    def places_per_person(self) -> float:
        """The mean number of different partners that a person has."""
        people = self.instance.left.names
        return sum(len({other for each in self.partners for other in each.get(who, ())}) for who in people) / len(
            people
        )

    def violations(self, period_names: PeriodNames = None) -> Iterator[Violation]:
        for rule in dict.fromkeys(self.rules.resolved(self.instance).rules):
            periods = KINDS[rule.kind](rule, self.instance, self.periods).periods
            for index in periods[periods >= len(self.kept)].tolist():
                for person, others in self._against(rule, self.partners[index]):
                    fact = f"is with {listed(others)}" if others else "has no partner"
                    when, sentence = in_periods([index + 1], period_names), rule.describe(period_names)
                    message = f'{person} {fact} {when}, against "{sentence}".'
                    yield Violation(rule, 1, (index + 1,), (person,), tuple(others), message)

    def _against(self, rule: Rule, partners: dict[str, list[str]]) -> Iterator[tuple[str, list[str]]]:
        named = set(rule.values("place"))
        for person in rule.values("person"):
            others = partners[person]
            if rule.kind == "never":
                # Where a rule names both people on both of its sides, one of them speaks for the pair.
                mirrored = named.intersection(rule.values("person")) if person in named else set()
                others = [other for other in others if other in named and not (other in mirrored and other < person)]
            if named.isdisjoint(others) if rule.kind == "at" else others:
                yield person, others

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"teams": self.teams}

    @cached_property
    def judged(self) -> PoolJudged:
        compiled = compiled_rules(self.instance, self.rules, self.periods, len(self.kept))
        return PoolJudged(compiled, self.places, self.kept)


@rota_type.register
def _pool_rota_type(instance: Pool) -> type[Rota]:
    return PoolRota


def _repeats(matchings: NamedMatchings) -> int:
    partners = (each.items() for each in map(partners_in, matchings))
    uses = Counter((who, other) for each in partners for who, others in each for other in others if who < other)
    return sum(count * (count - 1) // 2 for count in uses.values())
