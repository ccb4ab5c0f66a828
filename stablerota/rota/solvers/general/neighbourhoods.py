"""Choosing a *neighbourhood*: the choices that one step of the search may change.

It takes the cells of a few people who are to blame for an objective's value, and of their *rivals*, who hold seats that
would suit them. linear.py defines a choice's regret.
"""

from itertools import islice

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int64s, split_keys
from stablerota.rota.solvers.core.evaluation import ABOVE_TARGET, BLOCKING, RULES, Evaluation, Goal
from stablerota.rota.solvers.core.pair_problem import Floats
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.general.choices import Choices, choice_keys

# The share of neighbourhoods that take a few periods of many people, and not every period of a few people.
_SHARE_BY_PERIOD = 0.3
# A neighbourhood takes every period only if it has room for all the periods of at least this many people.
_FEWEST_WHOLE_PEOPLE = 1.5
# A neighbourhood by period takes at least a random number of periods from this range.
_FEWEST_PERIODS = range(2, 4)
# It takes more periods, up to half of them, as long as this many people still fit.
_PEOPLE_PER_PERIOD = 12
# With stays, this share of the neighbourhoods by period take consecutive periods.
_SHARE_CONSECUTIVE = 0.5
# The number of candidates, as a multiple of the people who would fit with all their choices. More than that may fit,
# because poor choices are left out.
_SPARE_CANDIDATES = 8
# The most of those candidates that are chosen for their blame, as a share. The others are their rivals.
_SHARE_BLAMED = 0.075
# The rivals' mean weight, divided by this, is added to every weight, so that anyone may be drawn as a rival.
_BYSTANDER_DIVISOR = 4
# A choice with less regret than this is always offered. More offers more choices, so that fewer people fit.
_LOW_REGRET = 0.25
# The chance that any other choice is offered, and the chance that a neighbourhood offers all its choices.
_CHANCE_OF_POOR_CHOICE = 0.1
# The most breaches of one constraint that are looked at for blame.
_MOST_BREACHES = 50
# The blame of a cell whose choice has no regret, so that it can still be drawn.
_LEAST_BLAME = 1e-3
# This is added to weights, so that none is 0.
_TINY_WEIGHT = 1e-12


