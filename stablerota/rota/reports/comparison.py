"""The modes side by side, and which to choose."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from stablerota.errors import InputError
from stablerota.rota.model.rota import MODES, Mode, Rota
from stablerota.rota.reports.figures import two_sided_figures
from stablerota.rota.reports.promises import Promise
from stablerota.rota.reports.recommendation import beaten, not_offered, recommend

# With no ranking by places, these say nothing that the other figures do not.
_ABOUT_PLACES_RANKS = ("Blocking pairs", "Unmet blocking pairs")
# `Comparison.rows` of two rotas has never had these.
_ONLY_OF_THREE = ("Unwanted placements", "People's rank")


@dataclass(frozen=True)
class Comparison:
    """Rotas of two or three modes for the same people, and which to choose.

    Attributes
    ----------
    stable, rotate : Rota
    recommended : {"stable", "rotate", "fair"}
    reason : str
        In plain words.
    fair : Rota or None
        None if only two were compared.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import plan_all
    >>> comparison = plan_all(cyclic(2), 3)
    >>> comparison.rows[0], comparison.rotas[comparison.recommended].unplaced
    (('Repeats', '2', '0', '2'), 0)
    """

    stable: Rota
    rotate: Rota
    recommended: Mode
    reason: str
    fair: Rota | None = None

    @property
    def rotas(self) -> dict[Mode, Rota]:
        """By mode."""
        both: dict[Mode, Rota] = {"stable": self.stable, "rotate": self.rotate}
        return both if self.fair is None else both | {"fair": self.fair}

    @property
    def beaten(self) -> dict[Mode, Mode]:
        """For each rota that another equals or beats on every figure, and beats on one: that other."""
        documents = {mode: rota.measures() | {"cost": rota.cost} for mode, rota in self.rotas.items()}
        return beaten(documents, self.stable.instance.places_rank, self.not_offered)

    @property
    def not_offered(self) -> list[Mode]:
        """A stable rota with blocking pairs, or a rotating one with repeats, that the rules are not proved to force.

        It is empty if that would leave no rota to recommend.
        """
        return not_offered({mode: Promise.of(rota) for mode, rota in self.rotas.items()})

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """For people to read: a measure, and then its value in each of `rotas`."""
        columns = list(map(two_sided_figures, self.rotas.values()))
        measures = [measure for measure in columns[0] if all(measure in column for column in columns)]
        if self.fair is None:
            measures = [measure for measure in measures if measure not in _ONLY_OF_THREE]
        else:
            measures = worth_showing(measures, self.stable.instance.places_rank)
        return [(measure, *(column[measure] for column in columns)) for measure in measures]

    def to_json(self) -> dict[str, Any]:
        """What `stablerota rota --json` prints."""
        rotas: dict[str, Any] = {mode: rota.to_json() for mode, rota in self.rotas.items()}
        verdict = {"recommended": self.recommended, "reason": self.reason, "beaten": self.beaten}
        left_out = {"not_offered": self.not_offered} if self.not_offered else {}
        return verdict | left_out | rotas


def worth_showing(measures: Iterable[str], places_rank: bool) -> list[str]:
    """Without those about places' rankings, if there are none."""
    names = list(measures)
    idle = () if places_rank else (*_ABOUT_PLACES_RANKS, *["Total rank"] * ("People's rank" in names))
    return [name for name in names if name not in idle]


def compare(stable: Rota, rotate: Rota, fair: Rota | None = None) -> Comparison:
    """Recommend one of two or three rotas for the same people and periods.

    One that breaks its mode's promise is not offered. Of the rest, the one that leaves the fewest without a place
    wins, then the one with the shortest longest wait, and then the one nearest the wishes. After that, repeats,
    unwanted placements, unmet blocking pairs (if places rank) and the ranks of the worst-off person's places are added
    up, and the least wins.

    Parameters
    ----------
    stable, rotate : Rota
    fair : Rota, optional

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the rotas are not of these modes, or differ in size.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import plan_rota
    >>> compare(plan_rota(cyclic(2), 2), plan_rota(cyclic(2), 2, "rotate")).recommended
    'stable'
    """
    rotas = [stable, rotate, *([] if fair is None else [fair])]
    if [rota.mode for rota in rotas] != list(MODES[: len(rotas)]) or len({rota.places.shape for rota in rotas}) > 1:
        raise InputError(
            "A comparison takes a stable rota and then a rotating one, and perhaps a fair one, "
            "for the same people and periods."
        )
    best, reason = recommend(rotas)
    return Comparison(stable, rotate, MODES[rotas.index(best)], reason, fair)
