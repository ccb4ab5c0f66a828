"""Reading the JSON form of an instance, given as Python dictionaries and lists."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from stablerota.base.arrays import Int32s, Int64s, int32s, offsets_of, pair_keys, positions_of
from stablerota.base.limits import MAX_CAPACITY, MAX_ENTRIES, MAX_IMPLIED_ENTRIES, MAX_MEMBERS, MAX_PERIODS
from stablerota.base.names import NameIndex, name_fault, quoted
from stablerota.base.report import Report, some
from stablerota.errors import InputError, Problem
from stablerota.preferences.coded_lists import CodedList
from stablerota.preferences.groups import grouped
from stablerota.preferences.pool_lists import POOL_LABELS, is_pool_as_two_sides, without_own_names
from stablerota.preferences.refusals import refusing_in_periods
from stablerota.preferences.side import DEFAULT_LABELS, REST, PeriodLists, Side, rest_mark

# The argument names of the `matching` package's `create_from_dictionaries`.
_SIDE_KEYS = (("left", "right"), ("resident_prefs", "hospital_prefs"), ("suitor_prefs", "reviewer_prefs"))
LIST_KEYS = ("people", *(key for pair in _SIDE_KEYS for key in pair))
_LIST_TYPES = (list, tuple, range, np.ndarray)
_TIE_TYPES = (list, tuple, set, frozenset)
_PERIOD_NUMBERS = {str(number): number for number in range(1, MAX_PERIODS + 1)}
_POOL_AS_TWO_SIDES = (
    "Both sides have the same label, names and lists, as when stablerota 0.2.0 saved one pool of people as JSON. "
    'They were read as two sides. If they are one pool, delete "right" and rename "left" to "people", in "labels" too.'
)


def read_document(document: object, report: Report, file: str | None) -> tuple[Side, Side, Int64s, PeriodLists]:
    """The two sides, the capacities and the lists by period."""
    return _DocumentReader(report, file).read(document)


def is_pool_document(document: object) -> bool:
    """Beside two sides, a key "people" is ignored like any other."""
    keys = document if isinstance(document, Mapping) else {}
    return "people" in keys and not any(key in keys for pair in _SIDE_KEYS for key in pair)


def read_pool_document(document: Any, report: Report, file: str | None) -> Side:
    """The people of one pool, whose choices index themselves."""
    return _DocumentReader(report, file).read_pool(document)


def _as_name(value: object) -> str | None:
    if isinstance(value, str):
        return str(value)
    whole = _as_whole(value)
    return None if whole is None else str(whole)


def _as_whole(value: object) -> int | None:
    if isinstance(value, bool) or not (isinstance(value, Integral) or (isinstance(value, float) and value % 1 == 0)):
        return None
    return int(value) if abs(int(value)) < 10**100 else None


def _ends_in_star(ranking: object, mark: str) -> bool:
    last = ranking[-1] if isinstance(ranking, list | tuple) and ranking else None
    return isinstance(last, str | list | tuple) and last in (mark, [mark], (mark,))


def _describe(value: object) -> str:
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, float) or _as_whole(value) is not None:
        return f"the number {value}"
    if isinstance(value, int):
        return "a huge number"
    return "a list" if isinstance(value, _TIE_TYPES) else "an object"


@dataclass
class _DocumentReader:
    report: Report
    file: str | None
    part: str = ""  # Begins each message about a part of the document.

    def refuse(self, message: str) -> None:
        self.report.refuse(Problem(self.part + message, self.file))

    def read(self, document: object) -> tuple[Side, Side, Int64s, PeriodLists]:
        if not isinstance(document, Mapping):
            message = f'An instance is an object with the keys "left" and "right", not {_describe(document)}.'
            raise InputError(Problem(message, self.file))
        keys = next((pair for pair in _SIDE_KEYS if pair[0] in document or pair[1] in document), _SIDE_KEYS[0])
        self.note_other_keys(document, (*keys, "labels", "capacities", "groups", "periods", "cannot"))
        labels = self.labels(document.get("labels"), DEFAULT_LABELS)
        if not all(isinstance(document.get(key), Mapping) and document[key] for key in keys):
            self.explain_missing_sides(document, keys)
            self.report.raise_if_unresolved()
        people, places = (self.members(document[key], key) for key in keys)
        left, right = NameIndex(list(people), labels["left"]), NameIndex(list(places), labels["right"])
        self.warn_of_lookalikes(left, right)
        sides = self.side(left, people.values(), right), self.side(right, places.values(), left, of_places=True)
        capacities = self.capacities(document.get("capacities"), right)
        groups = self.by_side(document.get("groups"), '"groups"')
        sides = self.with_groups(sides[0], groups["left"]), self.with_groups(sides[1], groups["right"])
        period_lists = self.period_lists(document.get("periods"), left, right)
        refusals = self.refusals(document.get("cannot"), sides[0], right)
        self.report.raise_if_unresolved()
        if is_pool_as_two_sides(*sides) and not any(map(document.get, ("capacities", "groups", "periods"))):
            self.report.warn(Problem(_POOL_AS_TWO_SIDES, self.file))
        refusing = sides[0].with_refusals(*refusals, len(places))
        return refusing, sides[1], capacities, refusing_in_periods(refusing, period_lists, len(places))

    def refusals(self, given: object, people: Side, others: NameIndex) -> tuple[Int32s, Int32s]:
        """From the key "cannot": for each refusal, the person and what they refuse."""
        refusers: list[int] = []
        refused: list[int] = []
        if given is not None and not isinstance(given, Mapping):
            self.refuse(f'"cannot" must be an object such as {{"Ann": ["ICU"]}}, not {_describe(given)}.')
            return int32s(refusers), int32s(refused)
        for key, listed in (given or {}).items():
            name = _as_name(key) or ""
            if (person := people.index.find(name)) is None:
                self.refuse(f'In "cannot": {people.index.unknown(name)}')
                continue
            theirs = self.refused_by(name, listed, others)
            refusers += [person] * len(theirs)
            refused += theirs
        if refusers:
            self.check_not_listed(int32s(refusers), int32s(refused), people, others)
        return int32s(refusers), int32s(refused)

    def refused_by(self, name: str, listed: object, others: NameIndex) -> list[int]:
        names = list(map(_as_name, listed)) if isinstance(listed, _TIE_TYPES) else [None]
        if None in names:
            self.refuse(f'In "cannot": {quoted(name)} must have a list of names.')
        numbers = {other: others.find(other) for other in names if other is not None}
        unknown = [other for other, number in numbers.items() if number is None]
        messages = (f'In "cannot", for {quoted(name)}: {others.unknown(other)}' for other in unknown)
        self.report.refuse_all((Problem(message, self.file) for message in messages), len(unknown))
        return [number for number in numbers.values() if number is not None]

    def check_not_listed(self, refusers: Int32s, refused: Int32s, people: Side, others: NameIndex) -> None:
        named = people.without_rest()
        both = np.isin(pair_keys(refusers, refused), pair_keys(named.raters, named.choices))
        messages = (
            f'{quoted(people.names[person])} has {quoted(others.names[other])} both in their list and in "cannot". '
            "Remove one of the two."
            for person, other in zip(refusers[both], refused[both], strict=True)
        )
        self.report.refuse_all((Problem(message, self.file) for message in messages), int(both.sum()))

    def by_side(self, given: object, what: str) -> dict[str, Mapping[Any, Any]]:
        parts: dict[str, Mapping[Any, Any]] = {"left": {}, "right": {}}
        if isinstance(given, Mapping) and all(key in parts and isinstance(given[key], Mapping) for key in given):
            return parts | dict(given)
        if given is not None:
            self.refuse(f'{what} must be an object with "left", "right" or both, each an object with lists.')
        return parts

    def with_groups(self, side: Side, given: Mapping[Any, Any]) -> Side:
        groups = {}
        for key, members in given.items():
            names = list(map(_as_name, members)) if isinstance(members, _TIE_TYPES) else [None]
            if None in names:
                self.refuse(f"The group {quoted(_as_name(key) or '')} must be a list of names.")
            groups[_as_name(key) or ""] = [name for name in names if name is not None]
        return grouped(side, groups, self.report, self.file)

    def period_lists(self, given: object, left: NameIndex, right: NameIndex) -> PeriodLists:
        found: dict[int, tuple[Side, Side]] = {}
        if given is not None and not isinstance(given, Mapping):
            self.refuse(f'"periods" must be an object such as {{"2": {{"left": {{...}}}}}}, not {_describe(given)}.')
            return found
        implied = 0
        for key, lists in (given or {}).items():
            number = _PERIOD_NUMBERS.get(_as_name(key) or "")
            if number is None or number in found:
                fault = "is given twice" if number else f"is not a number from 1 to {MAX_PERIODS}"
                self.refuse(f'In "periods": {quoted(str(key))} {fault}.')
                continue
            parts, reader = self.by_side(lists, f"Period {number}"), replace(self, part=f"In period {number}: ")
            found[number] = reader.some(left, parts["left"], right), reader.some(right, parts["right"], left, True)
            implied += sum(len(side.choices) - len(side.without_rest().choices) for side in found[number])
            if implied > MAX_IMPLIED_ENTRIES:
                message = f"The closing stars in the periods stand for more than {MAX_IMPLIED_ENTRIES:,} entries."
                raise InputError(Problem(message, self.file))
        return {number: found[number] for number in sorted(found) if any(found[number])}

    def some(self, members: NameIndex, lists: Mapping[Any, Any], others: NameIndex, of_places: bool = False) -> Side:
        """The lists of some of the members."""
        known = {}
        for key, ranking in lists.items():
            if (number := members.find(name := _as_name(key) or "")) is None:
                self.refuse(members.unknown(name))
            elif members.names[number] in known:
                self.refuse(f"{quoted(name)} is given twice.")
            else:
                known[members.names[number]] = ranking
        return self.side(NameIndex(list(known), members.label), known.values(), others, of_places)

    def read_pool(self, document: Mapping[Any, Any]) -> Side:
        self.note_other_keys(document, ("people", "labels", "cannot"))
        label, given = self.labels(document.get("labels"), POOL_LABELS)["people"], document["people"]
        if not isinstance(given, Mapping | list | tuple) or not given:
            wanted = "an object with a list for every name, or a list of names alone"
            found = "empty" if isinstance(given, Mapping | list | tuple) else _describe(given)
            raise InputError(Problem(f'"people" must be {wanted}, not {found}.', self.file))
        people = self.members(given, "people")
        index = NameIndex(list(people), label)
        self.warn_of_lookalikes(index)
        side = self.side(index, people.values(), index)
        refusers, refused = self.refusals(document.get("cannot"), side, index)
        self.report.raise_if_unresolved()
        named = side.without_rest()
        own = named.choices[named.choices == named.raters]
        messages = (f"{quoted(side.names[person])} is on their own list, which was ignored." for person in own)
        self.report.warn_all((Problem(message, self.file) for message in messages), len(own))
        # Nobody can be their own partner, so to refuse oneself says nothing.
        of_others = refusers != refused
        side = side.with_refusals(refusers[of_others], refused[of_others], len(side))
        return without_own_names(replace(side, rest_ranks=None))

    def note_other_keys(self, document: Mapping[Any, Any], known: tuple[str, ...]) -> None:
        if others := [_as_name(key) or "" for key in document if key not in known]:
            self.report.note(f"Ignored the {'key' if len(others) == 1 else 'keys'} {some(others)}.", self.file)

    def warn_of_lookalikes(self, *indexes: NameIndex) -> None:
        for group in (group for index in indexes for group in index.lookalikes()):
            self.report.warn(Problem(f"{some(group)} look alike, and were kept as different names.", self.file))

    def explain_missing_sides(self, document: Mapping[Any, Any], keys: Iterable[str]) -> None:
        for key in keys:
            if key not in document:
                self.refuse(f'The key "{key}" is missing. It holds an object with a list for every name.')
            elif not isinstance(document[key], Mapping):
                self.refuse(f'"{key}" must be an object with a list for every name, not {_describe(document[key])}.')
            elif not document[key]:
                self.refuse(f'"{key}" is empty. Each side needs at least one name.')

    def labels(self, given: object, defaults: Mapping[str, str]) -> dict[str, str]:
        labels = dict(defaults)
        if given is not None and not isinstance(given, Mapping):
            example = f'{{"{next(iter(defaults))}": "Staff"}}'
            self.refuse(f'"labels" must be an object such as {example}, not {_describe(given)}.')
            return labels
        for key, label in (given or {}).items():
            if key not in labels:
                self.report.note(f'Ignored the key {quoted(_as_name(key) or "")} of "labels".', self.file)
            elif fault := (name_fault(label) if isinstance(label, str) else f"must be text, not {_describe(label)}"):
                self.refuse(f'The label of "{key}" {fault}.')
            else:
                labels[key] = label
        return labels

    def members(self, lists: Mapping[Any, Any] | Sequence[Any], key: str) -> dict[str, Any]:
        """Names that come without lists accept everyone."""
        if len(lists) > MAX_MEMBERS:
            raise InputError(Problem(f'"{key}" has more than the limit of {MAX_MEMBERS:,} names.', self.file))
        members = {}
        for given, ranking in lists.items() if isinstance(lists, Mapping) else ((name, None) for name in lists):
            if (name := _as_name(given)) is None:
                self.refuse(f'A name in "{key}" must be text or a whole number, not {_describe(given)}.')
                continue
            if fault := name_fault(name):
                self.refuse(f'The name {quoted(name)} in "{key}" {fault}.')
            elif name in members:
                self.refuse(f'{quoted(name)} is given twice in "{key}".')
            members[name] = ranking
        return members

    def side(self, members: NameIndex, rankings: Iterable[Any], others: NameIndex, of_places: bool = False) -> Side:
        choices, ranks, accepts_all, closed, tied = array("i"), array("i"), [], [], False
        lengths: list[int] = []
        mark = rest_mark(others.exact)
        for name, given in zip(members.names, rankings, strict=True):
            coded = given.resolved(others) if isinstance(given, CodedList) else None
            given = given.as_list() if isinstance(given, CodedList) and not coded else given
            closed.append(_ends_in_star(given, mark))
            ranking = given[:-1] if closed[-1] else given
            accepts_all.append(ranking is None)
            listed, their_ranks = coded or (([], None) if ranking is None else self.ranking(name, ranking, others))
            choices.frombytes(int32s(listed).tobytes())
            if their_ranks is not None and not tied and not np.array_equal(their_ranks, range(1, len(listed) + 1)):
                ranks.frombytes(int32s(positions_of(offsets_of(lengths)) + 1).tobytes())
                tied = True
            if tied:
                ranks.frombytes(int32s(np.arange(1, len(listed) + 1) if their_ranks is None else their_ranks).tobytes())
            lengths.append(len(listed))
            if len(choices) > MAX_ENTRIES:
                raise InputError(Problem(f"The lists pass the limit of {MAX_ENTRIES:,} entries.", self.file))
        names, tied_ranks = tuple(members.names), int32s(ranks) if tied else None
        side = Side(members.label, names, offsets_of(lengths), int32s(choices), tied_ranks, np.array(accepts_all, bool))
        side = side.with_rest(np.array(closed, bool), len(others.names))
        return side.of_places() if of_places else side

    def ranking(self, name: str, ranking: Any, others: NameIndex) -> tuple[list[int], list[int] | None]:
        """One list as indices, and their ranks unless it is plainly strict."""
        if not isinstance(ranking, _LIST_TYPES) or getattr(ranking, "ndim", 1) != 1:
            self.refuse(f"The choices of {quoted(name)} must be a list or null, not {_describe(ranking)}.")
            return [], None
        try:
            listed = list(map(others.exact.__getitem__, ranking))
            if len(set(listed)) == len(listed):
                return listed, None
        except (KeyError, TypeError):
            pass
        ranks: dict[int, int] = {}
        for item in ranking:
            rank = len(ranks) + 1
            tie = item if isinstance(item, _TIE_TYPES) else (item,)
            # A set has no order of its own, and the same input must give the same instance.
            for choice in sorted(tie, key=str) if isinstance(tie, set | frozenset) else tie:
                number = others.exact.get(choice) if type(choice) is str else None
                if number is None and (number := self.choice(name, choice, others)) is None:
                    continue
                if number in ranks:
                    message = f"{quoted(name)} lists {quoted(others.names[number])} again. The better rank counts."
                    self.report.warn(Problem(message, self.file))
                ranks.setdefault(number, rank)
        return list(ranks), list(ranks.values())

    def choice(self, name: str, choice: object, others: NameIndex) -> int | None:
        if (text := _as_name(choice)) is None:
            found = "a tie inside a tie" if isinstance(choice, _TIE_TYPES) else _describe(choice)
            self.refuse(f"The list of {quoted(name)} holds {found} where a name should be.")
            return None
        if (number := others.find(text)) is None and text == REST:
            self.refuse(f"In the list of {quoted(name)}: {REST} stands for all the rest, so it must come last, alone.")
        elif number is None:
            messages = (f"{self.part}In the list of {quoted(name)}: {others.unknown(unknown)}" for unknown in [text])
            self.report.refuse_all((Problem(message, self.file) for message in messages), 1)
        return number

    def capacities(self, given: object, places: NameIndex) -> Int64s:
        capacities, seen = np.ones(len(places.names), np.int64), set()
        if given is not None and not isinstance(given, Mapping):
            self.refuse(f'"capacities" must be an object with a number for each place, not {_describe(given)}.')
            return capacities
        for key, value in (given or {}).items():
            name, capacity = _as_name(key) or "", _as_whole(value)
            if (place := places.find(name)) is None:
                self.refuse(f'In "capacities": {places.unknown(name)}')
            elif place in seen:
                self.refuse(f"The capacity of {quoted(name)} is given twice.")
            elif capacity is None or not 0 <= capacity <= MAX_CAPACITY:
                self.refuse(bad_capacity(name, _describe(value)))
            else:
                capacities[place] = capacity
            seen.add(place)
        return capacities


def bad_capacity(place: str, found: str) -> str:
    most = f"10^{len(str(MAX_CAPACITY)) - 1}"
    return f"The capacity of {quoted(place)} must be a whole number from 0 to {most}, not {found}."
