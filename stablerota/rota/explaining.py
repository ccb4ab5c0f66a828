"""A rota for people to read: its figures, and answers to "why?"."""

from stablerota.rota.model.rota import Rota
from stablerota.rota.reports import explanations
from stablerota.rota.reports.figures import two_sided_figures
from stablerota.rota.reports.nouns import WithNouns
from stablerota.rota.teams.explanations import why_no_other_partner, why_not_with
from stablerota.rota.teams.reports import pool_figures
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.wording import PeriodNames


def figures(rota: Rota) -> dict[str, str]:
    """A rota's measures, for people to read.

    Parameters
    ----------
    rota : Rota

    Returns
    -------
    dict
        The text of each measure, by its name. Cost, wishes and what is not counted for want of an answer are there
        only if the rota has them.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import plan_rota
    >>> figures(plan_rota(cyclic(2), 2))["First choices"]
    '2 of 4'
    """
    return pool_figures(rota) if isinstance(rota, PoolRota) else two_sided_figures(rota)


def why_not_at(rota: Rota, person: str, place: str, period: int, period_names: PeriodNames = None) -> str:
    """Say why a person is not at a place in a period.

    The answer rests on that period's lists, on who holds the seats, and on the rules and wishes that the move would
    break with the rest of the rota as it is. It makes no search.

    Parameters
    ----------
    rota : Rota
    person, place : str
    period : int
        Counted from 1.
    period_names : sequence of str, optional
        What the answer calls each period.

    Returns
    -------
    str
        One or more sentences.

    Raises
    ------
    InputError
        For an unknown name or period.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import Rule, Rules, plan_rota
    >>> why_not_at(plan_rota(cyclic(2), 1, rules=Rules([Rule("never", "m1", "w1")])), "m1", "w1", 1)
    'A rule says that m1 is never at w1.'
    """
    who = rota.instance.left.number(person)
    where = rota.instance.right.number(place)
    rota.require_period(period)
    if isinstance(rota, PoolRota):
        return why_not_with(rota, who, where, period, period_names)
    worded = WithNouns(rota)
    answer = explanations.why_not_at(worded.rota, who, where, period, period_names)
    return worded.capitalised(answer)


def why_never_moves(rota: Rota, person: str, period_names: PeriodNames = None) -> str:
    """Say why a person has the same place in every period, or none at all.

    Parameters
    ----------
    rota : Rota
    person : str
    period_names : sequence of str, optional
        What the answer calls each period.

    Returns
    -------
    str
        One or more sentences. If the person does move, they say between which places.

    Raises
    ------
    InputError
        For an unknown name.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import plan_rota
    >>> why_never_moves(plan_rota(cyclic(2), 2), "m1")
    'm1 does move, between w1 and w2.'
    """
    who = rota.instance.left.number(person)
    if isinstance(rota, PoolRota):
        return why_no_other_partner(rota, who)
    worded = WithNouns(rota)
    answer = explanations.why_never_moves(worded.rota, who, period_names)
    return worded.capitalised(answer)
