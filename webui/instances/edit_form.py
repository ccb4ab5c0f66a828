"""What the editor of lists holds.

The editor shows a few members at a time, and carries the changes to the others along in a hidden field.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from flask import request
from pydantic import Field, ValidationError

from stablerota.base.names import quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats import NameIndex, Reading
from stablerota.formats.editing import SideChanges, edit_instance, list_as_text, list_from_text
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side, SideName
from webui.instances.members import Member, members_numbered, sides_of
from webui.names import single_spaced
from webui.schemas import Query

# A capacity with more digits is passed on as text, to be refused like any other that is not a number.
_MOST_CAPACITY_DIGITS = 29
# This stands for the stored list of a new member, who has none. Typed lists are stripped, so even an empty one differs
# from it and counts as a change.
_NO_LIST_YET = "\n"


class MemberRow(Query):
    """A member's fields as they were typed."""

    name: str = ""
    choices: str = ""
    capacity: str = ""
    remove: bool = False
    by_period: dict[str, str] = Field(default_factory=dict)

    @classmethod
    def of(cls, member: Member) -> "MemberRow":
        """Return the fields as the editor first shows them."""
        return cls(
            name=single_spaced(member.name),  # A text field cannot hold a line break.
            choices=list_as_text(member.ranking),
            capacity="" if member.capacity is None else str(member.capacity),
            by_period={str(period): list_as_text(in_period.ranking) for period, in_period in member.by_period.items()},
        )

    @classmethod
    def typed(cls, key: str) -> "MemberRow":
        """Read one posted row. `key` ends the names of its fields, as in "name_KEY"."""
        form = request.form
        back_to_main_list = form.getlist(f"main_{key}")
        periods = map(str.strip, form.getlist(f"period_{key}"))
        period_lists = map(_tidy_list, form.getlist(f"then_{key}"))
        by_period = {
            period: text
            for period, text in zip(periods, period_lists, strict=False)
            if (period or text) and period not in back_to_main_list
        }
        return cls(
            name=single_spaced(form.get(f"name_{key}", "")),
            choices=_tidy_list(form.get(f"choices_{key}", "")),
            by_period=by_period,
            capacity=form.get(f"capacity_{key}", "").strip(),
            remove=f"remove_{key}" in form,
        )


def _tidy_list(text: str) -> str:
    return text.replace("\r\n", "\n").strip()


class SideEdits(Query):
    """The changes to one side. The keys of `changed` are the members' numbers."""

    changed: dict[int, MemberRow] = Field(default_factory=dict)
    added: list[MemberRow] = Field(default_factory=list)

    def __len__(self) -> int:
        return len(self.changed) + len(self.added)


class _EditedMember(NamedTuple):
    name: str  # The stored name, or the typed one of a new member.
    before: MemberRow
    after: MemberRow


