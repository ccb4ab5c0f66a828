"""Reading a rota from a file."""

from dataclasses import dataclass

from stablerota.base.report import Report, counted, some
from stablerota.formats import ReadingLog, ReadOptions, Source
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.preferences.pool import Pool
from stablerota.rota.model.rota import Mode
from stablerota.rota.reading.entries import NameSpeller, layout_in, matchings_in
from stablerota.rota.reading.layouts import RotaReader
from stablerota.rota.reading.teams import PartnerCells, team_matchings_in


@dataclass(frozen=True)
class RotaFile:
    """A rota as it was read.

    Attributes
    ----------
    matchings : list of dict
        For each period, the place of each person, or None.
    period_names : list of str
    note : str
        How the file was read, and what was left out.
    mode : str or None
        How it was planned, if the file says.

    Examples
    --------
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> read_rota(Source("rota.csv", b"Name,Ward,Period\\nAnn,ICU,1-2"), instance).period_names
    ['period 1', 'period 2']
    """

    matchings: list[NamedMatching]
    period_names: list[str]
    note: str
    mode: Mode | None = None


def read_rota(
    source: Source,
    instance: Instance,
    *,
    leavers: bool = False,
    options: ReadOptions | None = None,
    log: ReadingLog | None = None,
) -> RotaFile:
    """Read a rota that was made earlier or elsewhere.

    Parameters
    ----------
    source : Source
        JSON, a grid by person or by place, or a row for each person and period or stay.
    instance : Instance
    leavers : bool, default False
        Whether it may name people and places that the instance no longer has.
    options : ReadOptions, optional
    log : ReadingLog, optional
        Gets the mapping. The notes and warnings are in the result's `note`.

    Returns
    -------
    RotaFile

    Raises
    ------
    InputError
        With every unknown name, and everyone who is at two places at once.

    Examples
    --------
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> read_rota(Source("rota.csv", b"Name,May,June\\nann,icu,-"), instance).matchings
    [{'Ann': 'ICU'}, {'Ann': None}]
    """
    people, report = instance.left.index, Report()
    log = log or ReadingLog()
    if isinstance(instance, Pool):
        names = NameSpeller(people, people, report, leavers)
        partners = PartnerCells(people)
        layout, mode = layout_in(source, RotaReader(people, partners, log, report), options)
        matchings = team_matchings_in(layout, names, partners, source.name)
        how = layout.description.replace("by place", "by team")
        noun, mode = "partner", mode or "rotate"
    else:
        names = NameSpeller(people, instance.right.index, report, leavers)
        layout, mode = layout_in(source, RotaReader(people, names.places, log, report), options)
        matchings = matchings_in(layout, names)
        how, noun = layout.description, "place"

    named = set().union(*matchings)
    sentences = [f"Read as {how}, with {counted(len(matchings), 'period')}: {some(layout.periods)}."]
    sentences += [line.removeprefix(f"{source.name}: ") for line in (*report.notes, *report.warnings)]
    if absent := [person for person in people.names if person not in named]:
        sentences.append(f"It gives no {noun} to {some(absent)}.")
    if names.strangers:
        sentences.append(f"It names {some(list(names.strangers))}, which the lists do not.")
    # Where people may have come and gone, someone whom the file never names had not joined yet.
    nobody_placed: NamedMatching = dict.fromkeys(person for person in people.names if person in named or not leavers)
    complete = [nobody_placed | matching for matching in matchings]
    return RotaFile(complete, layout.periods, f"{source.name}: {' '.join(sentences)}", mode)
