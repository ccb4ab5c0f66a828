"""The modes side by side, and which to choose."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from stablerota.errors import InputError
from stablerota.rota.model.rota import MODES, Mode, Rota
from stablerota.rota.reports.figures import two_sided_figures
from stablerota.rota.reports.promises import Promise
from stablerota.rota.reports.recommendation import beaten, figures_to_compare, not_offered, recommend

# If the places rank nobody, these measures say nothing that the other figures do not.
_ABOUT_PLACES_RANKS = ("Blocking pairs", "Unmet blocking pairs")
# A comparison of two rotas leaves these measures out, so that its rows stay as they were released.
_SHOWN_ONLY_FOR_THREE = ("Unwanted placements", "People's rank")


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
        """The rota of each mode that was compared."""
        rotas: dict[Mode, Rota] = {"stable": self.stable, "rotate": self.rotate}
        if self.fair is not None:
            rotas["fair"] = self.fair
        return rotas

    @property
    def beaten(self) -> dict[Mode, Mode]:
        """Maps the mode of each beaten rota to that of a rota which is no worse on any figure, and better on one."""
        documents = {mode: figures_to_compare(rota) for mode, rota in self.rotas.items()}
        return beaten(documents, self.stable.instance.places_rank, self.not_offered)

    @property
    def not_offered(self) -> list[Mode]:
        """The modes whose rota breaks its promise, with no proof that the rules force it to.

        A stable rota promises no blocking pairs, and a rotating one no repeats. The list is empty if it would otherwise
        leave no rota to recommend.
        """
        return not_offered({mode: Promise.of(rota) for mode, rota in self.rotas.items()})

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """A table for people to read. Each row has a measure's name, and then its value in each of `rotas`."""
        columns = list(map(two_sided_figures, self.rotas.values()))
        measures = [measure for measure in columns[0] if all(measure in column for column in columns)]
        if self.fair is None:
            measures = [measure for measure in measures if measure not in _SHOWN_ONLY_FOR_THREE]
        else:
            measures = worth_showing(measures, self.stable.instance.places_rank)
        return [(measure, *(column[measure] for column in columns)) for measure in measures]

    def to_json(self) -> dict[str, Any]:
        """What `stablerota rota --json` prints."""
        document: dict[str, Any] = {"recommended": self.recommended, "reason": self.reason, "beaten": self.beaten}
        if self.not_offered:
            document["not_offered"] = self.not_offered
        for mode, rota in self.rotas.items():
            document[mode] = rota.to_json()
        return document


def worth_showing(measures: Iterable[str], places_rank: bool) -> list[str]:
    """The names of the measures to show. If the places rank nobody, those about their rankings are left out."""
    names = list(measures)
    if places_rank:
        return names
    hidden = set(_ABOUT_PLACES_RANKS)
    if "People's rank" in names:
        hidden.add("Total rank")
    return [name for name in names if name not in hidden]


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
    rotas = [stable, rotate] if fair is None else [stable, rotate, fair]
    have_their_modes = tuple(rota.mode for rota in rotas) == MODES[: len(rotas)]
    have_one_size = all(rota.places.shape == stable.places.shape for rota in rotas)
    if not (have_their_modes and have_one_size):
        raise InputError(
            "A comparison takes a stable rota and then a rotating one, and perhaps a fair one, "
            "for the same people and periods."
        )
    best, reason = recommend(rotas)
    return Comparison(stable, rotate, recommended=MODES[rotas.index(best)], reason=reason, fair=fair)