class Edits(Query):
    """All the changes that have been typed and not yet saved."""

    left: SideEdits = Field(default_factory=SideEdits)
    right: SideEdits = Field(default_factory=SideEdits)

    def of(self, side: SideName) -> SideEdits:
        return self.left if side == "left" else self.right

    @classmethod
    def submitted(cls, instance: Instance, side: SideName) -> "Edits":
        """Read the changes that were carried along, and add those in the rows of `side` that were on the page."""
        try:
            edits = cls.model_validate_json(request.form.get("edits", "{}"))
            shown = [int(number) for number in request.form.getlist("shown")]
        except (ValidationError, ValueError):
            raise InputError("The form is damaged. Open the editor again.") from None
        shown_side, _ = sides_of(instance, side)
        _require_members(instance.left, edits.left.changed)
        _require_members(instance.right, edits.right.changed)
        _require_members(shown_side, shown)

        side_edits = edits.of(side)
        for member in members_numbered(instance, side, shown):
            typed = MemberRow.typed(str(member.number))
            if typed == MemberRow.of(member):
                side_edits.changed.pop(member.number, None)
            else:
                side_edits.changed[member.number] = typed
        if new_keys := request.form.getlist("new"):
            new_rows = map(MemberRow.typed, new_keys)
            side_edits.added = [row for row in new_rows if (row.name or row.choices) and not row.remove]
        return edits

    def applied_to(self, instance: Instance) -> tuple[Reading, Renames]:
        """Return the edited instance, and the renames that lead to it. All mistakes are reported together."""
        report = Report()
        capacities: dict[str, Any] = {}
        left = self._changes(instance, "left", capacities, report)
        right = self._changes(instance, "right", capacities, report)
        report.raise_if_unresolved()
        reading = edit_instance(instance, left, right, capacities, list_back="list_back" in request.form)
        return reading, Renames(left.rename, right.rename)

    def _changes(self, instance: Instance, side: SideName, capacities: dict[str, Any], report: Report) -> SideChanges:
        """Turn the rows of one side into the library's changes. Changed capacities are added to `capacities`."""
        read_list = self._list_reader(instance, side)
        lists: dict[str, Any] = {}
        periods: dict[str, dict[str, Any]] = {}
        removed = []
        renames = {}
        for name, before, after in self._edited_members(instance, side, report):
            if after.remove:
                removed.append(name)
                continue
            if after.name != before.name:
                renames[name] = after.name
            if after.choices != before.choices:
                with report.collecting():
                    lists[name] = read_list(after.choices)
            if after.by_period != before.by_period:
                with report.collecting():
                    if "" in after.by_period:
                        raise InputError(f"Say which period the other list of {quoted(name)} is for.")
                    periods[name] = {period: read_list(text) for period, text in after.by_period.items()}
            if after.capacity != before.capacity:
                is_whole = after.capacity.isdecimal() and len(after.capacity) <= _MOST_CAPACITY_DIGITS
                capacities[name] = int(after.capacity) if is_whole else after.capacity
        label = request.form.get(f"{side}_label", "").strip() or None
        return SideChanges(lists=lists, remove=removed, rename=renames, label=label, periods=periods)

    def _edited_members(self, instance: Instance, side: SideName, report: Report) -> list[_EditedMember]:
        """Return the changed members of a side, and then the new ones. A missing or taken name is reported."""
        edits = self.of(side)
        stored_side, _ = sides_of(instance, side)
        members = [
            _EditedMember(member.name, before=MemberRow.of(member), after=edits.changed[member.number])
            for member in members_numbered(instance, side, list(edits.changed))
        ]
        all_names = NameIndex([*stored_side.names, *(row.name for row in edits.added)], stored_side.label)
        for row in edits.added:
            if not row.name:
                report.refuse(Problem(f"A name is missing for one of the {stored_side.label}."))
            elif any(row.name in group for group in all_names.lookalikes()):
                report.refuse(Problem(f"{quoted(row.name)} is already among the {stored_side.label}."))
            members.append(_EditedMember(row.name, before=MemberRow(name=row.name, choices=_NO_LIST_YET), after=row))
        return members

    def _list_reader(self, instance: Instance, side: SideName) -> Callable[[str], list[list[str]] | None]:
        """Make the function that reads a typed list of this side.

        A list may name someone who is being added, and may use either name of someone who is being renamed.
        """
        _, listed_side = sides_of(instance, side)
        # The people of a pool list each other.
        listed_edits = self.right if side == "left" and instance.two_sided else self.left
        stored_name_of = {
            row.name: listed_side.names[number]
            for number, row in listed_edits.changed.items()
            if row.name not in listed_side.numbers
        }
        added_names = [row.name for row in listed_edits.added]
        names = NameIndex([*listed_side.names, *stored_name_of, *added_names], listed_side.label)

        def read_list(text: str) -> list[list[str]] | None:
            ties = list_from_text(text, names)
            if ties is None:
                return None
            return [[stored_name_of.get(name, name) for name in tie] for tie in ties]

        return read_list


def _require_members(side: Side, numbers: Iterable[int]) -> None:
    if not all(0 <= number < len(side) for number in numbers):
        raise InputError("The form is for other preferences. Open the editor again.")
