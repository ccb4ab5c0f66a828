"""From tables, and whatever the user has said of them, to a whole mapping and the sides that it gives."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import AmbiguousInputError, Question, Report
from stablerota.errors import InputError, Problem
from stablerota.formats.detect.candidates import Candidates, candidates_for
from stablerota.formats.detect.profile import roles_in
from stablerota.formats.detect.saved import matched, tables_holding
from stablerota.formats.detect.scales import priority_with_scale, with_scale
from stablerota.formats.detect.sides import arrange, overlap
from stablerota.formats.files.table import Table
from stablerota.formats.headings import Hint, hint_of, label_in
from stablerota.formats.log import ReadingLog
from stablerota.formats.mapping.model import Role, TableMapping
from stablerota.formats.options import FILE_OPTIONS, ReadOptions
from stablerota.formats.tables.headed import HeadedTable
from stablerota.formats.tables.known_names import KnownNames
from stablerota.formats.tables.parts import Preferences, Roster, Sides, with_mapping
from stablerota.formats.tables.ratings import Ratings

# The share of a table's choices that must be its own rows for it to be one pool. The rest may be misspelt.
_POOL_SHARE = 0.8


def propose_sides(tables: Sequence[Table], options: ReadOptions, log: ReadingLog, report: Report) -> Sides:
    """For one pool, a single table whose mapping says so."""
    saved = matched(tables_holding(options.mapping, "preferences"), tables, report)
    log.tables |= {t: saved.get(t) or TableMapping(t.file, t.sheet, settings=t.options.settings) for t in tables}
    _check_named_columns(tables)
    known = _related(_wanted(tables, log, report), saved, log, report)
    found = []
    for table in known:
        with report.collecting():
            others = KnownNames.joined([own for other, own in known.items() if other is not table])
            each = candidates_for(table, others, saved.get(table), options.priority)
            log.tables[table], log.headed[table] = each.likeliest, each.table
            report.absorb(each.findings)
            # Applying it now lets its refusal stand beside those of the other tables.
            if each.findings.questions or each.one_side or each.roster:
                found.append(each)
    report.raise_if_unresolved()
    if len(found) == 1 and not found[0].one_side and (names := found[0].roster) and _is_pool_of_names(names):
        log.tables[found[0].source] = replace(names.mapping, whose="pool")
        return Sides(None, None, (with_mapping(names, whose="pool"),))
    preferences, rosters = _split(found, log, report)
    findings = Report()
    sides = _as_pool(preferences, rosters, findings)
    sides = sides or arrange(preferences, rosters, not rosters or found[-1].table is rosters[-1].table, findings)
    sides = _with_priority(
        replace(sides, rosters=tuple(_placed(r, sides, findings) for r in rosters)), options.priority, report
    )
    is_settled = not findings.questions
    sides = _with_scales(sides, options.min_score, findings if is_settled else Report())
    by_table = {each.table: each.source for each in found}
    log.tables |= {by_table[table]: mapping for table, mapping in _mappings_of(sides).items()}
    report.absorb(findings)
    if not is_settled:
        report.raise_if_unresolved()
    return sides


def _wanted(tables: Sequence[Table], log: ReadingLog, report: Report) -> list[Table]:
    wanted = []
    for table in tables:
        shape, is_ignored = table.options.get("shape"), log.tables[table].whose == "ignored"
        if shape == "ignore" or (is_ignored and not shape and not table.options.get("whose")):
            report.note("Left out, as asked.", table.name)
            log.leave_out(table)
        else:
            wanted.append(table)
    if not wanted:
        raise InputError("Every table is left out.")
    return wanted


def _check_named_columns(tables: Sequence[Table]) -> None:
    """An option for every file applies to those that have its column, and one of them must."""
    options = ("name_column", "capacity_column", "choice_column", "ignore_column")
    named = {wanted for table in tables for option in options for wanted in table.options.all(option)}
    named |= {column for table in tables for text in table.options.all("role") for column, _ in roles_in(text)}
    for wanted in sorted(named - {"none"}):
        tops = (table.top(50).name_keys() for table in tables)
        if not wanted.isdecimal() and not wanted.endswith("]") and not any(name_key(wanted) in top for top in tops):
            raise InputError(f"There is no column {quoted(wanted)} in any table.")


def _related(
    tables: Sequence[Table], saved: dict[Table, TableMapping], log: ReadingLog, report: Report
) -> dict[Table, KnownNames]:
    """A workbook may have sheets of instructions, which share no names with the others."""
    known = {table: KnownNames.of(table) if len(tables) > 1 else KnownNames() for table in tables}

    def shares_names(table: Table) -> bool:
        own, others = known[table], (theirs for other, theirs in known.items() if other is not table)
        return any(not own.below.isdisjoint(o.anywhere) or not own.anywhere.isdisjoint(o.below) for o in others)

    def is_wanted(table: Table) -> bool:
        return table in saved or any(map(table.options.get, ("shape", "whose", "blocks")))

    related = [table for table in tables if table.sheet is None or is_wanted(table) or shares_names(table)]
    related = related or [table for table in tables if len(table.column_numbers) > 1] or list(tables)
    for table in tables:
        if table not in related:
            report.warn(table.problem_at("Left out, as the sheet shares no names with the others."))
            log.leave_out(table)
    return {table: known[table] for table in related}


def _split(found: Sequence[Candidates], log: ReadingLog, report: Report) -> tuple[list[Candidates], list[Roster]]:
    """The tables that hold preferences, and the rosters."""
    for each in filter(_is_unfilled, found):
        report.note("Its grid is not filled in, so it gives no preferences.", each.source.name)
        log.leave_out(each.source)
    found = [each for each in found if not _is_unfilled(each)] or found
    tables = [each for each in found if each.one_side and not each.proposals.is_roster_first]
    for each in [each for each in tables if _rates_nobody(each, tables)]:
        tables.remove(each)
        ratings = each.table.body.in_columns(column.number for column in each.likeliest.having(Role.RATING))
        why = "Its headings name nobody in the other tables" if ratings else "Its grid is not filled in"
        report.warn(each.source.problem_at(f"{why}, so it gives no preferences."))
    members = [part.member_keys for each in tables for part in each.one_side]
    for each in found:
        if each.one_side and each.proposals.is_roster_first and len(tables) < 2 and not each.likeliest.whose:
            if not tables and each is found[0]:
                tables.append(each)
            elif any(each.one_side[0].rated_keys <= keys for keys in members):
                choices = {shape: FILE_OPTIONS["shape"].values[shape] for shape in ("capacities", "lists")}
                text = "Each name has one number. Is that a capacity, or the name of a choice?"
                raise AmbiguousInputError([Question(each.source.name, "shape", text, choices)])
    rosters = [each.roster for each in found if each not in tables and each.roster]
    if not tables:
        message = "No preferences were found. A row needs a name, and then choices, or numbers under names."
        raise InputError([Problem(message, each.source.name) for each in found])
    if len(tables) > 2:
        choices = {f"{each.source.name}=ignore": f"leave out {each.source.name}" for each in tables}
        text = f"{len(tables)} tables hold preferences, and there are only two sides. Which is not needed?"
        raise AmbiguousInputError([Question("", "shape", text, choices)])
    return tables, rosters


def _is_pool_of_names(roster: Roster) -> bool:
    rest = [column.heading for column in roster.mapping.columns if column.role != Role.NAME]
    is_bare = all(hint_of(heading) is Hint.EMAIL for heading in rest) and len(roster.members) > 1
    return roster.mapping.whose == "pool" or (
        roster.mapping.whose is None and is_bare and not roster.members.is_number.any()
    )


def _is_unfilled(each: Candidates) -> bool:
    """Names down the side and along the top, and nothing between."""
    table = each.table
    known = sum(name_key(heading) in table.others.anywhere for heading in table.header)
    return len(table.body.column_numbers) == 1 and known > max(1, len(table.header) / 2) and not each.is_given


def _rates_nobody(each: Candidates, tables: Sequence[Candidates]) -> bool:
    """Whether a grid is empty, or its rows are rated elsewhere and its columns are not those who rate them."""
    grid, others = each.one_side[0], [part for other in tables if other is not each for part in other.one_side]
    if any(way.shape != "grid" for way in each.one_side) or not others:
        return False
    if isinstance(grid, Ratings) and not grid.values:
        return each.proposals.roster is not None
    is_rated = any(not part.rated_keys.isdisjoint(grid.member_keys) for part in others)
    is_known = any(not grid.rated_keys.isdisjoint(part.member_keys | part.rated_keys) for part in others)
    return is_rated and not is_known and each.proposals.roster is not None and each.proposals.roster.whose == "right"


def _as_pool(tables: Sequence[Candidates], rosters: Sequence[Roster], findings: Report) -> Sides | None:
    part, is_alone = tables[0].one_side[0] if tables[0].one_side else None, len(tables) == 1 and not rosters
    if any(each.likeliest.whose == "pool" for each in tables):
        if not is_alone:
            raise InputError("One pool has one table, of people who rank each other. Leave the others out.")
        return Sides(part, None)
    if not is_alone or part is None or part.mapping.whose or part.mapping.having(Role.CAPACITY):
        return None
    rated = part.rated_keys
    if not rated or len(rated & part.member_keys) < _POOL_SHARE * len(rated) or tables[0].both_sides():
        return None
    entries = part.entries("", NameIndex(part.members.names(), ""), None, Report())
    named = entries[entries.choices >= 0]
    if part.members.is_number.any():
        # Two sides are often both numbered from 1.
        if (
            len(part.members) > 3
            and len(named.raters) > 3 * len(part.members) - 4
            and (named.raters != named.choices).all()
        ):
            choices = {"left": "places, which are numbered like the people", "pool": "each other, as one pool"}
            findings.ask(Question(part.name, "whose", "Nobody lists their own number. What do they choose?", choices))
        return None
    if part.shape == "lists" and _has_two_sides(named.raters, named.choices, len(part.members)):
        message = "Every choice here is also the name of a row. Give each side a table of its own, or add capacities."
        raise InputError(
            Problem(f"{message} If they are one pool of people who pair up, give --whose pool.", part.name)
        )
    return Sides(with_mapping(part, whose="pool"), None)


def _has_two_sides(raters: Any, choices: Any, members: int) -> bool:
    """Whether the rows up to some one choose only among those after it, and the reverse."""
    low, high = np.minimum(raters, choices), np.maximum(raters, choices)
    return bool(len(raters) and low.max() < high.min() and members > 2)


def _placed(roster: Roster, sides: Sides, findings: Report) -> Roster:
    """With the side whose names it holds."""
    whose, has_values = roster.mapping.whose, any(d.values for d in roster.details if d.role == Role.CAPACITY)
    if whose not in ("left", "right"):
        as_people, as_places = (overlap(roster.member_keys, sides.keys_of(side)) for side in ("left", "right"))
        is_star_only = not sides.keys_of("right") and not as_people
        if not (as_people or as_places or is_star_only):
            raise InputError(roster.members.problem_at("This holds no choices, and no name from the other tables."))
        whose = "right" if as_people <= as_places else "left"
        if whose == "left" and has_values:
            text = "Its names are those whose preferences were given. What are its numbers?"
            choices = {shape: FILE_OPTIONS["shape"].values[shape] for shape in ("capacities", "priority")}
            findings.ask(Question(roster.name, "shape", text, choices))
    is_order = not roster.details and (roster.mapping.whose is None or bool(roster.members.options.get("shape")))
    return with_mapping(
        roster, whose=whose, priority_by_rows=roster.mapping.priority_by_rows or (whose == "left" and is_order)
    )


def _with_priority(sides: Sides, option: str | None, report: Report) -> Sides:
    """As the option `priority` has it."""
    if option is None or sides.left is None or sides.right:
        if option not in (None, "equal"):
            report.refuse(Problem("A priority order is for places that have no lists, and these have their own."))
        return sides
    if option not in ("equal", "rows") and not sides.left.mapping.having(Role.PRIORITY):
        report.refuse(sides.left.members.problem_at(f"There is no column {quoted(option)} to take priorities from."))

    def without(part: Any) -> Any:
        mapping = part.mapping.with_roles(
            {column.number: Role.IGNORED for column in part.mapping.having(Role.PRIORITY)}
        )
        details = tuple(detail for detail in part.details if detail.role != Role.PRIORITY)
        return replace(part, details=details, mapping=replace(mapping, priority_by_rows=False))

    left = (
        with_mapping(without(sides.left), priority_by_rows=option == "rows")
        if option in ("equal", "rows")
        else sides.left
    )
    return replace(sides, left=left, rosters=tuple(map(without, sides.rosters)))


def _with_scales(sides: Sides, min_score: float | None, findings: Report) -> Sides:
    def scaled(part: Any) -> Any:
        if part and sides.left and not sides.right:
            people = len(sides.left.members)
            details = (priority_with_scale(d, people, findings) if d.role == Role.PRIORITY else d for d in part.details)
            part = replace(part, details=tuple(details))
        return with_scale(part, min_score, findings) if isinstance(part, Ratings) else part

    return replace(sides, left=scaled(sides.left), right=scaled(sides.right), rosters=tuple(map(scaled, sides.rosters)))


def _mappings_of(sides: Sides) -> dict[HeadedTable, TableMapping]:
    """What was decided, written into each table's mapping."""
    mappings: dict[HeadedTable, TableMapping] = {}
    parts: list[tuple[Any, Roster]] = [*sides.given, *((roster.mapping.whose, roster) for roster in sides.rosters)]
    for side, part in parts:
        mapping, is_second = mappings.get(part.table, part.mapping), part.table in mappings
        scales = {detail.role: detail.scale for detail in part.details if detail.role == Role.PRIORITY}
        is_back = isinstance(part, Preferences) and part.direction == "columns" and mapping.having(Role.RATING_BACK)
        if isinstance(part, Ratings):
            mapping = replace(mapping, words={**mapping.words, **part.mapping.words})
            if is_back:
                scales[Role.RATING_BACK] = part.scale
            else:
                is_mixed = is_second and mapping.whose == "both" and mapping.values != part.scale
                raters: Any = part.direction if part.shape == "grid" else None
                mapping = replace(mapping, values=None if is_mixed else part.scale, raters=raters)
        if not is_back and mapping.whose not in ("both", "pool"):
            mapping = replace(mapping, whose=side)
        columns = tuple(replace(c, values=scales[c.role]) if c.role in scales else c for c in mapping.columns)
        mappings[part.table] = replace(mapping, columns=columns)
    return mappings


def suggested_labels(sides: Sides) -> dict[str, str]:
    labels = {}
    for side in ("left", "right"):
        own, other = sides.own_and_other(side)
        texts = [own.member_heading] if own else []
        texts += [other.rated_heading] if other else []
        texts += [heading for roster in sides.rosters for heading in list(roster.table.header)[:1]]
        texts += [own.members.stem] if own else []
        if label := next(filter(None, (label_in(text, side) for text in texts)), None):
            labels[side] = label
    return labels
