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
from stablerota.base.report import Report, first_few_quoted
from stablerota.errors import InputError, Problem
from stablerota.preferences.coded_lists import CodedList
from stablerota.preferences.groups import grouped
from stablerota.preferences.pool_lists import POOL_LABELS, is_pool_as_two_sides, without_own_names
from stablerota.preferences.refusals import refusing_in_periods
from stablerota.preferences.side import DEFAULT_LABELS, REST, PeriodLists, Side, rest_mark

# The pairs of keys that can hold the two sides. The later pairs are the argument names of the `matching` package's
# `create_from_dictionaries`.
_SIDE_KEYS = (("left", "right"), ("resident_prefs", "hospital_prefs"), ("suitor_prefs", "reviewer_prefs"))
_TWO_SIDED_KEYS = tuple(key for pair in _SIDE_KEYS for key in pair)
# The keys whose objects hold a list for every name.
LIST_KEYS = ("people", *_TWO_SIDED_KEYS)
# A whole number of this size or more is not taken as a name or a capacity.
_HUGE_NUMBER = 10**100
_LIST_TYPES = (list, tuple, range, np.ndarray)
_TIE_TYPES = (list, tuple, set, frozenset)
_PERIOD_NUMBERS = {str(number): number for number in range(1, MAX_PERIODS + 1)}
_POOL_AS_TWO_SIDES = (
    "Both sides have the same label, names and lists, as when stablerota 0.2.0 saved one pool of people as JSON. "
    'They were read as two sides. If they are one pool, delete "right" and rename "left" to "people", in "labels" too.'
)


def read_document(document: object, report: Report, file: str | None) -> tuple[Side, Side, Int64s, PeriodLists]:
    """Read two sides. Return the people, the places, the capacities and the lists by period."""
    return _DocumentReader(report, file).read(document)


def is_pool_document(document: object) -> bool:
    """Whether the document holds one pool. Beside two sides, a key "people" is ignored like any unknown key."""
    if not isinstance(document, Mapping):
        return False
    return "people" in document and not any(key in document for key in _TWO_SIDED_KEYS)


def read_pool_document(document: Any, report: Report, file: str | None) -> Side:
    """Read one pool. Return its people, whose choices are indices into the same side."""
    return _DocumentReader(report, file).read_pool(document)


def _as_name(value: object) -> str | None:
    """Return a text or a whole number as a name. Any other value gives None."""
    if isinstance(value, str):
        return str(value)
    whole = _as_whole(value)
    return None if whole is None else str(whole)


def _as_names(value: object) -> tuple[list[str], bool]:
    """Return the names in a list, and whether the value is a list that holds nothing but names."""
    if not isinstance(value, _TIE_TYPES):
        return [], False
    names = [name for name in map(_as_name, value) if name is not None]
    return names, len(names) == len(value)


def _as_whole(value: object) -> int | None:
    """Return an integer, or a float with no fraction, as an int. Any other value, or a huge one, gives None."""
    if isinstance(value, bool):
        return None
    if isinstance(value, Integral) or (isinstance(value, float) and value % 1 == 0):
        whole = int(value)
        return whole if abs(whole) < _HUGE_NUMBER else None
    return None


def _ends_in_star(ranking: object, mark: str) -> bool:
    """Whether a list ends with `mark`, the star that stands for everyone else, bare or as a tie of one."""
    if not isinstance(ranking, list | tuple) or not ranking:
        return False
    last = ranking[-1]
    return isinstance(last, str | list | tuple) and last in (mark, [mark], (mark,))


def _names_in_tie(item: object) -> Iterable[object]:
    """Return the names in one item of a list, which is a tie or a single name."""
    if not isinstance(item, _TIE_TYPES):
        return (item,)
    # A set has no order of its own, and the same input must give the same instance.
    return sorted(item, key=str) if isinstance(item, set | frozenset) else item


