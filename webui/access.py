"""Who is asking, and what they may see and change.

A route needs a login unless it is marked `public` or `by_link`. One with a `rota_id` is for those who plan that
rota, unless it is marked `rota_readers`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import abort, current_app, g, request, session

from models.accounts.sharing import Shareable, is_planned_by, is_visible_to, visible_to
from models.accounts.tokens import token_holder
from models.accounts.users import has_accounts
from models.db.database import EVERYTHING, Filter, find
from models.instances import get_instance
from models.jobs.control import get_job
from models.rotas.store import list_rotas
from models.tables.accounts import Role, TokenKind
from models.tables.instances import StoredInstance
from models.tables.jobs import Job
from models.tables.rotas import StoredRota
from webui.service import database

View = TypeVar("View", bound=Callable[..., Any])
Item = TypeVar("Item", StoredInstance, Job, StoredRota)

API_PREFIX = "/api/v1"
LOGIN_KEY = "login"


@dataclass(frozen=True)
class Viewer:
    id: int | None  # None for the single user of a service without accounts.
    name: str
    role: Role
    by_token: bool = False

    @property
    def is_admin(self) -> bool:
        return self.role == "admin"

    @property
    def may_plan(self) -> bool:
        return self.role != "member"

    def manages(self, item: Shareable) -> bool:
        """Whether they may share or delete it."""
        is_planning = isinstance(item, StoredRota) or (isinstance(item, Job) and item.kind == "rota")
        return self.is_admin or (item.owner_id == self.id and (self.may_plan or not is_planning))


SINGLE_USER = Viewer(None, "", "admin")


def public(view: View) -> View:
    """Open a route to strangers. Put it below the route's decorator."""
    view.__dict__["access"] = "public"
    return view


def by_link(view: View) -> View:
    """Open a route to whoever knows the secret in its address. No login or cookie plays a part in it."""
    view.__dict__["access"] = "link"
    return view


def admin_only(view: View) -> View:
    """Close a route to all but admins. Put it below the route's decorator."""
    view.__dict__["access"] = "admin"
    return view


def planners_only(view: View) -> View:
    """Close a route to members. Put it below the route's decorator."""
    view.__dict__["access"] = "planner"
    return view


def rota_readers(view: View) -> View:
    """Open a rota's route to everyone that the rota is shared with. Put it below the route's decorator."""
    view.__dict__["access"] = "reader"
    return view


def require_access(access: str, arguments: Mapping[str, Any]) -> None:
    """Refuse an account that a route, with this mark and these arguments, is not for."""
    if access == "admin":
        require_admin()
    elif access == "planner":
        require_planner()
    if "rota_id" in arguments:
        require_rota(arguments["rota_id"], change=access != "reader")
    elif access == "reader":
        require_rota_reader()


def access_of(endpoint: str) -> str:
    return getattr(current_app.view_functions[endpoint], "access", "login")


def is_api() -> bool:
    return request.path.startswith("/api/")


def identify() -> Viewer | None:
    """The account behind this request's token or cookie; None for a stranger."""
    bearer = request.authorization if request.authorization and request.authorization.type == "bearer" else None
    # A wrong token never falls back on the cookie.
    secret, kind = (bearer.token, TokenKind.API) if bearer else (session.get(LOGIN_KEY), TokenKind.LOGIN)
    with database().read() as db:
        if secret and (user := token_holder(db, secret, kind)):
            return Viewer(user.id, user.name, user.role, by_token=bearer is not None)
        return None if has_accounts(db) else SINGLE_USER


def viewer() -> Viewer:
    found: Viewer | None = g.get("viewer")
    if found is None:
        abort(401, "Log in, or send an API token in the header Authorization: Bearer TOKEN.")
    return found


def require_admin() -> None:
    if not viewer().is_admin:
        abort(403, "Only an admin can do this.")


def require_planner() -> None:
    if not viewer().may_plan:
        abort(403, "Only a planner or an admin can do this.")


def account_id() -> int:
    """The viewer's id, for things that make no sense without accounts."""
    if (user_id := viewer().id) is None:
        abort(409, "This service has no accounts. To make the first one, run: stablerota user add NAME")
    return user_id


def visible(table: type[Shareable]) -> Filter:
    """The filter for listing instances, jobs or rotas."""
    who = viewer()
    return EVERYTHING if who.is_admin or who.id is None else visible_to(table, who.id)


def may_see(item: Shareable) -> bool:
    who = viewer()
    if who.is_admin or who.id is None or item.owner_id == who.id:
        return True
    with database().read() as db:
        return is_visible_to(db, item, who.id)


def may_change(rota: StoredRota) -> bool:
    """Whether the viewer may plan, edit and publish it."""
    who = viewer()
    if who.id is None or who.manages(rota):
        return True
    with database().read() as db:
        return is_planned_by(db, rota, who.id)


def reads_rotas() -> bool:
    """Planners do, and members with whom one is shared."""
    if viewer().may_plan:
        return True
    rotas = visible(StoredRota)
    with database().read() as db:
        return bool(list_rotas(db, rotas, limit=1))


def require_rota_reader() -> None:
    if not reads_rotas():
        abort(403, "Rotas are for planners and admins, and none has been shared with you.")


def require_rota(rota_id: int, *, change: bool = False, manage: bool = False) -> StoredRota:
    """A rota that the viewer may read; with `change`, one that they plan; with `manage`, may share or delete."""
    require_rota_reader()
    with database().read() as db:
        found = find(db, StoredRota, rota_id)
    rota = _allowed(found, f"rota {rota_id}", manage=False)
    if (change or manage) and not may_change(rota):
        abort(403, f"You can read rota {rota_id}, but not change it. Ask its owner or an admin.")
    if manage and not viewer().manages(rota):
        abort(403, f"Only the owner of rota {rota_id}, or an admin, can share or delete it.")
    return rota


def instance_or_404(instance_id: int, *, manage: bool = False) -> StoredInstance:
    """An instance that the viewer may read; with `manage`, one that they may rename, share or delete."""
    with database().read() as db:
        row = get_instance(db, instance_id)
    return _allowed(row, f"instance {instance_id}", manage)


def job_or_404(job_id: int, *, manage: bool = False, brief: bool = False) -> Job:
    """A job that the viewer may read; with `manage`, one that they may control, share or delete."""
    with database().read() as db:
        row = get_job(db, job_id, brief=brief)
    return _allowed(row, f"job {job_id}", manage)


def require_resumable(job_id: int) -> None:
    """A re-plan reads its rota and replaces the draft, so it goes on only for someone who still plans that rota."""
    job = job_or_404(job_id, manage=True)
    if "rota" in job.options:
        require_rota(job.options["rota"], change=True)


def managed_item(what: str, item_id: int) -> Shareable:
    """`what` is "instances", "jobs" or "rotas", as in an address."""
    if what == "rotas":
        return require_rota(item_id, manage=True)
    return job_or_404(item_id, manage=True) if what == "jobs" else instance_or_404(item_id, manage=True)


def _allowed(item: Item | None, called: str, manage: bool) -> Item:
    # The same answer for what is hidden and what does not exist.
    if item is None or not may_see(item):
        abort(404, f"There is no {called} that you can see. It may have been deleted, or not be shared with you.")
    if manage and not viewer().manages(item):
        abort(403, f"You can read {called}, but not change it. Ask its owner or an admin.")
    return item
