"""The audit of a rota, wherever it was made."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablerota.errors import InputError
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool
from stablerota.rota.checking import check_rules
from stablerota.rota.model.rota import Rota, rota_type
from stablerota.rota.named import NamedMatchings
from stablerota.rota.reports.findings import FINDING_HEADINGS, Finding, findings_in
from stablerota.rota.rules.rule import Rules
from stablerota.rota.teams.findings import POOL_HEADINGS, pool_findings_in
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.wording import PeriodNames


def headings_for(instance: Instance) -> dict[str, str]:
    """`FINDING_HEADINGS`, in the words that suit the instance."""
    return POOL_HEADINGS if isinstance(instance, Pool) else FINDING_HEADINGS


@dataclass(frozen=True)
class Audit:
    """What `audit` found.

    Attributes
    ----------
    rota : Rota
        The rota that was audited, with its figures.
    counts : mapping
        The number of findings of each kind. "wish" is there only if something is wished for.
    findings : tuple of Finding
        The first ones of each kind.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> found = audit(cyclic(2), [{"m1": "w1", "m2": "w2"}] * 2)
    >>> found.valid, found.stable, found.counts["repeat"]
    (True, True, 2)
    """

    rota: Rota
    counts: Mapping[str, int]
    findings: tuple[Finding, ...]

    @property
    def valid(self) -> bool:
        """Whether no capacity or hard rule is broken, and every pair is acceptable or is given by a rule."""
        return not any(self.counts[kind] for kind in ("capacity", "unacceptable", "rule"))

    @property
    def stable(self) -> bool:
        """Whether no period has a blocking pair."""
        return not self.counts["blocking"]

    def to_json(self) -> dict[str, Any]:
        """The verdict, the rota's measures and the findings, as JSON."""
        return {
            "valid": self.valid,
            "stable": self.stable,
            **self.rota.measures(),
            "counts": dict(self.counts),
            "findings": [asdict(finding) | {"periods": list(finding.periods)} for finding in self.findings],
        }


def audit(
    instance: Instance,
    matchings: NamedMatchings | ArrayLike,
    rules: Rules | None = None,
    period_names: PeriodNames = None,
    most: int | None = 1000,
) -> Audit:
    """Find broken capacities, rules and wishes, unacceptable pairs, blocking pairs and repeats in any rota.

    Each period is judged by its own lists.

    Parameters
    ----------
    instance : Instance
    matchings : sequence of mappings, or array_like
        For each period, each person's place by name or by index.
    rules : Rules, optional
    period_names : sequence of str, optional
        What messages call each period.
    most : int or None, default 1000
        How many findings of each kind to list. All are counted.

    Returns
    -------
    Audit

    Raises
    ------
    InputError
        For an unknown name or period.
    InfeasibleError
        If the rules plainly contradict each other.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import Rule
    >>> rules = Rules([Rule("visits", "m1", "w2", min=1)])
    >>> audit(cyclic(2), [{"m1": "w1", "m2": "w2"}], rules).findings[0].message
    'm1 spends 0 periods at w2, against "m1 spends at least 1 period at w2".'
    """
    rows: Any = matchings
    if not len(rows):
        raise InputError("The rota has no periods.")
    rules = rules or Rules()
    check_rules(instance, rules, len(rows), period_names)
    places = np.array([instance.index_matching(matching) for matching in rows], np.int32)
    rota = rota_type(instance)(instance, places, rules)
    by_kind = pool_findings_in(rota, period_names) if isinstance(rota, PoolRota) else findings_in(rota, period_names)
    counts = Counter[str]()
    findings: list[Finding] = []
    for kind, of_kind in by_kind.items():
        first, counts[kind] = of_kind.take_and_count(most)
        findings += first
    return Audit(rota, counts, tuple(findings))
