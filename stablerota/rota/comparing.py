"""Planning in several modes, to compare the rotas."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from stablerota.preferences.instance import Instance
from stablerota.rota.costs import RotaCosts
from stablerota.rota.placement import Placement
from stablerota.rota.planning import plan_rota
from stablerota.rota.reports.comparison import Comparison, compare
from stablerota.rota.reports.notes import notes_on
from stablerota.rota.rota import Mode, Rota
from stablerota.rota.rules.rule import Rules
from stablerota.rota.solvers.budget import Progress


def plan_all(
    instance: Instance,
    periods: int,
    *,
    seed: int = 0,
    rules: Rules | None = None,
    costs: RotaCosts | None = None,
    effort: float = 1.0,
    last_choice: bool = False,
    fixed: Sequence[Placement] = (),
    progress: Progress | None = None,
) -> Comparison:
    """Plan a stable, a rotating and a fair rota, and recommend one.

    Parameters
    ----------
    instance, periods, seed, rules, costs, effort, last_choice, fixed, progress
        As for `plan_rota`. Each mode has the whole budget.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError, InfeasibleError, NoRotaFoundError
        As `plan_rota` does.

    Examples
    --------
    >>> lists = {"left": {"Ann": ["ER", "ICU"], "Bo": ["ER", "ICU"]}, "right": {"ER": ["Ann", "Bo"], "ICU": None}}
    >>> comparison = plan_all(Instance.from_dict(lists), 2)
    >>> comparison.recommended, [rota.repeats for rota in comparison.rotas.values()]
    ('rotate', [2, 0, 0])
    """
    settings = {"seed": seed, "rules": rules, "costs": costs, "effort": effort, "last_choice": last_choice}
    # The fair rota has the quickest search, so rules that conflict come to light soonest.
    return _compared(("fair", "stable", "rotate"), instance, periods, progress, fixed=fixed, **settings)


def plan_both(
    instance: Instance,
    periods: int,
    *,
    seed: int = 0,
    rules: Rules | None = None,
    costs: RotaCosts | None = None,
    effort: float = 1.0,
    last_choice: bool = False,
    fixed: Sequence[Placement] = (),
    progress: Progress | None = None,
) -> Comparison:
    """Plan a stable and a rotating rota, and recommend one.

    Parameters
    ----------
    instance, periods, seed, rules, costs, effort, last_choice, fixed, progress
        As for `plan_rota`. Each mode has the whole budget.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError, InfeasibleError, NoRotaFoundError
        As `plan_rota` does.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> plan_both(cyclic(3), 4).reason
    'The rotating rota would leave 3 more seats empty, while people go without a place. ...'
    """
    settings = {"seed": seed, "rules": rules, "costs": costs, "effort": effort, "last_choice": last_choice}
    return _compared(("stable", "rotate"), instance, periods, progress, fixed=fixed, **settings)


def _compared(
    modes: Sequence[Mode], instance: Instance, periods: int, progress: Progress | None, **settings: Any
) -> Comparison:
    instance.need_two_sides("Comparing kinds of rota")

    def share(done: int) -> Progress | None:
        return progress and (lambda part: progress((done + part) / len(modes)))

    rotas = {mode: plan_rota(instance, periods, mode, **settings, progress=share(at)) for at, mode in enumerate(modes)}
    # A rotating rota puts repeats first, so its bound holds for every rota that keeps the rules. Cells that were set
    # by hand may break rules, and each rota may then break others.
    if not settings["fixed"]:
        forced = int(rotas["rotate"].bounds.get("repeats", 0))
        rotas = {mode: _with_least_repeats(rota, forced) for mode, rota in rotas.items()}
    return compare(rotas["stable"], rotas["rotate"], rotas.get("fair"))


def _with_least_repeats(rota: Rota, forced: int) -> Rota:
    lower_bound = None if rota.lower_bound is None else max(rota.lower_bound, forced)
    bound = max(rota.bounds.get("repeats", 0), forced)
    if (lower_bound, bound) == (rota.lower_bound, rota.bounds.get("repeats", 0)):
        return rota
    raised = replace(rota, lower_bound=lower_bound, bounds={**rota.bounds, "repeats": bound})
    return replace(raised, notes=tuple(notes_on(raised)))
