"""What the editor holds. It shows a few members at a time, and carries the other changes along in a hidden field."""

from typing import Any

from flask import request
from pydantic import Field, ValidationError

from stablerota.base.names import quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats import NameIndex, Reading
from stablerota.formats.editing import SideChanges, edited, list_as_text, list_from_text
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import SideName
from webui.instances.members import Member, members_numbered, sides_of
from webui.schemas import Query


class Row(Query):
    """A member's fields as they were typed."""

    name: str = ""
    choices: str = ""
    capacity: str = ""
    remove: bool = False
    by_period: dict[str, str] = Field(default_factory=dict)

    @classmethod
    def of(cls, member: Member) -> "Row":
        # A text field cannot hold a line break.
        name, capacity = " ".join(member.name.split()), "" if member.capacity is None else str(member.capacity)
        by_period = {str(period): list_as_text(own.ranking) for period, own in member.by_period.items()}
        return cls(name=name, choices=list_as_text(member.ranking), capacity=capacity, by_period=by_period)

    @classmethod
    def typed(cls, key: str) -> "Row":
        name, choices, capacity = (request.form.get(f"{part}_{key}", "") for part in ("name", "choices", "capacity"))
        periods, lists, dropped = (request.form.getlist(f"{part}_{key}") for part in ("period", "then", "main"))
        by_period = zip(map(str.strip, periods), map(_tidy, lists), strict=False)
        return cls(
            name=" ".join(name.split()),
            choices=_tidy(choices),
            by_period={period: text for period, text in by_period if (period or text) and period not in dropped},
            capacity=capacity.strip(),
            remove=f"remove_{key}" in request.form,
        )


def _tidy(text: str) -> str:
    return text.replace("\r\n", "\n").strip()


class SideEdits(Query):
    changed: dict[int, Row] = Field(default_factory=dict)
    added: list[Row] = Field(default_factory=list)

    def __len__(self) -> int:
        return len(self.changed) + len(self.added)


class Edits(Query):
    left: SideEdits = Field(default_factory=SideEdits)
    right: SideEdits = Field(default_factory=SideEdits)

    def of(self, side: SideName) -> SideEdits:
        return self.left if side == "left" else self.right

    @classmethod
    def submitted(cls, instance: Instance, side: SideName) -> "Edits":
        """The changes that were carried along, and those in the rows of `side` that were on the page."""
        try:
            edits = cls.model_validate_json(request.form.get("edits", "{}"))
            shown = [int(number) for number in request.form.getlist("shown")]
        except (ValidationError, ValueError):
            raise InputError("The form is damaged. Open the editor again.") from None
        numbered = (edits.left.changed, instance.left), (edits.right.changed, instance.right)
        if not all(
            0 <= n < len(own) for numbers, own in (*numbered, (shown, sides_of(instance, side)[0])) for n in numbers
        ):
            raise InputError("The form is for other preferences. Open the editor again.")
        own = edits.of(side)
        for member in members_numbered(instance, side, shown):
            own.changed[member.number] = Row.typed(str(member.number))
            if own.changed[member.number] == Row.of(member):
                del own.changed[member.number]
        if new := request.form.getlist("new"):
            own.added = [row for row in map(Row.typed, new) if (row.name or row.choices) and not row.remove]
        return edits

    def applied_to(self, instance: Instance) -> tuple[Reading, Renames]:
        report = Report()
        capacities: dict[str, Any] = {}
        left, right = (self._changes(instance, side, capacities, report) for side in ("left", "right"))
        report.raise_if_unresolved()
        reading = edited(instance, left, right, capacities, list_back="list_back" in request.form)
        return reading, Renames(left.rename, right.rename)

    def _changes(self, instance: Instance, side: SideName, capacities: dict[str, Any], report: Report) -> SideChanges:
        (own, other), edits = sides_of(instance, side), self.of(side)
        theirs = self.of("right" if side == "left" and instance.two_sided else "left")
        # A list may use either name of someone who is being renamed.
        former = {row.name: other.names[n] for n, row in theirs.changed.items() if row.name not in other.numbers}
        others = NameIndex([*other.names, *former, *(row.name for row in theirs.added)], other.label)
        members = members_numbered(instance, side, list(edits.changed))
        rows = [(member.name, Row.of(member), edits.changed[member.number]) for member in members]
        taken = NameIndex([*own.names, *(row.name for row in edits.added)], own.label)
        for row in edits.added:
            if not row.name or any(row.name in group for group in taken.lookalikes()):
                fault = f"{quoted(row.name)} is already among" if row.name else "A name is missing for one of"
                report.refuse(Problem(f"{fault} the {own.label}."))
            rows.append((row.name, Row(name=row.name, choices="\n"), row))
        lists: dict[str, Any] = {}
        periods: dict[str, dict[str, Any]] = {}

        def ranking(text: str) -> list[list[str]] | None:
            ties = list_from_text(text, others)
            return ties and [[former.get(choice, choice) for choice in tie] for tie in ties]

        for name, before, row in rows:
            if row.choices != before.choices and not row.remove:
                with report.collecting():
                    lists[name] = ranking(row.choices)
            if row.by_period != before.by_period and not row.remove:
                with report.collecting():
                    if "" in row.by_period:
                        raise InputError(f"Say which period the other list of {quoted(name)} is for.")
                    periods[name] = {period: ranking(text) for period, text in row.by_period.items()}
            if row.capacity != before.capacity and not row.remove:
                is_whole = row.capacity.isdecimal() and len(row.capacity) < 30
                capacities[name] = int(row.capacity) if is_whole else row.capacity
        remove = [name for name, _, row in rows if row.remove]
        rename = {name: row.name for name, before, row in rows if row.name != before.name and not row.remove}
        label = request.form.get(f"{side}_label", "").strip() or None
        return SideChanges(lists, remove, rename, label, periods=periods)