def _describe(value: object) -> str:
    """Say what a value is, for a message about a value of the wrong kind."""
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
    """Reads one document. It reports a problem and reads on, so that the user sees all the problems at once."""

    report: Report
    file: str | None
    # This text begins each message, to say which part of the document is being read.
    message_prefix: str = ""

    def refuse(self, message: str) -> None:
        self.report.refuse(Problem(self.message_prefix + message, self.file))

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
        lists_of_people = self.lists_by_name(document[keys[0]], keys[0])
        lists_of_places = self.lists_by_name(document[keys[1]], keys[1])
        people = NameIndex(list(lists_of_people), labels["left"])
        places = NameIndex(list(lists_of_places), labels["right"])
        self.warn_of_lookalikes(people)
        self.warn_of_lookalikes(places)

        left = self.side(people, lists_of_people.values(), places)
        right = self.side(places, lists_of_places.values(), people).of_places()
        capacities = self.capacities(document.get("capacities"), places)
        groups = self.by_side(document.get("groups"), '"groups"')
        left = self.with_groups(left, groups["left"])
        right = self.with_groups(right, groups["right"])
        period_lists = self.period_lists(document.get("periods"), people, places)
        refusers, refused = self.refusals(document.get("cannot"), left, places)
        self.report.raise_if_unresolved()

        if is_pool_as_two_sides(left, right) and not any(map(document.get, ("capacities", "groups", "periods"))):
            self.report.warn(Problem(_POOL_AS_TWO_SIDES, self.file))
        left = left.with_refusals(refusers, refused, len(right))
        return left, right, capacities, refusing_in_periods(left, period_lists, len(right))

    def refusals(self, section: object, people: Side, others: NameIndex) -> tuple[Int32s, Int32s]:
        """Read the key "cannot". Return the index of the person and of the refused choice, for each refusal."""
        refusers: list[int] = []
        refused: list[int] = []
        if section is not None and not isinstance(section, Mapping):
            self.refuse(f'"cannot" must be an object such as {{"Ann": ["ICU"]}}, not {_describe(section)}.')
            return int32s(refusers), int32s(refused)
        for key, listed in (section or {}).items():
            name = _as_name(key) or ""
            if (person := people.index.find(name)) is None:
                self.refuse(f'In "cannot": {people.index.unknown(name)}')
                continue
            refused_by_person = self.refused_by(name, listed, others)
            refusers += [person] * len(refused_by_person)
            refused += refused_by_person
        if refusers:
            self.check_not_listed(int32s(refusers), int32s(refused), people, others)
        return int32s(refusers), int32s(refused)

    def refused_by(self, name: str, listed: object, others: NameIndex) -> list[int]:
        """Return the indices of the choices that one person refuses."""
        names, are_all_names = _as_names(listed)
        if not are_all_names:
            self.refuse(f'In "cannot": {quoted(name)} must have a list of names.')
        numbers = {other: others.find(other) for other in names}
        unknown = [other for other, number in numbers.items() if number is None]
        messages = (f'In "cannot", for {quoted(name)}: {others.unknown(other)}' for other in unknown)
        self.report.refuse_all((Problem(message, self.file) for message in messages), len(unknown))
        return [number for number in numbers.values() if number is not None]

    def check_not_listed(self, refusers: Int32s, refused: Int32s, people: Side, others: NameIndex) -> None:
        """Report each choice that a person both lists and refuses."""
        named = people.without_rest()
        both = np.isin(pair_keys(refusers, refused), pair_keys(named.raters, named.choices))
        messages = (
            f'{quoted(people.names[person])} has {quoted(others.names[other])} both in their list and in "cannot". '
            "Remove one of the two."
            for person, other in zip(refusers[both], refused[both], strict=True)
        )
        self.report.refuse_all((Problem(message, self.file) for message in messages), int(both.sum()))

    def by_side(self, section: object, what: str) -> dict[str, Mapping[Any, Any]]:
        """Split an object into its "left" and "right" parts. A missing part is empty. Messages call it `what`."""
        parts: dict[str, Mapping[Any, Any]] = {"left": {}, "right": {}}
        if isinstance(section, Mapping) and all(key in parts and isinstance(section[key], Mapping) for key in section):
            return parts | dict(section)
        if section is not None:
            self.refuse(f'{what} must be an object with "left", "right" or both, each an object with lists.')
        return parts

    def with_groups(self, side: Side, section: Mapping[Any, Any]) -> Side:
        """Read one side's part of the key "groups", and return the side with those groups."""
        groups = {}
        for key, members in section.items():
            group = _as_name(key) or ""
            names, are_all_names = _as_names(members)
            if not are_all_names:
                self.refuse(f"The group {quoted(group)} must be a list of names.")
            groups[group] = names
        return grouped(side, groups, self.report, self.file)

    def period_lists(self, section: object, people: NameIndex, places: NameIndex) -> PeriodLists:
        """Read the key "periods". A period in which nobody has a list is dropped."""
        by_period: dict[int, tuple[Side, Side]] = {}
        if section is not None and not isinstance(section, Mapping):
            self.refuse(f'"periods" must be an object such as {{"2": {{"left": {{...}}}}}}, not {_describe(section)}.')
            return by_period
        implied_entries = 0
        for key, lists in (section or {}).items():
            number = _PERIOD_NUMBERS.get(_as_name(key) or "")
            if number is None or number in by_period:
                fault = "is given twice" if number else f"is not a number from 1 to {MAX_PERIODS}"
                self.refuse(f'In "periods": {quoted(str(key))} {fault}.')
                continue
            parts = self.by_side(lists, f"Period {number}")
            reader = replace(self, message_prefix=f"In period {number}: ")
            left = reader.partial_side(people, parts["left"], places)
            right = reader.partial_side(places, parts["right"], people).of_places()
            by_period[number] = (left, right)
            implied_entries += sum(len(side.choices) - len(side.without_rest().choices) for side in (left, right))
            if implied_entries > MAX_IMPLIED_ENTRIES:
                message = f"The closing stars in the periods stand for more than {MAX_IMPLIED_ENTRIES:,} entries."
                raise InputError(Problem(message, self.file))
        return {number: by_period[number] for number in sorted(by_period) if any(by_period[number])}

    def partial_side(self, members: NameIndex, lists: Mapping[Any, Any], others: NameIndex) -> Side:
        """Read the lists that some of the members have for a period, as a side of just those members."""
        rankings = {}
        for key, ranking in lists.items():
            name = _as_name(key) or ""
            number = members.find(name)
            if number is None:
                self.refuse(members.unknown(name))
            elif members.names[number] in rankings:
                self.refuse(f"{quoted(name)} is given twice.")
            else:
                rankings[members.names[number]] = ranking
        return self.side(NameIndex(list(rankings), members.label), rankings.values(), others)

    def read_pool(self, document: Mapping[Any, Any]) -> Side:
        self.note_other_keys(document, ("people", "labels", "cannot"))
        label = self.labels(document.get("labels"), POOL_LABELS)["people"]
        section = document["people"]
        if not isinstance(section, Mapping | list | tuple) or not section:
            wanted = "an object with a list for every name, or a list of names alone"
            actual = "empty" if isinstance(section, Mapping | list | tuple) else _describe(section)
            raise InputError(Problem(f'"people" must be {wanted}, not {actual}.', self.file))
        people = self.lists_by_name(section, "people")
        index = NameIndex(list(people), label)
        self.warn_of_lookalikes(index)
        side = self.side(index, people.values(), index)
        refusers, refused = self.refusals(document.get("cannot"), side, index)
        self.report.raise_if_unresolved()
        named = side.without_rest()
        self_listers = named.choices[named.choices == named.raters]
        messages = (f"{quoted(side.names[person])} is on their own list, which was ignored." for person in self_listers)
        self.report.warn_all((Problem(message, self.file) for message in messages), len(self_listers))
        # Nobody can be their own partner, so to refuse oneself says nothing.
        of_others = refusers != refused
        side = side.with_refusals(refusers[of_others], refused[of_others], len(side))
        return without_own_names(replace(side, rest_ranks=None))

    def note_other_keys(self, document: Mapping[Any, Any], known: tuple[str, ...]) -> None:
        if others := [_as_name(key) or "" for key in document if key not in known]:
            self.report.note(
                f"Ignored the {'key' if len(others) == 1 else 'keys'} {first_few_quoted(others)}.", self.file
            )

    def warn_of_lookalikes(self, index: NameIndex) -> None:
        for names in index.lookalikes():
            self.report.warn(
                Problem(f"{first_few_quoted(names)} look alike, and were kept as different names.", self.file)
            )

    def explain_missing_sides(self, document: Mapping[Any, Any], keys: Iterable[str]) -> None:
        for key in keys:
            if key not in document:
                self.refuse(f'The key "{key}" is missing. It holds an object with a list for every name.')
            elif not isinstance(document[key], Mapping):
                self.refuse(f'"{key}" must be an object with a list for every name, not {_describe(document[key])}.')
            elif not document[key]:
                self.refuse(f'"{key}" is empty. Each side needs at least one name.')

    def labels(self, section: object, defaults: Mapping[str, str]) -> dict[str, str]:
        """Read the key "labels". A side that it leaves out keeps its label from `defaults`."""
        labels = dict(defaults)
        if section is not None and not isinstance(section, Mapping):
            example = f'{{"{next(iter(defaults))}": "Staff"}}'
            self.refuse(f'"labels" must be an object such as {example}, not {_describe(section)}.')
            return labels
        for key, label in (section or {}).items():
            if key not in labels:
                self.report.note(f'Ignored the key {quoted(_as_name(key) or "")} of "labels".', self.file)
            elif not isinstance(label, str):
                self.refuse(f'The label of "{key}" must be text, not {_describe(label)}.')
            elif fault := name_fault(label):
                self.refuse(f'The label of "{key}" {fault}.')
            else:
                labels[key] = label
        return labels

    def lists_by_name(self, lists: Mapping[Any, Any] | Sequence[Any], key: str) -> dict[str, Any]:
        """Check the names under a key, and return each with its unread list. A name without a list accepts everyone."""
        if len(lists) > MAX_MEMBERS:
            raise InputError(Problem(f'"{key}" has more than the limit of {MAX_MEMBERS:,} names.', self.file))
        items = lists.items() if isinstance(lists, Mapping) else ((name, None) for name in lists)
        members = {}
        for raw_name, ranking in items:
            if (name := _as_name(raw_name)) is None:
                self.refuse(f'A name in "{key}" must be text or a whole number, not {_describe(raw_name)}.')
                continue
            if fault := name_fault(name):
                self.refuse(f'The name {quoted(name)} in "{key}" {fault}.')
            elif name in members:
                self.refuse(f'{quoted(name)} is given twice in "{key}".')
            members[name] = ranking
        return members

    def side(self, members: NameIndex, rankings: Iterable[Any], others: NameIndex) -> Side:
        """Read a list for each of the members."""
        choices = array("i")
        # Ranks double the memory, so they are kept only once a list with a tie has turned up.
        ranks = array("i")
        has_ties = False
        lengths: list[int] = []
        accepts_all: list[bool] = []
        takes_rest: list[bool] = []
        mark = rest_mark(others.exact)
        for name, ranking in zip(members.names, rankings, strict=True):
            resolved = None
            if isinstance(ranking, CodedList):
                resolved = ranking.resolved(others)
                if resolved is None:
                    ranking = ranking.as_list()
            ends_in_star = _ends_in_star(ranking, mark)
            if ends_in_star:
                ranking = ranking[:-1]
            takes_rest.append(ends_in_star)
            accepts_all.append(ranking is None)

            listed, list_ranks = resolved or self.ranking(name, ranking, others)
            choices.frombytes(int32s(listed).tobytes())
            if not has_ties and list_ranks is not None and not np.array_equal(list_ranks, range(1, len(listed) + 1)):
                has_ties = True
                earlier_ranks = positions_of(offsets_of(lengths)) + 1
                ranks.frombytes(int32s(earlier_ranks).tobytes())
            if has_ties:
                new_ranks = np.arange(1, len(listed) + 1) if list_ranks is None else list_ranks
                ranks.frombytes(int32s(new_ranks).tobytes())
            lengths.append(len(listed))
            if len(choices) > MAX_ENTRIES:
                raise InputError(Problem(f"The lists pass the limit of {MAX_ENTRIES:,} entries.", self.file))
        side = Side(
            label=members.label,
            names=tuple(members.names),
            offsets=offsets_of(lengths),
            choices=int32s(choices),
            tied_ranks=int32s(ranks) if has_ties else None,
            accepts_all=np.array(accepts_all, bool),
        )
        return side.with_rest(np.array(takes_rest, bool), len(others.names))

    def ranking(self, name: str, ranking: Any, others: NameIndex) -> tuple[list[int], list[int] | None]:
        """Read one list. Return its choices as indices, and their ranks. The ranks may be None if it has no tie."""
        if ranking is None:
            return [], None
        if not isinstance(ranking, _LIST_TYPES) or getattr(ranking, "ndim", 1) != 1:
            self.refuse(f"The choices of {quoted(name)} must be a list or null, not {_describe(ranking)}.")
            return [], None
        # Most lists hold exact names with no tie and no repeat, and this reads those quickly.
        try:
            listed = list(map(others.exact.__getitem__, ranking))
            if len(set(listed)) == len(listed):
                return listed, None
        except (KeyError, TypeError):
            pass
        ranks: dict[int, int] = {}
        for item in ranking:
            rank = len(ranks) + 1
            for choice in _names_in_tie(item):
                number = others.exact.get(choice) if type(choice) is str else None
                if number is None:
                    number = self.find_choice(name, choice, others)
                if number is None:
                    continue
                if number in ranks:
                    message = f"{quoted(name)} lists {quoted(others.names[number])} again. The better rank counts."
                    self.report.warn(Problem(message, self.file))
                ranks.setdefault(number, rank)
        return list(ranks), list(ranks.values())

    def find_choice(self, name: str, choice: object, others: NameIndex) -> int | None:
        """Return the index of a choice that is not spelt exactly. If there is none, report why and return None."""
        text = _as_name(choice)
        if text is None:
            actual = "a tie inside a tie" if isinstance(choice, _TIE_TYPES) else _describe(choice)
            self.refuse(f"The list of {quoted(name)} holds {actual} where a name should be.")
            return None
        number = others.find(text)
        if number is None and text == REST:
            self.refuse(f"In the list of {quoted(name)}: {REST} stands for all the rest, so it must come last, alone.")
        elif number is None:
            # Suggesting a similar name is slow. A generator does it only if the report still has room for the message.
            start = f"{self.message_prefix}In the list of {quoted(name)}: "
            problems = (Problem(start + others.unknown(unknown), self.file) for unknown in [text])
            self.report.refuse_all(problems, 1)
        return number

    def capacities(self, section: object, places: NameIndex) -> Int64s:
        """Read the key "capacities". A place that it leaves out has one seat."""
        capacities = np.ones(len(places.names), np.int64)
        seen = set()
        if section is not None and not isinstance(section, Mapping):
            self.refuse(f'"capacities" must be an object with a number for each place, not {_describe(section)}.')
            return capacities
        for key, value in (section or {}).items():
            name = _as_name(key) or ""
            capacity = _as_whole(value)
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


def bad_capacity(place: str, actual: str) -> str:
    """The message for a capacity that cannot be used. `actual` describes what was given."""
    exponent = len(str(MAX_CAPACITY)) - 1
    return f"The capacity of {quoted(place)} must be a whole number from 0 to 10^{exponent}, not {actual}."
