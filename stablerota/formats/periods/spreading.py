"""The periods of a table that names its own, and which of them each label covers."""

import re
from collections.abc import Sequence
from itertools import chain, pairwise

from stablerota.base.limits import MAX_PERIODS
from stablerota.base.names import name_key, quoted, without_decimals
from stablerota.errors import InputError
from stablerota.formats.headings import means_everyone
from stablerota.formats.periods.spans import (
    LONGEST_LABEL,
    MOST_PERIODS_IN_A_TABLE,
    NUMBERS,
    SLASHED_DATE_PATTERNS,
    Span,
    day_in,
    day_span,
    days_named,
    ends_of,
    month_span,
    number_span,
    pieces_of,
)

# A table with more distinct labels than this is refused before they are parsed.
_MOST_LABELS = 20 * MOST_PERIODS_IN_A_TABLE
# A table whose labels cut time into more segments than this is refused before each label is matched with them.
_MOST_SEGMENTS = 10 * MOST_PERIODS_IN_A_TABLE
# A span that starts above this number, such as "2026-2027", is one academic year and not two periods.
_FIRST_YEAR = 1900

# For the key of each label, the spans that it covers. All are in one unit: numbers, days, months or positions.
_SpansByKey = dict[str, list[Span]]


def spread_periods(labels: Sequence[str], order: str | None = None) -> tuple[list[list[int]], list[str]]:
    """Work out the periods of a table from its labels. Return those that each label covers, from 1, and their names.

    The periods run by number or by date where every label has one, and otherwise as they first appear.

    >>> spread_periods(["May", "April-May", "April"])
    ([[2], [1, 2], [1]], ['April', 'May'])
    """
    specific = [label for label in labels if not means_everyone(label)]
    if 0 < len(specific) < len(labels):
        # A label such as "all" covers every period that the other labels name.
        covered, names = spread_periods(specific, order)
        by_label = dict(zip(specific, covered, strict=True))
        return [by_label.get(label, list(range(1, len(names) + 1))) for label in labels], names

    # 1. Read each distinct label as spans on one line of time.
    keys = [name_key(label)[:LONGEST_LABEL] for label in labels]
    distinct_keys = list(dict.fromkeys(keys))
    _check_count(len(distinct_keys), _MOST_LABELS)
    # The stem is the word before the numbers, such as "week".
    spans, stem = _spans_by_number(distinct_keys)
    spans = spans or _spans_by_date(distinct_keys, order) or _spans_by_appearance(distinct_keys)

    # 2. Cut the line into segments wherever a span starts or ends.
    cuts: set[int] = set()
    for first, last in chain.from_iterable(spans.values()):
        cuts.update((first, last + 1))
    # Low numbers are the periods' own numbers, so a number that no label covers is an empty period. Higher numbers,
    # such as years, are only names.
    is_counted = stem in ("", "period") and 0 < min(cuts, default=0) <= max(cuts) <= MAX_PERIODS + 1
    if is_counted:
        segments = [(number, number) for number in range(1, max(cuts))]
    else:
        segments = [(first, after - 1) for first, after in pairwise(sorted(cuts))]
    _check_count(len(segments), _MOST_SEGMENTS)

    # 3. The periods are the segments that some label covers.
    segments_of = {key: _segments_within(segments, key_spans) for key, key_spans in spans.items()}
    if not is_counted:
        segments = sorted(set(chain.from_iterable(segments_of.values())))
    _check_count(len(segments), MOST_PERIODS_IN_A_TABLE)
    numbers = {segment: number for number, segment in enumerate(segments, 1)}

    # 4. A period is named by a label that covers it alone, or else by its numbers.
    label_of = {
        segments_of[key][0]: label for key, label in zip(keys, labels, strict=True) if len(segments_of[key]) == 1
    }
    names = []
    for segment, number in numbers.items():
        fallback = str(number) if stem is None else f"{stem} {_span_text(segment)}".strip()
        names.append(period_name(label_of.get(segment) or fallback))
    return [[numbers[segment] for segment in segments_of[key]] for key in keys], names


