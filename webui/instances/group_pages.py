"""Editing the groups that rules can name, into a new version."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.rotas.options import Id
from models.tables.instances import StoredInstance
from stablerota.base.names import quoted
from stablerota.errors import InputError, StablerotaError
from stablerota.formats.editing import SideChanges, edited, list_as_text, list_from_text
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side, SideName
from stablerota.publishing.timetable import alphabetical
from webui.access import instance_or_404
from webui.errors import problems_of
from webui.instances.pages import blueprint
from webui.instances.store import save
from webui.schemas import Query, parse
from webui.service import service

# Past so many members, or so many boxes in all, names are quicker typed or pasted than ticked.
_MOST_TICKED, _MOST_BOXES = 80, 3000
# Begins the name of each field of this form. Any other field belongs to the form for planning, and is handed back.
_OWN = "group_"


class _Origin(Query):
    """Whether the user came from the form for planning, and of which rota."""

    planning: bool = False
    rota: Id | None = None

    def address(self, instance_id: int, edited_from: int | None = None) -> str:
        if self.rota:
            page = url_for("rotas.replan", rota_id=self.rota, instance=instance_id, edited_from=edited_from)
        else:
            page = url_for("rotas.new", instance_id=instance_id, edited_from=edited_from)
        return f"{page}#rules"


@dataclass(frozen=True)
class _Row:
    """A group as it was typed. Its members are those ticked and those written."""

    name: str = ""
    ticked: Sequence[str] = ()
    written: str = ""
    remove: bool = False

    @staticmethod
    def typed(key: str) -> "_Row":
        name, written = (request.form.get(f"{_OWN}{part}_{key}", "") for part in ("name", "written"))
        ticked = request.form.getlist(f"{_OWN}ticked_{key}")
        return _Row(" ".join(name.split()), ticked, written.strip(), f"{_OWN}remove_{key}" in request.form)

    def members(self, side: Side) -> list[str]:
        if not all(number.isdecimal() and len(number) < 10 and int(number) < len(side) for number in self.ticked):
            raise InputError("The form is for other preferences. Open the groups again.")
        ties = list_from_text(self.written, side.index)
        written = side.names if ties is None else chain.from_iterable(ties)
        return [*(side.names[int(number)] for number in self.ticked), *written]


class _SideGroups:
    """The rows of one side: one for each group that it has, in order, and then the new ones."""

    def __init__(self, key: SideName, side: Side) -> None:
        self.key, self.side = key, side
        ticks = len(side) <= _MOST_TICKED and len(side) * len(side.groups) <= _MOST_BOXES
        self.boxes = [(str(number), side.names[number]) for number in alphabetical(side.names)] if ticks else []
        self.rows = [self._stored(name, members) for name, members in side.groups.items()]
        if keys := request.form.getlist(f"{_OWN}{key}"):
            typed, known = list(map(_Row.typed, keys)), len(self.rows)
            self.rows[: len(typed)] = typed[:known]
            self.rows += [row for row in typed[known:] if (row.name or row.ticked or row.written) and not row.remove]

    def _stored(self, name: str, members: Sequence[int]) -> _Row:
        name = " ".join(name.split())
        if self.boxes:
            return _Row(name, list(map(str, members)))
        return _Row(name, written=list_as_text([self.side.names[member] for member in members]))

    def changes(self) -> SideChanges:
        groups, rename, before = dict[str, list[str] | None](), {}, self.side.named_groups
        names = [row.name for row in self.rows if not row.remove]
        for old, row in zip(chain(before, [None] * len(self.rows)), self.rows, strict=False):
            if old is not None and row.remove:
                groups[old] = None
                continue
            if not row.name:
                raise InputError(f"A group of the {self.side.label} needs a name.")
            if names.count(row.name) > 1 or (old is None and row.name in before):
                raise InputError(f"There is already a group {quoted(row.name)} of the {self.side.label}.")
            members = row.members(self.side)
            if old is None and not members:
                raise InputError(f"Choose the members of the group {quoted(row.name)}.")
            if old is None or set(members) != set(before[old]):
                groups[old or row.name] = members
            if old is not None and row.name != " ".join(old.split()):
                rename[old] = row.name
        return SideChanges(rename=rename, groups=groups)


@blueprint.route("/instances/<int:instance_id>/groups", methods=["GET", "POST"])
def groups(instance_id: int) -> ResponseReturnValue:
    row, origin = instance_or_404(instance_id), parse(_Origin, request.args)
    carried = [(name, value) for name, value in request.form.items(multi=True) if not name.startswith(_OWN)]
    if f"{_OWN}save" not in request.form:
        return _page(row, origin, carried)
    instance = service().instance(instance_id)
    try:
        left, right = (side.changes() for side in _sides(instance))
        if left.groups or left.rename or right.groups or right.rename:
            row = save(edited(instance, left, right, {}), row.name, row, Renames(left.rename, right.rename))
            flash(f"The groups are saved, in version {row.version} of the preferences.", "success")
    except StablerotaError as error:
        return _page(row, origin, carried, problems_of(error)), 422
    if origin.planning:
        # After a 307 the browser posts again, which fills in the form for planning as it was left.
        return redirect(origin.address(row.id, edited_from=instance_id), 307)
    return redirect(url_for(".show", instance_id=row.id, _anchor="groups"), 303)


def groups_while_planning(row: StoredInstance, rota_id: int | None, carried: Sequence[tuple[str, str]]) -> str:
    """The editor, which leads back to the form for planning with the fields `carried`."""
    return _page(row, _Origin(planning=True, rota=rota_id), [each for each in carried if not each[0].startswith(_OWN)])


def _sides(instance: Instance) -> list[_SideGroups]:
    instance.need_two_sides("A group")
    return [_SideGroups("left", instance.left), _SideGroups("right", instance.right)]


def _page(
    row: StoredInstance, origin: _Origin, carried: Sequence[tuple[str, str]], problems: Sequence[str] = ()
) -> str:
    return render_template(
        "instances/groups.html",
        row=row,
        sides=_sides(service().instance(row.id)),
        blank=_Row(),
        address=url_for("instances.groups", instance_id=row.id, planning=origin.planning or None, rota=origin.rota),
        back=origin.planning and origin.address(row.id),
        carried=[(name, value) for name, value in carried if name != "csrf_token"],
        problems=problems,
    )
