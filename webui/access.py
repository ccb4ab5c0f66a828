"""Who is asking, and what they may see and change.

The *viewer* is the account that makes the request, and a *stranger* is anyone who is not logged in. An account's role
is "member", "planner" or "admin". A service without accounts treats every request as coming from `SINGLE_USER`.

The decorators here mark a route, and `webui.guards` enforces the mark before the view runs. A route needs a login
unless it is marked `public` or `by_link`. A route with a `rota_id` is for those who may plan that rota, unless it is
marked `rota_readers`. A view checks access to an instance or a job itself, with `instance_or_404` or `job_or_404`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import abort, current_app, g, request, session

from models.accounts.sharing import Shareable, is_planned_by, is_visible_to, visible_to
from models.accounts.tokens import token_holder
from models.accounts.users import has_accounts
from models.db.database import EVERYTHING, Filter, find
from models.instances.store import get_instance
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
# The key under which the session cookie holds the secret of a login.
LOGIN_KEY = "login"


@dataclass(frozen=True)
class Viewer:
    """The account that makes a request."""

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
        """Whether this viewer may share or delete the item. Someone who no longer plans cannot manage a rota."""
        if self.is_admin:
            return True
        needs_planner = isinstance(item, StoredRota) or (isinstance(item, Job) and item.kind == "rota")
        return item.owner_id == self.id and (self.may_plan or not needs_planner)


SINGLE_USER = Viewer(id=None, name="", role="admin")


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
    """Close a route to all but planners and admins. Put it below the route's decorator."""
    view.__dict__["access"] = "planner"
    return view


def rota_readers(view: View) -> View:
    """Open a rota's route to everyone that the rota is shared with. Put it below the route's decorator."""
    view.__dict__["access"] = "reader"
    return view


def require_access(access: str, path_arguments: Mapping[str, Any]) -> None:
    """Refuse the viewer unless the route is for them. `access` is the route's mark, from `access_of`."""
    if access == "admin":
        require_admin()
    elif access == "planner":
        require_planner()
    if "rota_id" in path_arguments:
        require_rota(path_arguments["rota_id"], change=access != "reader")
    elif access == "reader":
        require_rota_reader()


def access_of(endpoint: str) -> str:
    """Return the mark that a decorator above put on a route, or "login" if it has none."""
    return getattr(current_app.view_functions[endpoint], "access", "login")


def is_api() -> bool:
    return request.path.startswith("/api/")


def identify() -> Viewer | None:
    """Find the account behind this request's token or cookie. Return None for a stranger."""
    authorization = request.authorization
    # A wrong token never falls back on the cookie.
    if authorization and authorization.type == "bearer":
        secret = authorization.token
        kind = TokenKind.API
    else:
        secret = session.get(LOGIN_KEY)
        kind = TokenKind.LOGIN
    with database().read() as db:
        user = token_holder(db, secret, kind) if secret else None
        if user:
            return Viewer(user.id, user.name, user.role, by_token=kind is TokenKind.API)
        return None if has_accounts(db) else SINGLE_USER


def viewer() -> Viewer:
    """Return who is making this request, or answer 401 to a stranger."""
    who: Viewer | None = g.get("viewer")
    if who is None:
        abort(401, "Log in, or send an API token in the header Authorization: Bearer TOKEN.")
    return who


def require_admin() -> None:
    if not viewer().is_admin:
        abort(403, "Only an admin can do this.")


def require_planner() -> None:
    if not viewer().may_plan:
        abort(403, "Only a planner or an admin can do this.")


def account_id() -> int:
    """Return the viewer's id, or answer 409 if the service has no accounts."""
    user_id = viewer().id
    if user_id is None:
        abort(409, "This service has no accounts. To make the first one, run: stablerota user add NAME")
    return user_id


def visible(table: type[Shareable]) -> Filter:
    """Return the filter that keeps the instances, jobs or rotas that the viewer may read."""
    who = viewer()
    return EVERYTHING if who.is_admin or who.id is None else visible_to(table, who.id)


def may_see(item: Shareable) -> bool:
    """Whether the viewer may read an instance, a job or a rota."""
    who = viewer()
    if who.is_admin or who.id is None or item.owner_id == who.id:
        return True
    with database().read() as db:
        return is_visible_to(db, item, who.id)


def may_change(rota: StoredRota) -> bool:
    """Whether the viewer may plan, edit and publish the rota."""
    who = viewer()
    if who.id is None or who.manages(rota):
        return True
    with database().read() as db:
        return is_planned_by(db, rota, who.id)


def reads_rotas() -> bool:
    """Whether the viewer has any rotas to read. Planners do, and so do members with whom one is shared."""
    if viewer().may_plan:
        return True
    rotas = visible(StoredRota)
    with database().read() as db:
        return bool(list_rotas(db, rotas, limit=1))


def require_rota_reader() -> None:
    if not reads_rotas():
        abort(403, "Rotas are for planners and admins, and none has been shared with you.")


def require_rota(rota_id: int, *, change: bool = False, manage: bool = False) -> StoredRota:
    """Return a rota that the viewer may read, or refuse the request.

    With `change` the viewer must also plan the rota. With `manage` they must also be allowed to share or delete it.
    """
    require_rota_reader()
    with database().read() as db:
        row = find(db, StoredRota, rota_id)
    rota = _require_allowed(row, f"rota {rota_id}", manage=False)
    if (change or manage) and not may_change(rota):
        abort(403, f"You can read rota {rota_id}, but not change it. Ask its owner or an admin.")
    if manage and not viewer().manages(rota):
        abort(403, f"Only the owner of rota {rota_id}, or an admin, can share or delete it.")
    return rota


def instance_or_404(instance_id: int, *, manage: bool = False) -> StoredInstance:
    """Return an instance that the viewer may read.

    With `manage` they must also be allowed to rename, share or delete it.
    """
    with database().read() as db:
        row = get_instance(db, instance_id)
    return _require_allowed(row, f"instance {instance_id}", manage)


def job_or_404(job_id: int, *, manage: bool = False, brief: bool = False) -> Job:
    """Return a job that the viewer may read.

    With `manage` they must also be allowed to control, share or delete it. With `brief`, only the columns that are
    needed to page through its chains are loaded.
    """
    with database().read() as db:
        row = get_job(db, job_id, brief=brief)
    return _require_allowed(row, f"job {job_id}", manage)


def require_resumable(job_id: int) -> None:
    """Refuse the request unless the viewer may resume the job.

    A re-plan reads its rota and replaces the draft, so only someone who still plans that rota may resume it.
    """
    job = job_or_404(job_id, manage=True)
    if "rota" in job.options:
        require_rota(job.options["rota"], change=True)


def managed_item(what: str, item_id: int) -> Shareable:
    """Return an item that the viewer may share. `what` is "instances", "jobs" or "rotas", as in an address."""
    if what == "rotas":
        return require_rota(item_id, manage=True)
    if what == "jobs":
        return job_or_404(item_id, manage=True)
    return instance_or_404(item_id, manage=True)


def _require_allowed(item: Item | None, description: str, manage: bool) -> Item:
    # A hidden item gets the same answer as a missing one, so that nobody can tell that it exists.
    if item is None or not may_see(item):
        abort(404, f"There is no {description} that you can see. It may have been deleted, or not be shared with you.")
    if manage and not viewer().manages(item):
        abort(403, f"You can read {description}, but not change it. Ask its owner or an admin.")
    return item
