"""Planning in several modes, to compare the rotas."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from stablerota.preferences.instance import Instance
from stablerota.rota.model.rota import Mode, Rota
from stablerota.rota.planning import plan_rota
from stablerota.rota.reports.comparison import Comparison, compare
from stablerota.rota.reports.notes import with_notes
from stablerota.rota.settings import takes_settings
from stablerota.rota.solvers.core.budget import Progress


@takes_settings
def plan_all(instance: Instance, periods: int, **settings: Any) -> Comparison:
    """Plan a stable, a rotating and a fair rota, and recommend one.

    Parameters
    ----------
    instance, periods, seed, rules, costs, effort, last_choice, fixed, trio, progress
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
    # The fair rota has the quickest search, so rules that conflict come to light soonest.
    return _plan_and_compare(("fair", "stable", "rotate"), instance, periods, settings)


@takes_settings
def plan_both(instance: Instance, periods: int, **settings: Any) -> Comparison:
    """Plan a stable and a rotating rota, and recommend one.

    Parameters
    ----------
    instance, periods, seed, rules, costs, effort, last_choice, fixed, trio, progress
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
    return _plan_and_compare(("stable", "rotate"), instance, periods, settings)


def _plan_and_compare(modes: Sequence[Mode], instance: Instance, periods: int, settings: dict[str, Any]) -> Comparison:
    instance.need_two_sides("Comparing kinds of rota")
    rotas = {}
    for position, mode in enumerate(modes):
        progress = _share_of(settings.get("progress"), position, len(modes))
        rotas[mode] = plan_rota(instance, periods, mode, **(settings | {"progress": progress}))
    # A rotating rota puts repeats first, so its bound holds for every rota that keeps the rules. Cells that were set
    # by hand may break rules, and each rota may then break others.
    if not settings.get("fixed"):
        forced_repeats = int(rotas["rotate"].bounds.get("repeats", 0))
        rotas = {mode: _with_least_repeats(rota, forced_repeats) for mode, rota in rotas.items()}
    return compare(rotas["stable"], rotas["rotate"], rotas.get("fair"))


def _share_of(progress: Progress | None, position: int, count: int) -> Progress | None:
    """A callback that reports the progress of one of `count` plans as a share of the progress of them all."""
    if progress is None:
        return None
    return lambda done: progress((position + done) / count)


def _with_least_repeats(rota: Rota, forced_repeats: int) -> Rota:
    """The rota with its bounds on repeats raised to the number that the rules force, and with notes to match."""
    old_bound = rota.bounds.get("repeats", 0)
    bound = max(old_bound, forced_repeats)
    lower_bound = None if rota.lower_bound is None else max(rota.lower_bound, forced_repeats)
    if bound == old_bound and lower_bound == rota.lower_bound:
        return rota
    raised = replace(rota, lower_bound=lower_bound, bounds={**rota.bounds, "repeats": bound})
    return with_notes(raised)
