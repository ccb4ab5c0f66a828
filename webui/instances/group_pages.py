"""Editing the groups that rules can name, into a new version."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.rotas.options import Id
from models.tables.instances import StoredInstance
from stablerota.base.names import quoted
from stablerota.errors import InputError, StablerotaError
from stablerota.formats.editing import SideChanges, edit_instance, list_as_text, list_from_text
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side, SideName
from stablerota.publishing.timetable import alphabetical
from webui.access import instance_or_404
from webui.errors import problems_of
from webui.instances.pages import blueprint
from webui.instances.store import save
from webui.names import single_spaced
from webui.schemas import Query, parse
from webui.service import service

# With more members than this on a side, their names are quicker to type or paste than to tick.
_MOST_TICKED = 80
# The same holds with more boxes than this in all of a side's groups.
_MOST_BOXES = 3000
# A member's number with more digits than this is refused without being converted.
_MOST_DIGITS = 9
# The names of this form's fields start with this. A user who came from the form for planning brings that form's fields
# along. They are carried in hidden fields, and posted back to it afterwards.
_FIELD_PREFIX = "group_"


class _PlanningOrigin(Query):
    """Whether the user came from the form for planning. `rota` is set if that form was for a re-plan."""

    planning: bool = False
    rota: Id | None = None

    def address(self, instance_id: int, edited_from: int | None = None) -> str:
        """Return the address of the rules in the form that the user came from."""
        if self.rota:
            page = url_for("rotas.replan", rota_id=self.rota, instance=instance_id, edited_from=edited_from)
        else:
            page = url_for("rotas.new", instance_id=instance_id, edited_from=edited_from)
        return f"{page}#rules"


@dataclass(frozen=True)
class _GroupRow:
    """A group as it was typed. Its members are those whose numbers are ticked and those whose names are written."""

    name: str = ""
    ticked: Sequence[str] = ()
    written: str = ""
    remove: bool = False

    @staticmethod
    def typed(key: str) -> "_GroupRow":
        form = request.form
        return _GroupRow(
            name=single_spaced(form.get(f"{_FIELD_PREFIX}name_{key}", "")),
            ticked=form.getlist(f"{_FIELD_PREFIX}ticked_{key}"),
            written=form.get(f"{_FIELD_PREFIX}written_{key}", "").strip(),
            remove=f"{_FIELD_PREFIX}remove_{key}" in form,
        )

    @property
    def is_blank(self) -> bool:
        return not (self.name or self.ticked or self.written)

    def members(self, side: Side) -> list[str]:
        for number in self.ticked:
            if not (number.isdecimal() and len(number) <= _MOST_DIGITS and int(number) < len(side)):
                raise InputError("The form is for other preferences. Open the groups again.")
        ties = list_from_text(self.written, side.index)
        # A lone "*" is read as None, and means everyone.
        written = side.names if ties is None else chain.from_iterable(ties)
        return [*(side.names[int(number)] for number in self.ticked), *written]


class _SideGroups:
    """The rows of one side: one for each group that it has, in order, and then the new ones."""

    def __init__(self, key: SideName, side: Side) -> None:
        self.key = key
        self.side = side
        # The value and label of each member's box. There are none if the names are to be written instead.
        self.boxes: list[tuple[str, str]] = []
        if len(side) <= _MOST_TICKED and len(side) * len(side.groups) <= _MOST_BOXES:
            self.boxes = [(str(number), side.names[number]) for number in alphabetical(side.names)]
        self.rows = [self._stored_row(name, members) for name, members in side.groups.items()]

        typed = [_GroupRow.typed(row_key) for row_key in request.form.getlist(f"{_FIELD_PREFIX}{key}")]
        stored_count = len(self.rows)
        # The first typed rows stand for the stored groups, and the others are new.
        self.rows[: len(typed)] = typed[:stored_count]
        self.rows += [row for row in typed[stored_count:] if not row.is_blank and not row.remove]

    def _stored_row(self, name: str, members: Sequence[int]) -> _GroupRow:
        name = single_spaced(name)
        if self.boxes:
            return _GroupRow(name, ticked=list(map(str, members)))
        return _GroupRow(name, written=list_as_text([self.side.names[member] for member in members]))

    def changes(self) -> SideChanges:
        """Check the rows, and return how they differ from the stored groups."""
        stored = self.side.named_groups
        groups: dict[str, list[str] | None] = {}
        renames = {}
        for stored_name, row in zip(stored, self.rows, strict=False):
            if row.remove:
                groups[stored_name] = None
                continue
            self._require_good_name(row, taken=())
            members = row.members(self.side)
            if set(members) != set(stored[stored_name]):
                groups[stored_name] = members
            if row.name != single_spaced(stored_name):
                renames[stored_name] = row.name
        for row in self.rows[len(stored) :]:
            self._require_good_name(row, taken=stored)
            members = row.members(self.side)
            if not members:
                raise InputError(f"Choose the members of the group {quoted(row.name)}.")
            groups[row.name] = members
        return SideChanges(rename=renames, groups=groups)

    def _require_good_name(self, row: _GroupRow, taken: Container[str]) -> None:
        """Refuse a name that is missing, that another row has too, or that is among `taken`."""
        if not row.name:
            raise InputError(f"A group of the {self.side.label} needs a name.")
        names = [other.name for other in self.rows if not other.remove]
        if names.count(row.name) > 1 or row.name in taken:
            raise InputError(f"There is already a group {quoted(row.name)} of the {self.side.label}.")


@blueprint.route("/instances/<int:instance_id>/groups", methods=["GET", "POST"])
def groups(instance_id: int) -> ResponseReturnValue:
    row = instance_or_404(instance_id)
    origin = parse(_PlanningOrigin, request.args)
    carried = _planning_fields(request.form.items(multi=True))
    if f"{_FIELD_PREFIX}save" not in request.form:
        return _page(row, origin, carried)
    instance = service().instance(instance_id)
    try:
        left, right = (side.changes() for side in _sides(instance))
        if left.groups or left.rename or right.groups or right.rename:
            reading = edit_instance(instance, left, right, capacities={})
            row = save(reading, row.name, parent=row, renames=Renames(left.rename, right.rename))
            flash(f"The groups are saved, in version {row.version} of the preferences.", "success")
    except StablerotaError as error:
        return _page(row, origin, carried, problems_of(error)), 422
    if origin.planning:
        # After a 307 the browser posts again, which fills in the form for planning as it was left.
        return redirect(origin.address(row.id, edited_from=instance_id), 307)
    return redirect(url_for(".show", instance_id=row.id, _anchor="groups"), 303)


def groups_while_planning(row: StoredInstance, rota_id: int | None, carried: Sequence[tuple[str, str]]) -> str:
    """Render the editor of groups so that it leads back to the form for planning, with the fields `carried`."""
    return _page(row, _PlanningOrigin(planning=True, rota=rota_id), _planning_fields(carried))


def _planning_fields(fields: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(name, value) for name, value in fields if not name.startswith(_FIELD_PREFIX)]


def _sides(instance: Instance) -> list[_SideGroups]:
    instance.need_two_sides("A group")
    return [_SideGroups(key, side) for key, side in instance.sides.items()]


def _page(
    row: StoredInstance, origin: _PlanningOrigin, carried: Sequence[tuple[str, str]], problems: Sequence[str] = ()
) -> str:
    return render_template(
        "instances/groups.html",
        row=row,
        sides=_sides(service().instance(row.id)),
        blank=_GroupRow(),
        address=url_for("instances.groups", instance_id=row.id, planning=origin.planning or None, rota=origin.rota),
        back=origin.planning and origin.address(row.id),
        carried=[(name, value) for name, value in carried if name != "csrf_token"],
        problems=problems,
    )
