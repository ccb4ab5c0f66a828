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
from stablerota.rota.rules.kind import KINDS, Violation
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.rules.rule import Rule
from stablerota.rota.teams.judging import PoolJudge
from stablerota.rota.teams.rules import compile_pool_rules, worded_for_pool
from stablerota.rota.wording import PeriodNames, in_periods, listed

# People work in pairs, and one team in a period may have a third member.
LARGEST_TEAM = 3


@dataclass(frozen=True, eq=False)
class PoolRota(Rota):
    """A rota of one pool. Its "places" are partners. In a team of three, each person's "place" is the next member.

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
        object.__setattr__(self, "rules", worded_for_pool(self.rules))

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
        return sum(len(self._partners_ever(person)) for person in people) / len(people)

    def _partners_ever(self, person: str) -> set[str]:
        return {other for partners in self.partners for other in partners.get(person, ())}

    def violations(self, period_names: PeriodNames = None) -> Iterator[Violation]:
        """Each breach of a rule, in the words of the rule as it was given. Kept periods are not judged."""
        for rule in dict.fromkeys(self.rules.resolved(self.instance).rules):
            indices = KINDS[rule.kind](rule, self.instance, self.periods).periods
            for index in indices[indices >= len(self.kept)].tolist():
                for person, others in _breaches(rule, self.partners[index]):
                    fact = f"is with {listed(others)}" if others else "has no partner"
                    when = in_periods([index + 1], period_names)
                    message = f"{person} {fact} {when}, against {quoted_rule(rule, period_names)}."
                    yield Violation(
                        rule, amount=1, periods=(index + 1,), people=(person,), places=tuple(others), message=message
                    )

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"teams": self.teams}

    @cached_property
    def judged(self) -> PoolJudge:
        compiled = compile_pool_rules(self.instance, self.rules, self.periods, len(self.kept))
        return PoolJudge(compiled, self.places, self.kept)


@rota_type.register
def _pool_rota_type(instance: Pool) -> type[Rota]:
    return PoolRota


def _breaches(rule: Rule, partners: dict[str, list[str]]) -> Iterator[tuple[str, list[str]]]:
    """Each person who breaks a rule in a period that it covers, with the partners that are at fault."""
    people = rule.values("person")
    named_partners = set(rule.values("place"))
    on_both_sides = named_partners.intersection(people)
    for person in people:
        others = partners[person]
        if rule.kind == "at":
            if named_partners.isdisjoint(others):
                yield person, others
            continue
        if rule.kind == "never":
            others = [other for other in others if other in named_partners]
            if person in on_both_sides:
                # The rule names such a pair in both orders, so only the first of the two by name reports it.
                others = [other for other in others if other not in on_both_sides or other >= person]
        # The remaining kinds of rule say that the person is absent, so any partner breaks them.
        if others:
            yield person, others


def pairs_together(partners: dict[str, list[str]]) -> Iterator[tuple[str, str]]:
    """Each two people who are together in one period, once, with their names in order."""
    for person, others in partners.items():
        yield from ((person, other) for other in others if person < other)


def _repeats(matchings: NamedMatchings) -> int:
    uses = Counter[tuple[str, str]]()
    for matching in matchings:
        uses.update(pairs_together(partners_in(matching)))
    return sum(count * (count - 1) // 2 for count in uses.values())
