"""A rota, and the figures that describe it. Every figure is computed from the assignments."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property, singledispatch
from itertools import islice
from typing import Any

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s
from stablerota.base.limits import MAX_PERIODS as MAX_PERIODS
from stablerota.base.report import counted
from stablerota.errors import InputError
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.rota.model.judging import RotaJudge
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.model.objectives import MODES as MODES
from stablerota.rota.model.objectives import Mode as Mode
from stablerota.rota.model.outdated import bounds_in, kept_periods_in, notes_in
from stablerota.rota.model.placement import Placement
from stablerota.rota.named import known_places
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.rules.kind import Violation
from stablerota.rota.rules.rule import Rules
from stablerota.rota.wording import PeriodNames

# The highest `effort` that a caller may ask for. The search's budget grows in proportion to the effort.
MAX_EFFORT = 100
# The most broken wishes, or faults, that are listed one by one. It keeps the JSON of a large rota small.
MOST_LISTED = 1000

# The fields that go to JSON and back as they are. They hold what planning found and the assignments do not tell.
_PLAIN_FIELDS = (
    "mode",
    "seed",
    "optimal",
    "lower_bound",
    "fill_bound",
    "repeat_free_periods",
    "cost",
    "replanned_from",
    "last_choice",
    "bounds",
)


@dataclass(frozen=True)
class Change:
    """A move, by re-planning or by hand.

    Attributes
    ----------
    period : int
        Counted from 1.
    person : str
    before, after : str or None
        None is no place.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import Rule, replan
    >>> replan(cyclic(1), [{"m1": "w1"}], 1, rules=Rules([Rule("away", "m1", period=1)])).changes
    (Change(period=1, person='m1', before='w1', after=None),)
    """

    period: int
    person: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class WorstOff:
    """The person with the most periods without a place and, among those, the worst mean rank.

    It is never someone who gave no answer, or who accepts no place.

    Attributes
    ----------
    person : str
    mean_rank : float or None
        None if they never have a place.
    periods_unplaced : int

    Examples
    --------
    >>> str(WorstOff("Ann", 2.5, 1))
    'Ann (mean rank 2.5, no place in 1 of the periods)'
    """

    person: str
    mean_rank: float | None
    periods_unplaced: int

    def __str__(self) -> str:
        facts = []
        if self.mean_rank:
            facts.append(f"mean rank {self.mean_rank:.1f}")
        if self.periods_unplaced:
            facts.append(f"no place in {self.periods_unplaced} of the periods")
        return f"{self.person} ({', '.join(facts)})"


@dataclass(frozen=True, eq=False)
class Rota:
    """Each person's place in each period, and the figures that describe it.

    docs/planning/figures.md defines each figure.

    The periods that a re-plan kept may name people and places that the instance no longer has, and lack those who
    joined later. `matchings` has them whole; `places` and `ranks` have only today's people and places.

    People who gave no answer are left out of every figure of how well wishes were met. `no_answer` counts their
    placements.

    Attributes
    ----------
    instance : Instance
    places : ndarray
        `places[t, i]` is the index of person i's place in period t + 1, or -1.
    matchings : list of dict
        The same, by name.
    rules : Rules
    mode : {"stable", "rotate", "fair"} or None
        None for a rota made elsewhere.
    proved : tuple of str
        The mode's objectives that are proved best, in order.
    bounds : mapping
        For each objective, the best value that a rota can have if it equals this one on the earlier objectives.
    optimal : bool
        Whether every objective is proved. For a re-plan, whether the number of changes is proved least.
    changes : tuple of Change
    notes : tuple of str
        What is proved and what falls short, in plain words.
    methods : tuple of str
        The names of the planner's methods that ran, in order. It is empty for a rota that was made elsewhere, made
        from a chain, changed by hand or stored by an earlier release.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import plan_rota
    >>> rota = plan_rota(cyclic(2), 2, "rotate")
    >>> sorted(matching["m1"] for matching in rota.matchings), rota.repeats, rota.people_rank
    (['w1', 'w2'], 0, 6)
    """

    instance: Instance
    places: Int32s
    rules: Rules = field(default_factory=Rules)
    mode: Mode | None = None
    seed: int = 0
    optimal: bool = False
    lower_bound: int | None = None  # In stable mode: no stable rota has fewer repeats.
    fill_bound: int | None = None  # In rotate mode: no repeat-free rota fills more person-periods.
    repeat_free_periods: int | None = None  # In rotate mode: the most periods that can be filled with no repeat.
    cost: float | None = None
    replanned_from: int | None = None
    changes: tuple[Change, ...] = ()
    notes: tuple[str, ...] = ()
    kept: tuple[KeptPeriod, ...] = ()
    last_choice: bool = False  # Whether `with_last_choices` made `instance` from the caller's instance.
    proved: tuple[str, ...] = ()
    bounds: Mapping[str, float] = field(default_factory=dict)
    fixed: tuple[Placement, ...] = ()  # The cells that were set by hand. They are judged like any others.
    methods: tuple[str, ...] = ()

    @property
    def periods(self) -> int:
        return len(self.places)

    def require_period(self, period: object) -> None:
        """Refuse anything but the number of one of the rota's periods, counted from 1."""
        if type(period) is not int or not 1 <= period <= self.periods:
            raise InputError(f"There is no period {period}: the rota has {counted(self.periods, 'period')}.")

    @cached_property
    def matchings(self) -> list[NamedMatching]:
        planned = map(self.instance.name_matching, self.places[len(self.kept) :])
        return [*(period.matching for period in self.kept), *planned]

    @cached_property
    def repeats(self) -> int:
        """The sum of u(u - 1)/2 over the pairs that are together u times, less the repeats within the history.

        Where a rule asks for stays of several periods, each stay counts as one time.
        """
        return self.judged.repeats + self.judged.departed.repeats

    @cached_property
    def people_rank(self) -> int:
        """The sum of the ranks that people give their places."""
        return int(self.judged.counted_ranks.sum())

    @cached_property
    def total_rank(self) -> int:
        """The sum of the ranks that people give their places and that places give their people."""
        places_rank = sum(map(self.judged.places_rank_in, range(self.periods)))
        return int(self.judged.counted_ranks.sum()) + places_rank

    @cached_property
    def worst_mean_rank(self) -> float:
        """The highest mean rank of any person's places."""
        return float(self.judged.mean_ranks.max())

    @cached_property
    def unwanted(self) -> int:
        """Placements at a place that the person left off their list or, if they ranked every place, put last."""
        return sum(map(self.judged.unwanted_in, range(self.periods)))

    @property
    def waits(self) -> Int64s:
        """Each person's periods without a place, with those in the history. Being away is not waiting."""
        return np.asarray(self.judged.sits_out.sum(axis=0) + self.judged.compiled.waited_in_history)

    @cached_property
    def wishes_broken(self) -> int:
        """The total amount by which the wishes are broken."""
        compiled = self.judged.compiled
        return sum(constraint.breach(self.places, compiled) for constraint in compiled.constraints if constraint.wish)

    def violations(self, period_names: PeriodNames = None) -> Iterator[Violation]:
        """Each breach of a hard rule, and then each breach of a wish.

        A planned rota breaks no hard rule. Kept periods are not judged.
        """
        for wishes in (False, True):
            yield from self.judged.compiled.violations(self.places, period_names, wishes=wishes)

    @property
    def ranks(self) -> Int64s:
        """The rank that each person gives their place in each period; 0 with no place, or an unacceptable one.

        Someone who gave no answer has 1 here in a period that was planned, which the figures do not count.
        """
        return self.judged.ranks

    @property
    def blocking_pairs(self) -> list[int]:
        """The number of blocking pairs in each period."""
        return self.judged.blocking.by_period

    @property
    def unmet_blocking_pairs(self) -> int:
        """Pairs that block in some period and are together in none, nor in the history."""
        return self.judged.blocking.unmet

    @property
    def filled(self) -> int:
        """Person-periods with a place."""
        of_departed = sum(len(periods) for periods in self.judged.departed.periods.values())
        return int((self.places != NOBODY).sum()) + of_departed

    @property
    def unplaced(self) -> int:
        """Person-periods with no place, not counting those who are away."""
        in_kept_periods = sum(len(period.waiting) for period in self.kept)
        return in_kept_periods + int(self.judged.sits_out[len(self.kept) :].sum())

    @property
    def unfilled_seats(self) -> int:
        """The empty seats, added up over the periods."""
        return sum(map(self.judged.unfilled_seats_in, range(self.periods)))

    @property
    def first_choices(self) -> int:
        """Person-periods spent at a place of rank 1."""
        return int((self.judged.counted_ranks == 1).sum())

    @property
    def no_answer(self) -> int:
        """Placements of people who gave no answer for that period."""
        in_kept_periods = sum(period.no_answer for period in self.kept)
        placed_without_answer = self.judged.no_answer & (self.places != NOBODY)
        return in_kept_periods + int(placed_without_answer[len(self.kept) :].sum())

    @property
    def places_per_person(self) -> float:
        """The mean number of different places that a person has."""
        # Once each person's places are sorted, every step up is another place.
        is_new_place = np.diff(np.sort(self.places, axis=0), axis=0, prepend=NOBODY) != 0
        people = self.instance.left.numbers
        removed_places = sum(person in people for person, _ in self.judged.departed.periods)
        return float((is_new_place.sum() + removed_places) / max(len(people), 1))

    @cached_property
    def worst_off(self) -> WorstOff | None:
        """The worst-off person, or None if nobody has a rank or a period without a place to compare."""
        judged = self.judged
        if not len(judged.worst_off_first):
            return None
        person = judged.worst_off_first[0]
        mean_rank = float(judged.mean_ranks[person])
        periods_unplaced = int(judged.sits_out[:, person].sum())
        if not mean_rank and not periods_unplaced:
            return None
        return WorstOff(self.instance.left.names[person], round(mean_rank, 2) or None, periods_unplaced)

    def measures(self) -> dict[str, Any]:
        """The part of `to_json` that describes any rota, planned here or not."""
        broken_wishes = self.judged.compiled.violations(self.places, wishes=True)
        return {
            "repeats": self.repeats,
            "total_rank": self.total_rank,
            "blocking_pairs": self.blocking_pairs,
            "unmet_blocking_pairs": self.unmet_blocking_pairs,
            "filled": self.filled,
            "unplaced": self.unplaced,
            "unfilled_seats": self.unfilled_seats,
            "first_choices": self.first_choices,
            "no_answer": self.no_answer,
            "places_per_person": round(self.places_per_person, 2),
            "people_rank": self.people_rank,
            "worst_mean_rank": round(self.worst_mean_rank, 4),
            "unwanted": self.unwanted,
            "longest_wait": int(self.waits.max()),
            "wishes_broken": self.wishes_broken,
            "broken_wishes": [violation.to_json() for violation in islice(broken_wishes, MOST_LISTED)],
            "worst_off": self.worst_off and asdict(self.worst_off),
        }

    def to_json(self) -> dict[str, Any]:
        """What `stablerota rota --json` prints."""
        document = {
            "matchings": self.matchings,
            **self.measures(),
            **{name: getattr(self, name) for name in _PLAIN_FIELDS},
            "proved": list(self.proved),
            "methods": list(self.methods),
            "changes": [asdict(change) for change in self.changes],
            "notes": list(self.notes),
        }
        if self.fixed:
            document["fixed"] = [asdict(cell) for cell in self.fixed]
        if self.kept:
            document["kept"] = [period.figures() for period in self.kept]
        return document

    @staticmethod
    def from_json(instance: Instance, document: Mapping[str, Any], rules: Rules | None = None) -> "Rota":
        """Rebuild what `to_json` wrote, given the instance and rules that it was planned with."""
        lists = instance.with_last_choices() if document.get("last_choice") else instance
        matchings = document["matchings"]
        kept = tuple(kept_periods_in(lists, document))
        planned_places = [instance.index_matching(matching) for matching in matchings[len(kept) :]]
        kept_places = known_places(instance, matchings[: len(kept)])
        plain_fields = {name: document[name] for name in _PLAIN_FIELDS if name in document}
        plain_fields["bounds"] = bounds_in(lists, document)
        return rota_type(instance)(
            instance=lists,
            places=np.array([*kept_places, *planned_places], np.int32),
            rules=rules or Rules(),
            changes=tuple(Change(**change) for change in document.get("changes", ())),
            notes=notes_in(document),
            kept=kept,
            fixed=tuple(Placement(**cell) for cell in document.get("fixed", ())),
            proved=tuple(document.get("proved", ())),
            methods=tuple(document.get("methods", ())),
            **plain_fields,
        )

    @cached_property
    def judged(self) -> RotaJudge:
        """The judge that the figures come from."""
        people = self.instance.left.numbers
        joined_later: set[str] = set()
        for period in self.kept:
            joined_later |= people.keys() - period.matching
        newcomers = [people[name] for name in joined_later]
        compiled = CompiledRules.of(self.instance, self.rules, self.periods, kept=len(self.kept), newcomers=newcomers)
        return RotaJudge(compiled, self.places, self.kept)


@singledispatch
def rota_type(instance: Instance) -> type[Rota]:
    """The class of this instance's rotas. teams/rota.py registers the class for a pool."""
    return Rota