def spread_headings(labels: Sequence[str]) -> tuple[list[list[int]], list[str]]:
    """Like `spread_periods`, for the headings of a grid.

    Each heading is one period, unless together they count on from 1, as "1-2" and "3" do.
    """
    if all(re.fullmatch(r"(period )?[0-9]{1,2}( ?- ?[0-9]{1,2})?", name_key(label)) for label in labels):
        covered, names = spread_periods(labels)
        if list(chain.from_iterable(covered)) == list(range(1, len(names) + 1)):
            return covered, names
    return [[number] for number in range(1, len(labels) + 1)], list(map(period_name, labels))


def spread_stays(
    owners: Sequence[str], starts: Sequence[str], ends: Sequence[str], order: str | None
) -> tuple[list[list[int]], list[str]]:
    """Like `spread_periods`, for stays with a start and an end. With dates, a period begins whenever a stay does.

    A *stay* is one person's time at one place, and `owners` has the person of each.

    >>> spread_stays(["Ann", "Bo"], ["2027-03-01", "2027-04-01"], ["2027-04-30", "2027-04-30"], None)
    ([[1, 2], [2]], ['2027-03-01', '2027-04-01'])
    """
    ends = [end or start for start, end in zip(starts, ends, strict=True)]
    keys = {text: name_key(text)[:LONGEST_LABEL] for text in (*starts, *ends)}
    if not all(map(_is_date, keys.values())):
        labels = [start if start == end else f"{start} - {end}" for start, end in zip(starts, ends, strict=True)]
        return spread_periods(labels, order)
    days = _spans_by_date(list(dict.fromkeys(keys.values())), order)
    if not days:
        raise InputError("Its dates do not all have the day and the month in the same order.")

    stays = []
    name_by_first_day = {}
    for start, end in zip(starts, ends, strict=True):
        first_day, _ = days[keys[start]][0]
        _, last_day = days[keys[end]][0]
        if last_day < first_day:
            raise InputError(f"A stay from {quoted(start)} ends before it starts.")
        stays.append((first_day, last_day))
        name_by_first_day[first_day] = period_name(start)
    period_starts = sorted(name_by_first_day)
    _check_count(len(period_starts), MOST_PERIODS_IN_A_TABLE)

    if _ends_are_days_of_leaving(owners, stays):
        stays = [(first, max(first, last - 1)) for first, last in stays]
    covered = [[number for number, day in enumerate(period_starts, 1) if first <= day <= last] for first, last in stays]
    return covered, [name_by_first_day[day] for day in period_starts]


def number_periods(labels: Sequence[str]) -> tuple[list[int], list[str]]:
    """Like `spread_periods`, for labels that must each be one period."""
    covered, names = spread_periods(labels)
    for label, periods in zip(labels, covered, strict=True):
        if len(periods) > 1:
            raise InputError(f"A list is for one period, but {quoted(label)} names several. Give each rows of its own.")
    return [periods[0] for periods in covered], names


def period_name(text: str) -> str:
    """Make a label readable. A date as a spreadsheet stores it becomes an ISO date, and "3" becomes "period 3"."""
    day = day_in(text)
    if day and re.fullmatch(r"[0-9]{5}(\.0+)?|.* 00:00:00", text):
        return day.isoformat()
    number = without_decimals(text)
    return f"period {number}" if number.isdecimal() else text


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise InputError(f"The table has more than the limit of {MOST_PERIODS_IN_A_TABLE:,} periods.")


def _segments_within(segments: list[Span], spans: list[Span]) -> list[Span]:
    return [segment for segment in segments if any(first <= segment[0] <= last for first, last in spans)]


def _span_text(span: Span) -> str:
    first, last = span
    return str(first) if first == last else f"{first}-{last}"


def _is_date(key: str) -> bool:
    return any(days_named(key, order) for order in SLASHED_DATE_PATTERNS)


def _ends_are_days_of_leaving(owners: Sequence[str], stays: list[Span]) -> bool:
    """Whether someone begins a stay on the day that another of theirs ends. An end is then not a day of the stay."""
    arrivals = {(owner, first) for owner, (first, _) in zip(owners, stays, strict=True)}
    return any(first < last and (owner, last) in arrivals for owner, (first, last) in zip(owners, stays, strict=True))


