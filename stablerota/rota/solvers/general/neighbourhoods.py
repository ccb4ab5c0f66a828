"""Which cells to plan again: someone who is to blame for an objective, and those who stand in their way."""

from itertools import islice

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int64s, split_keys
from stablerota.rota.rules.constraints import Together
from stablerota.rota.solvers.core.evaluation import ABOVE_TARGET, RULES, Evaluation, Goal
from stablerota.rota.solvers.core.pair_problem import Floats
from stablerota.rota.solvers.general.choices import Choices, choice_keys

# The share of neighbourhoods that take a few periods of many people, and not every period of a few.
_SHARE_BY_PERIOD = 0.3
# The share of a neighbourhood's people who are chosen for their blame, at most.
_SHARE_BLAMED = 0.3
# Choices of less regret than this are always offered, and others by chance. More makes fewer people fit.
_LIKELY, _UNLIKELY_SHARE = 0.25, 0.1
_MOST_BREACHES = 50


class Neighbourhoods:
    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self._keys: Int64s | None = None

    def set_regrets(self, choices: Choices, regrets: Floats) -> None:
        """From now on, leave out most of the choices that the relaxation finds poor."""
        self._keys, self._regrets = choices.key, regrets

    def regrets(self, choices: Choices) -> Floats:
        if self._keys is None:
            return np.asarray(choices.left_rank / choices.left_rank.max(initial=1))
        return self._regrets[np.searchsorted(self._keys, choices.key)]

    def draw(self, found: Evaluation, goal: Goal, objective: str, size: int) -> Choices:
        """About so many choices."""
        problem, random = found.problem, self.random
        blame = self._blame(found, goal, objective) * problem.free
        blame = blame if blame.any() else problem.free.astype(float)
        periods = np.ones(len(blame), bool)
        each = problem.size / problem.free.sum()
        if len(blame) > 2 and (random.random() < _SHARE_BY_PERIOD or 6 * each * len(blame) > 4 * size):
            count = max(int(random.integers(2, 4)), min(int(size / each / 12), len(blame) // 2))
            periods = self._some_periods(found, blame, count)
        free = problem.free & periods[:, None]

        # Drawn without replacement, in proportion to the weights.
        order = np.argsort(random.exponential(size=blame.shape[1]) / ((blame * free).sum(axis=0) + 1e-12))
        most = int(8 * size / each / periods.sum()) + 2
        blamed = order[: int(random.integers(1, 2 + int(_SHARE_BLAMED * most / 4)))]
        people = self._with_partners(found, np.concatenate([blamed, self._rivals(found, free, blamed)[:most]]))

        position = np.full(free.shape[1], len(people))
        position[people] = np.arange(len(people))
        choices = Choices.of(problem, free & (position < len(people)))
        offered = np.ones(len(choices), bool)
        if self._keys is not None and random.random() > _UNLIKELY_SHARE:
            offered = (self.regrets(choices) < _LIKELY) | (random.random(len(choices)) < _UNLIKELY_SHARE)
            offered |= choices.made_in(found.plan) | (choices.place == NOBODY) | (position[choices.person] == 0)
            offered |= np.isin(choices.person, blamed) & (objective in (RULES, ABOVE_TARGET))
        totals = np.cumsum(np.bincount(position[choices.person], offered))
        return choices.among(offered & (position[choices.person] <= max(np.searchsorted(totals, size), 1)))

    def _some_periods(self, found: Evaluation, blame: Floats, count: int) -> Bools:
        first = int(self.random.choice(len(blame), p=blame.sum(axis=1) / blame.sum()))
        nearness = self.random.random(len(blame))
        if found.problem.has_stays and self.random.random() < 0.5:
            nearness += np.abs(np.arange(len(blame)) - first)
        nearness[first] = -1
        return np.isin(
            np.arange(len(blame)), np.argsort(nearness + len(blame) * ~found.problem.free.any(axis=1))[:count]
        )

    def _rivals(self, found: Evaluation, free: Bools, blamed: Int64s) -> Int64s:
        """Everyone with a free cell. Those who hold seats that would suit the blamed tend to come first."""
        choices = Choices.of(found.problem, free & np.isin(np.arange(free.shape[1]), blamed))
        wanted = np.zeros((len(free), found.problem.shape[2] + 1))
        np.add.at(wanted, (choices.period, choices.place), np.exp(-self.regrets(choices) / _LIKELY))
        weights = (np.take_along_axis(wanted, found.plan, axis=1) * free).sum(axis=0)
        order = np.argsort(self.random.exponential(size=len(weights)) / (weights + weights.mean() / 4 + 1e-12))
        return np.extract(free[:, order].any(axis=0), order)

    def _with_partners(self, found: Evaluation, people: Int64s) -> Int64s:
        """Each once, and followed by those who cannot move without them."""
        partners: dict[int, list[int]] = {}
        for each in found.problem.constraints:
            if isinstance(each, Together):
                for person in (group := each.people.tolist()):
                    partners.setdefault(person, []).extend(group)
        every = (other for person in people.tolist() for other in (person, *partners.get(person, ())))
        return np.array(list(dict.fromkeys(every)))

    def _blame(self, found: Evaluation, goal: Goal, objective: str) -> Floats:
        """By cell."""
        problem, blame = found.problem, np.zeros(found.plan.shape)
        if objective in (RULES, "wishes_broken"):
            for each, amount in zip(problem.constraints, found.breaches, strict=True):
                if amount and each.wish == (objective != RULES):
                    for breach in islice(each.found(found.plan, problem.compiled), _MOST_BREACHES):
                        # A shortfall is the fault of those who are not there.
                        short = not each.by_person and breach.number < getattr(each, "low", 0)
                        people = each.people if short else breach.people
                        blame[np.ix_(breach.periods, people)] += 1 / len(breach.periods) / max(len(people), 1)
        elif objective in ("filled", "waiting", "evenness"):
            blame += found.empty * (1 + (objective == "waiting") * (found.waits - found.waits.min()) ** 2)
        elif objective == "changes":
            blame += found.plan != problem.previous
        elif objective == "repeats":
            keys, uses, before = found.uses
            person, place = split_keys(keys[uses + before > 1])
            np.add.at(blame.T, person, (found.plan[:, person] == place).T)
        elif objective in ("blocking_pairs", "unmet_blocking_pairs"):
            for index, period in found.periods.items():
                keys = (
                    period.blocking if objective == "blocking_pairs" else np.intersect1d(period.blocking, found.unmet)
                )
                np.add.at(blame[index], split_keys(keys)[0], 1)
        elif objective == ABOVE_TARGET:
            blame += found.above(goal.target)
        elif self._keys is not None:
            times, people = np.nonzero(problem.free)
            made = choice_keys(problem, people, times, found.plan[times, people])
            blame[times, people] = self._regrets[np.searchsorted(self._keys, made)] + 1e-3
        return blame
