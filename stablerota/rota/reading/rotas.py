"""Reading a rota from a file."""

from dataclasses import dataclass

from stablerota.base.report import Report, counted, first_few_quoted
from stablerota.formats import ReadingLog, ReadOptions, Source
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.preferences.pool import Pool
from stablerota.rota.model.rota import Mode
from stablerota.rota.named import people_in
from stablerota.rota.reading.columns import RotaTableReader
from stablerota.rota.reading.entries import NameSpeller, layout_in, matchings_in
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
    people = instance.left.index
    report = Report()
    log = log or ReadingLog()
    names = NameSpeller(people, instance.right.index, report, leavers)
    if isinstance(instance, Pool):
        partners = PartnerCells(people)
        layout, mode = layout_in(source, RotaTableReader(people, partners, log, report), options)
        mode = mode or "rotate"
        matchings = team_matchings_in(layout, names, partners, source.name)
        description = layout.description.replace("by place", "by team")
        noun = "partner"
    else:
        layout, mode = layout_in(source, RotaTableReader(people, names.places, log, report), options)
        matchings = matchings_in(layout, names)
        description = layout.description
        noun = "place"

    named = people_in(matchings)
    sentences = [
        f"Read as {description}, with {counted(len(matchings), 'period')}: {first_few_quoted(layout.periods)}."
    ]
    sentences += [line.removeprefix(f"{source.name}: ") for line in (*report.notes, *report.warnings)]
    never_named = [person for person in people.names if person not in named]
    if never_named:
        sentences.append(f"It gives no {noun} to {first_few_quoted(never_named)}.")
    if names.strangers:
        sentences.append(f"It names {first_few_quoted(list(names.strangers))}, which the lists do not.")

    # Where people may have come and gone, someone whom the file never names had not joined yet.
    members = [person for person in people.names if person in named] if leavers else people.names
    nobody_placed: NamedMatching = dict.fromkeys(members)
    return RotaFile(
        matchings=[nobody_placed | matching for matching in matchings],
        period_names=layout.periods,
        note=f"{source.name}: {' '.join(sentences)}",
        mode=mode,
    )