def _spans_by_number(keys: list[str]) -> tuple[_SpansByKey, str | None]:
    """Read the keys as numbers, all after the same word or none. Return their spans and that word, or {} and None."""
    pieces_by_key = {key: pieces_of(without_decimals(key)) or [key] for key in keys}
    pieces = list(chain.from_iterable(pieces_by_key.values()))
    stems = {match[1] for match in map(NUMBERS.fullmatch, pieces) if match} - {""}
    spans = {key: list(filter(None, map(number_span, key_pieces))) for key, key_pieces in pieces_by_key.items()}
    all_spans = list(chain.from_iterable(spans.values()))
    has_years = any(_FIRST_YEAR < first < last for first, last in all_spans)
    if not keys or len(stems) > 1 or has_years or len(all_spans) < len(pieces):
        return {}, None
    return spans, stems.pop() if stems else ""


def _spans_by_date(keys: list[str], order: str | None) -> _SpansByKey:
    """Read the keys as dates, or else as months without years. Return {} unless all can be read in the same way."""
    if not keys:
        return {}
    readings = []
    possible_orders = [order] if order else list(SLASHED_DATE_PATTERNS)
    for possible_order in possible_orders:
        spans = {key: [span] for key in keys if (span := day_span(key, possible_order))}
        if len(spans) == len(keys):
            readings.append(spans)
    if not readings:
        return _spans_by_month(keys)

    def days_between_starts(reading: _SpansByKey) -> int:
        starts = [first for first, _ in chain.from_iterable(reading.values())]
        return max(starts) - min(starts)

    # Where day and month could be swapped, the reading in which the periods lie closer together is meant.
    return min(readings, key=days_between_starts)


def _spans_by_month(keys: list[str]) -> _SpansByKey:
    """Read the keys as months without years, counted from the month that makes the rota shortest."""
    months = {}
    for key in keys:
        pieces = pieces_of(key)
        months[key] = list(filter(None, map(month_span, pieces)))
        if not pieces or len(months[key]) < len(pieces):
            return {}

    def counted_from(start: int) -> _SpansByKey:
        shifted: _SpansByKey = {key: [] for key in months}
        for key, spans in months.items():
            for first, last in spans:
                offset = (first - start) % 12
                shifted[key].append((offset, offset + (last - first) % 12))
        return shifted

    def last_month(reading: _SpansByKey) -> int:
        return max(last for _, last in chain.from_iterable(reading.values()))

    starts = dict.fromkeys(first for first, _ in chain.from_iterable(months.values()))
    return min(map(counted_from, starts), key=last_month)


def _spans_by_appearance(keys: list[str]) -> _SpansByKey:
    """Read the keys as names, in the order in which they appear. A key may also be a span or a list of other keys."""
    known = set(keys)
    ends = {key: next((pair for pair in ends_of(key)[1:] if known.issuperset(pair)), None) for key in keys}

    def is_list(key: str) -> bool:
        pieces = pieces_of(key)
        return len(pieces) > 1 and known.issuperset(pieces)

    names = [key for key in keys if not ends[key] and not is_list(key)]
    # Names that differ only in a closing number, and academic years, are put in the order of their numbers.
    stems = {re.sub("[0-9]{1,9}$|^[0-9]{4}-[0-9]+$", "", name) for name in names}
    if len(stems) == 1:
        names.sort(key=lambda name: (len(name), name))
    for name in names:
        numbers = re.fullmatch(r"([0-9]{1,2}) ?- ?([0-9]{1,2})", name)
        if numbers and not known.isdisjoint(numbers.groups()):
            raise InputError(f"{quoted(name)} spans numbers, but other periods have names. Number them all.")
    positions = {name: position for position, name in enumerate(names)}

    def spans_of(key: str) -> list[Span]:
        if key in positions:
            return [(positions[key], positions[key])]
        parts = [positions.get(part, 0) for part in ends[key] or pieces_of(key)]
        if ends[key]:
            return [(min(parts), max(parts))]
        return [(part, part) for part in parts]

    return {key: spans_of(key) for key in keys}