class Neighbourhoods:
    """Draws random neighbourhoods. Once it has the relaxation's regrets, it leaves most poor choices out of them."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self._choice_keys: Int64s | None = None
        self._regrets: Floats = np.zeros(0)

    def set_regrets(self, choices: Choices, regrets: Floats) -> None:
        """Take the regret of each of the whole problem's choices."""
        self._choice_keys = choices.key
        self._regrets = regrets

    def draw(self, incumbent: Evaluation, goal: Goal, objective: str, size: int) -> Choices:
        """Draw about `size` choices, among which an objective is likely to improve."""
        problem = incumbent.problem
        blame = self._blame(incumbent, goal, objective) * problem.free
        if not blame.any():
            blame = problem.free.astype(float)
        choices_per_cell = problem.size / problem.free.sum()

        # 1. Choose the periods.
        in_periods = self._draw_periods(problem, blame, size / choices_per_cell)
        cells = problem.free & in_periods[:, None]

        # 2. Line up candidates: a few of the blamed, then their rivals, each followed by their partners.
        by_blame = self._weighted_order((blame * cells).sum(axis=0))
        most_candidates = int(_SPARE_CANDIDATES * size / choices_per_cell / in_periods.sum()) + 2
        blamed = by_blame[: int(self.random.integers(1, 2 + int(_SHARE_BLAMED * most_candidates)))]
        rivals = self._rivals(incumbent, cells, blamed)[:most_candidates]
        candidates = _with_partners(problem, np.concatenate([blamed, rivals]))
        position_in_line = np.full(cells.shape[1], len(candidates))
        position_in_line[candidates] = np.arange(len(candidates))
        choices = Choices.of(problem, cells & (position_in_line < len(candidates)))
        positions = position_in_line[choices.person]

        # 3. Leave out most of the poor choices, but none of the first candidate's.
        offered = np.ones(len(choices), bool)
        if self._choice_keys is not None and self.random.random() > _CHANCE_OF_POOR_CHOICE:
            offered = self._regrets_of(choices) < _LOW_REGRET
            offered |= self.random.random(len(choices)) < _CHANCE_OF_POOR_CHOICE
            offered |= choices.made_in(incumbent.plan) | (choices.place == NOBODY) | (positions == 0)
            if objective in (RULES, ABOVE_TARGET):
                offered |= np.isin(choices.person, blamed)

        # 4. Take candidates from the front of the line until the neighbourhood is full, and at least two.
        choices_so_far = np.cumsum(np.bincount(positions, offered))
        last_position = max(np.searchsorted(choices_so_far, size), 1)
        return choices.among(offered & (positions <= last_position))

    def _regrets_of(self, choices: Choices) -> Floats:
        """The relaxation's regrets. Without them, the people's ranks stand in, scaled to at most 1."""
        if self._choice_keys is None:
            return np.asarray(choices.left_rank / choices.left_rank.max(initial=1))
        return self._regrets[np.searchsorted(self._choice_keys, choices.key)]

    def _weighted_order(self, weights: Floats) -> Int64s:
        """A random order, as if drawn without replacement in proportion to the weights."""
        return np.argsort(self.random.exponential(size=len(weights)) / (weights + _TINY_WEIGHT))

    def _draw_periods(self, problem: RotaProblem, blame: Floats, cell_count: float) -> Bools:
        """By period: whether it is in a neighbourhood that has room for about `cell_count` cells."""
        periods = len(blame)
        if periods <= 2:
            return np.ones(periods, bool)
        if self.random.random() >= _SHARE_BY_PERIOD and cell_count >= _FEWEST_WHOLE_PEOPLE * periods:
            return np.ones(periods, bool)

        fewest = int(self.random.integers(_FEWEST_PERIODS.start, _FEWEST_PERIODS.stop))
        count = max(fewest, min(int(cell_count / _PEOPLE_PER_PERIOD), periods // 2))
        first = int(self.random.choice(periods, p=blame.sum(axis=1) / blame.sum()))
        distance = self.random.random(periods)
        if problem.has_stays and self.random.random() < _SHARE_CONSECUTIVE:
            distance += np.abs(np.arange(periods) - first)
        distance[first] = -1
        # Periods with no free cell come last.
        distance[~problem.free.any(axis=1)] += periods
        return np.isin(np.arange(periods), np.argsort(distance)[:count])

    def _rivals(self, incumbent: Evaluation, cells: Bools, blamed: Int64s) -> Int64s:
        """Everyone with one of the cells, in a random order that favours the holders of seats that suit the blamed."""
        problem = incumbent.problem
        periods, people, places = problem.shape
        choices = Choices.of(problem, cells & np.isin(np.arange(people), blamed))
        # The extra last column is for no place, which NOBODY indexes.
        demand = np.zeros((periods, places + 1))
        np.add.at(demand, (choices.period, choices.place), np.exp(-self._regrets_of(choices) / _LOW_REGRET))
        weights = (np.take_along_axis(demand, incumbent.plan, axis=1) * cells).sum(axis=0)
        order = self._weighted_order(weights + weights.mean() / _BYSTANDER_DIVISOR)
        return np.extract(cells[:, order].any(axis=0), order)

    def _blame(self, incumbent: Evaluation, goal: Goal, objective: str) -> Floats:
        """By cell: how much it is to blame for an objective's value."""
        problem = incumbent.problem
        blame = np.zeros(incumbent.plan.shape)
        if objective in (RULES, "wishes_broken"):
            _blame_breaches(blame, incumbent, wishes=objective == "wishes_broken")
        elif objective in ("filled", "evenness"):
            blame += incumbent.empty
        elif objective == "waiting":
            extra_waits = incumbent.waits - incumbent.waits.min()
            blame += np.where(incumbent.empty, 1 + extra_waits**2, 0)
        elif objective == "changes":
            blame += incumbent.plan != problem.previous
        elif objective == "repeats":
            uses = incumbent.uses
            person, place = split_keys(uses.pair_keys[uses.in_plan + uses.in_history > 1])
            np.add.at(blame.T, person, (incumbent.plan[:, person] == place).T)
        elif objective in BLOCKING:
            for index, period in incumbent.periods.items():
                keys = period.blocking
                if objective == "unmet_blocking_pairs":
                    keys = np.intersect1d(keys, incumbent.unmet)
                np.add.at(blame[index], split_keys(keys)[0], 1)
        elif objective == ABOVE_TARGET:
            blame += incumbent.excess_over(goal.target)
        elif self._choice_keys is not None:
            periods, people = np.nonzero(problem.free)
            present_choices = choice_keys(problem, people, periods, incumbent.plan[periods, people])
            blame[periods, people] = self._regrets[np.searchsorted(self._choice_keys, present_choices)] + _LEAST_BLAME
        return blame


def _blame_breaches(blame: Floats, incumbent: Evaluation, wishes: bool) -> None:
    """Share a blame of 1 for each breach of the wishes, or of the hard rules, among the cells that it concerns."""
    problem = incumbent.problem
    for constraint, amount in zip(problem.constraints, incumbent.breaches, strict=True):
        if not amount or constraint.wish != wishes:
            continue
        for breach in islice(constraint.breaches(incumbent.plan, problem.compiled), _MOST_BREACHES):
            people = constraint.people_to_blame(breach)
            blame[np.ix_(breach.periods, people)] += 1 / len(breach.periods) / max(len(people), 1)


def _with_partners(problem: RotaProblem, people: Int64s) -> Int64s:
    """The people in order, each listed once, and each followed by those whom a rule keeps together with them."""
    partners: dict[int, list[int]] = {}
    for constraint in problem.constraints:
        if constraint.moves_people_together:
            group = constraint.people.tolist()
            for person in group:
                partners.setdefault(person, []).extend(group)
    in_order = []
    for person in people.tolist():
        in_order += [person, *partners.get(person, ())]
    return np.array(list(dict.fromkeys(in_order)))
