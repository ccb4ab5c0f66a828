"""Sharing instances, jobs and rotas."""

from typing import Any, Literal

from apiflask import APIBlueprint
from pydantic import Field

from models.accounts.sharing import share, shared_with, unshare
from models.tables.accounts import User
from webui.access import managed_item
from webui.schemas import Body, Reply
from webui.service import database

blueprint = APIBlueprint("api_sharing", __name__, tag="Sharing")

Access = Literal["read", "plan"]


class NewShare(Body):
    name: str
    access: Access = Field(default="read", description="A rota can also be shared with a planner, to plan.")


class ShareReply(Reply):
    id: int
    name: str


class RotaShareReply(ShareReply):
    access: Access


class Readers(Reply):
    users: list[ShareReply]


class RotaReaders(Reply):
    users: list[RotaShareReply]


def _share_fields(user: User, may_plan: bool) -> dict[str, Any]:
    return {"id": user.id, "name": user.name, "access": "plan" if may_plan else "read"}


def _add_routes(what: str, share_schema: type[Reply], list_schema: type[Reply]) -> None:
    """Add the routes that list, add and remove shares. `what` is "instances", "jobs" or "rotas"."""
    address = f"/{what}/<int:item_id>/shares"

    @blueprint.get(address, endpoint=f"list_{what}")
    @blueprint.output(list_schema)
    def list_readers(item_id: int) -> dict[str, Any]:
        """The accounts that this is shared with."""
        item = managed_item(what, item_id)
        with database().read() as session:
            return {"users": [_share_fields(user, may_plan) for user, may_plan in shared_with(session, item)]}

    @blueprint.post(address, endpoint=f"share_{what}")
    @blueprint.input(NewShare)
    @blueprint.output(share_schema, 201)
    def add_reader(item_id: int, json_data: NewShare) -> dict[str, Any]:
        """Let the account with this name read it."""
        item = managed_item(what, item_id)
        may_plan = json_data.access == "plan"
        with database().write() as session:
            user = share(session, item, json_data.name, may_plan=may_plan)
            return _share_fields(user, may_plan)

    @blueprint.delete(f"{address}/<int:user_id>", endpoint=f"unshare_{what}")
    @blueprint.output({}, 204)
    def remove_reader(item_id: int, user_id: int) -> str:
        """Stop sharing it with an account."""
        item = managed_item(what, item_id)
        with database().write() as session:
            unshare(session, item, user_id)
        return ""


_add_routes("instances", ShareReply, Readers)
_add_routes("jobs", ShareReply, Readers)
_add_routes("rotas", RotaShareReply, RotaReaders)
