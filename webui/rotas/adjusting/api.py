"""The API for changing the draft by hand."""

from typing import Any

from apiflask import APIBlueprint
from pydantic import Field

from models.rotas import store as rotas
from models.rotas.inputs import stored_edits
from models.rotas.options import BasedOn, PeriodNumber
from models.tables.rotas import StoredRota
from stablerota.rota.model.placement import Placement
from webui.access import rota_readers
from webui.rotas import drafts
from webui.rotas.adjusting.proposals import Proposal
from webui.rotas.schemas import RotaReply, rota_reply
from webui.schemas import Body, Reply

blueprint = APIBlueprint("api_edits", __name__, tag="Rotas")

# The most cells in one request. It is enough for any change by hand, and each cell costs the web process some work.
_MOST_CELLS = 1000


class FixedCell(Body):
    person: str
    period: PeriodNumber


class Move(FixedCell):
    place: str | None = Field(description="null is no place.")


class EditRequest(Body):
    based_on: BasedOn = None
    moves: list[Move] = Field(default=[], max_length=_MOST_CELLS, description="A swap is two. Each stays fixed.")
    release: list[FixedCell] = Field(
        default=[], max_length=_MOST_CELLS, description="Re-planning may move these again."
    )
    preview: bool = Field(default=False, description="Only say what would happen.")


class EditReply(Reply):
    person: str
    period: int
    place: str | None
    was: str | None = Field(description="The place that the planner had given.")


class EditList(Reply):
    draft: int
    edits: list[EditReply] = Field(description="The cells that re-planning leaves as they are.")
    warnings: list[str] = Field(description="The capacities, lists and rules that the draft goes against.")


class EffectsReply(Reply):
    summary: str
    changes: list[dict[str, Any]] = Field(description="`period`, `person`, `before`, `after` and their ranks of those.")
    seats: list[dict[str, Any]] = Field(description="`period`, `place`, its people `before` and `after`, and `seats`.")
    broken: list[str] = Field(description="The capacities, lists, rules and wishes that this goes against.")
    mended: list[str]
    figures: dict[str, list[str]] = Field(description="Each figure that changes, before and after.")


class EditedRota(RotaReply):
    effects: EffectsReply


@blueprint.get("/rotas/<int:rota_id>/edits")
@rota_readers
@blueprint.output(EditList)
def index(rota_id: int) -> EditList:
    """List what is fixed by hand in the draft, and what that breaks."""
    rota = drafts.rota_or_404(rota_id)
    plan = rotas.draft_of(rota)
    edits = stored_edits(drafts.edits_in(plan))
    return EditList.model_validate({"draft": plan.id, "edits": edits, "warnings": drafts.warnings_of(rota)})


@blueprint.post("/rotas/<int:rota_id>/edits")
@blueprint.input(EditRequest)
@blueprint.output(EditedRota, 201)
@blueprint.doc(responses={200: "With `preview`: the same, for the draft as it was"})
def edit(rota_id: int, json_data: EditRequest) -> tuple[EditedRota, int]:
    """Make a new draft with just these changes. To undo them, choose the plan that it is `based_on` as the draft."""
    rota = drafts.rota_or_404(rota_id)
    rotas.require_draft(rota, json_data.based_on)
    moves = [Placement(move.period, move.person, move.place) for move in json_data.moves]
    released = [Placement(cell.period, cell.person, None) for cell in json_data.release]
    proposal = Proposal.of(rota, moves, released)
    effects = _effects(proposal)
    if json_data.preview:
        return _reply(rota, effects), 200
    proposal.save()
    return _reply(drafts.rota_or_404(rota_id), effects), 201


def _effects(proposal: Proposal) -> EffectsReply:
    effects = proposal.effects
    return EffectsReply(
        summary=proposal.sentence,
        changes=[change._asdict() for change in effects.changes],
        seats=[change._asdict() for change in effects.seats],
        broken=[fault.message for fault in effects.broken],
        mended=[fault.message for fault in effects.mended],
        figures={measure: list(values) for measure, values in effects.figures.items()},
    )


def _reply(rota: StoredRota, effects: EffectsReply) -> EditedRota:
    return EditedRota(**dict(rota_reply(rota)), effects=effects)
