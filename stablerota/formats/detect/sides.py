"""Deciding which table holds whose preferences, and which way each runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from stablerota.base.names import quoted
from stablerota.base.report import Question, Report, first_few_quoted
from stablerota.errors import InputError, Problem
from stablerota.formats.detect.candidates import Candidates
from stablerota.formats.detect.scales import is_ranking
from stablerota.formats.headings import side_named, words_of
from stablerota.formats.mapping.model import Role
from stablerota.formats.options import FILE_OPTIONS
from stablerota.formats.tables.parts import Preferences, Roster, Sides

_VAGUE_WORDS = {"id", "name", "no", "number", "of", "the", "your", "full", "email", "address"}


def overlap(some_keys: set[str], other_keys: set[str]) -> float:
    shared = len(some_keys & other_keys)
    return shared / max(len(some_keys) + len(other_keys) - shared, 1)


def arrange(tables: Sequence[Candidates], rosters: list[Roster], in_usual_order: bool, findings: Report) -> Sides:
    """Each test narrows the ways that are left. Questions go to `findings`, and the likeliest way is returned."""
    if not (ways := _ways(tables)):
        raise InputError("Two tables are given to one side. One holds the people's preferences, and one the places'.")
    ways = _best_agreement(ways, rosters)
    ways = _best(ways, lambda way: _capacity_fit(way, rosters))
    _ask_if_several(ways, "shape", lambda part: part.shape, findings)
    # Each further question would depend on the answer to an earlier one.
    later = Report() if findings.questions else findings
    ways = _best(ways, lambda way: sum(is_ranking(part) for _, part in way.given))
    ways = _best(ways, _corners_fit)
    # In the documented order of files, a file's name must not overrule its position.
    ways = _by_file_names(ways, not in_usual_order or tables[0].source.sheet is not None, later)
    later = Report() if findings.questions else findings
    way = replace(_by_direction(_best(ways, lambda way: way.in_order), later), rosters=tuple(rosters))
    _doubt_turned_grids(way, tables, later)
    if not way.in_order and way.right and way.right.mapping.whose != "right":
        findings.note("Taken as the places' preferences, though the people's usually come first.", way.right.name)
    return way


def _ways(tables: Sequence[Candidates]) -> list[Sides]:
    pairs: Sequence[tuple[Preferences, Preferences | None]]
    if len(tables) == 2:
        pairs = list(product(tables[0].one_side, tables[1].one_side))
        if both := next(
            (t for t in tables if t.likeliest.whose == "both" or t.likeliest.having(Role.RATING_BACK)), None
        ):
            raise InputError(Problem("This holds both sides' preferences, so no other table can.", both.source.name))
    else:
        pairs = tables[0].both_sides() or [(part, None) for part in tables[0].one_side if part.mapping.whose != "both"]
        if not pairs:
            raise InputError(Problem("Its rows are all of one side, not of both.", tables[0].source.name))

    def fits(first: Preferences, second: Preferences | None, side: str) -> bool:
        is_apart = second is not None and second.table is not first.table
        return first.mapping.whose in (None, "both", side) and not (
            second and is_apart and second.mapping.whose == side
        )

    ways = [Sides(a, b) for a, b in pairs if fits(a, b, "left")]
    return ways + [Sides(b, a, in_order=False) for a, b in pairs if fits(a, b, "right")]


def _best(ways: list[Sides], merit: Callable[[Sides], float]) -> list[Sides]:
    if len(ways) == 1:
        return ways
    merits = [merit(way) for way in ways]
    return [way for way, own in zip(ways, merits, strict=True) if own >= max(merits) - 1e-9]


def _best_agreement(ways: list[Sides], rosters: list[Roster]) -> list[Sides]:
    """Those in which each side rates the members of the other. Another shape that comes close stays, to be asked."""

    def fit(part: Preferences, others: set[str]) -> float:
        if part.shape == "lists":
            return len(part.rated_keys & others) / max(len(part.rated_keys), 1)
        return overlap(part.rated_keys, others)

    def agreement(way: Sides) -> float:
        if way.left and way.right:
            return fit(way.left, way.right.member_keys) + fit(way.right, way.left.member_keys)
        part = way.given[0][1]
        return max((fit(part, roster.member_keys) for roster in rosters if roster.mapping.whose != "left"), default=0)

    if not any(way.left and way.right for way in ways) and len({way.given[0][1].shape for way in ways}) == 1:
        return ways
    by_shapes: dict[frozenset[tuple[str, str]], list[Sides]] = {}
    for way in ways:
        by_shapes.setdefault(frozenset((part.name, part.shape) for _, part in way.given), []).append(way)
    groups = [_best(group, agreement) for group in by_shapes.values()]
    merits = [agreement(group[0]) for group in groups]
    return [way for group, merit in zip(groups, merits, strict=True) if merit >= max(merits) - 0.2 for way in group]


def _capacity_fit(way: Sides, rosters: list[Roster]) -> float:
    """Capacities name the places, and a priority order names the people."""
    people, places = way.keys_of("left"), way.keys_of("right")
    fit = 2.0 * (len(way.details_of("right", Role.CAPACITY)) - len(way.details_of("left", Role.CAPACITY)))
    for roster in rosters:
        as_people, as_places = overlap(roster.member_keys, people), overlap(roster.member_keys, places)
        if roster.mapping.whose == "left":
            fit += as_people > as_places
        elif roster.mapping.whose == "right" or (way.left and way.right):
            fit += as_places > as_people
        elif way.left and as_places > as_people:
            fit += 0.5
    return fit


def _words(heading: str) -> set[str]:
    return {word.removesuffix("s") for word in words_of(heading).split()} - _VAGUE_WORDS


def _corners_fit(way: Sides) -> float:
    """Where both sides have the same names, a heading such as "Student" still says who they are."""
    if not (way.left and way.right):
        return 0
    left, right = way.left, way.right
    people = [heading for heading in (left.member_heading, right.rated_heading) if _words(heading)]
    places = [heading for heading in (left.rated_heading, right.member_heading) if _words(heading)]
    same_word_on_both = any(_words(a) == _words(b) for a in people for b in places)
    two_words_on_one = any(len(group) == 2 and not _words(group[0]) & _words(group[1]) for group in (people, places))
    return -same_word_on_both - two_words_on_one


def _named_after_raters(part: Preferences, side: str) -> int:
    """1 if the file is named after those who rate in this reading, and -1 if after those they rate."""
    stem = part.members.stem
    by_words = bool(_words(stem) & _words(part.member_heading)) - bool(_words(stem) & _words(part.rated_heading))
    return by_words or {side: 1, None: 0}.get(side_named(stem), -1)


def _by_file_names(ways: list[Sides], trusted: bool, findings: Report) -> list[Sides]:
    """Only for readings that differ in who rates: tables of lists are the same lists in either order."""
    if len({frozenset(part for _, part in way.given) for way in ways}) == 1:
        return ways

    def merit(way: Sides) -> float:
        return sum(_named_after_raters(part, side) for side, part in way.given)

    named = _best(ways, merit)
    if trusted or any(way.in_order for way in named) or not any(way.in_order for way in ways):
        return named
    first = named[0].right
    assert first is not None
    text = "The people's preferences usually come first, but this file's name suggests the places'. Whose are they?"
    findings.ask(
        Question(first.name, "whose", text, {side: FILE_OPTIONS["whose"].values[side] for side in ("left", "right")})
    )
    return named


def _by_direction(ways: list[Sides], findings: Report) -> Sides:
    def headed(way: Sides) -> float:
        says = [(side_named(part.member_heading), side_named(part.rated_heading), side) for side, part in way.given]
        return sum((own == side) + (rated not in (None, side)) for own, rated, side in says)

    ways = _best(ways, headed)
    if any(part.shape != "lists" and part.member_keys == part.rated_keys for _, part in ways[0].given):
        _ask_if_several(ways, "raters", lambda part: part.direction, findings)
    return max(ways, key=lambda way: [part.direction == "rows" for _, part in way.given])


def _doubt_turned_grids(way: Sides, tables: Sequence[Candidates], findings: Report) -> None:
    """A grid is read down its columns without a word only where its numbers or its names show it."""
    is_open = {each.table: any(mapping.raters is None for mapping in each.proposals.one_side) for each in tables}
    turned = [
        part
        for _, part in way.given
        if (part.shape, part.direction) == ("grid", "columns") and is_open[part.table] and not is_ranking(part)
    ]
    alone = way.left if way.left and not way.right and is_open[way.left.table] else None
    if alone and alone.direction == "columns" and side_named(alone.member_heading) == "right":
        if side_named(alone.rated_heading) != "right":
            text = f"The numbers suggest that {quoted(alone.member_heading)} rates, but the headings do not. Who does?"
            findings.ask(replace(_question(alone.name, "raters", {"rows": alone, "columns": alone}), text=text))
    elif len(turned) == 2:
        findings.warn(Problem("Both grids were read down their columns. If they run along rows, swap the two files."))
    elif turned and len(way.given) == 1 and turned[0].rated_details and side_named(turned[0].rated_heading) != "right":
        part = turned[0]
        where = part.table.describe(part.mapping.number_of(Role.CAPACITY) or 0)
        if part.mapping.having(Role.CAPACITY) and not way.rosters:
            text = f"If {where} holds capacities, the rows are places. Whose preferences are the numbers?"
            findings.ask(Question(part.name, "raters", text, FILE_OPTIONS["raters"].values))


def _ask_if_several(ways: list[Sides], option: str, reading: Callable[[Preferences], str], findings: Report) -> None:
    readings: dict[str, dict[str, Preferences]] = {}
    for way in ways:
        for _, part in way.given:
            readings.setdefault(part.name, {}).setdefault(reading(part), part)
    one_table = len(readings) == 1 and len(ways[0].given) == 2
    for name, seen in readings.items():
        if len(seen) > 1 and not one_table:
            findings.ask(_question(name, option, seen))


def _question(file: str, option: str, readings: dict[str, Preferences]) -> Question:
    sample = next(iter(readings.values()))
    if option == "shape":
        headings = first_few_quoted(list(sample.table.header), 4)
        text = f"The names are numbers. Under {headings}, are the cells choices, or ratings?"
    else:
        text = "Both sides have the same names, so the table could run either way. Whose preferences are where?"
    choices = {value: FILE_OPTIONS[option].values[value] for value in readings}
    if option == "raters" and sample.shape == "long":
        choices = {"rows": "the first column of names rates the second", "columns": "the second rates the first"}
    return Question(file, option, text, choices)
