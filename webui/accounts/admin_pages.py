"""The admin's pages: the state of the service, and its accounts."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.accounts.quotas import quota_of
from models.accounts.tokens import list_tokens, revoke_token
from models.accounts.users import get_user, list_users, remove_user
from models.jobs.control import list_jobs
from models.jobs.status import service_status
from models.tables.jobs import ACTIVE, Job
from stablerota.errors import StablerotaError
from webui.access import admin_only
from webui.accounts.user_admin import NewUser, UserChanges, change_user, create_user
from webui.errors import problems_of, status_of
from webui.schemas import parse
from webui.service import database, service
from worker.health import readiness

blueprint = Blueprint("admin", __name__)


@blueprint.get("/admin")
@admin_only
def index() -> str:
    parts = readiness(database())
    # Workers are left out here, because the page has a section of its own for them.
    problems = [f"{part.capitalize()}: {problem}" for part, problem in parts.items() if problem and part != "workers"]
    with database().read() as session:
        status = service_status(session)
        jobs = list_jobs(session, Job.state.in_(ACTIVE))
    return render_template("accounts/service.html", status=status, jobs=jobs, problems=problems)


@blueprint.route("/admin/users", methods=["GET", "POST"])
@admin_only
def users() -> ResponseReturnValue:
    problems = []
    status = 200
    if request.method == "POST":
        try:
            added = create_user(parse(NewUser, request.form))
            flash(f"{added.name} can now log in.", "success")
            return redirect(url_for(".users"), 303)
        except StablerotaError as error:
            problems = problems_of(error)
            status = status_of(error)
    with database().read() as session:
        accounts = [(account, quota_of(session, account.id)) for account in list_users(session)]
    return render_template("accounts/users.html", accounts=accounts, problems=problems), status


@blueprint.route("/admin/users/<int:user_id>", methods=["GET", "POST"])
@admin_only
def user(user_id: int) -> ResponseReturnValue:
    with database().read() as session:
        account = get_user(session, user_id)
        tokens = list_tokens(session, user_id)
    problems = []
    status = 200
    if request.method == "POST":
        try:
            typed = parse(UserChanges, request.form)
            # The copy counts every field as given, so that a blank quota goes back to the one in the settings.
            change_user(user_id, UserChanges(**dict(typed)))
            flash(f"The account of {account.name} is changed.", "success")
            return redirect(url_for(".users"), 303)
        except StablerotaError as error:
            problems = problems_of(error)
            status = status_of(error)
    page = render_template(
        "accounts/user.html", account=account, tokens=tokens, settings=service().settings, problems=problems
    )
    return page, status


@blueprint.post("/admin/users/<int:user_id>/remove")
@admin_only
def remove(user_id: int) -> ResponseReturnValue:
    with database().write() as session:
        remove_user(session, user_id)
    flash("The account is removed. Its preferences and runs are still here.", "success")
    return redirect(url_for(".users"), 303)


@blueprint.post("/admin/users/<int:user_id>/tokens/<int:token_id>/revoke")
@admin_only
def revoke(user_id: int, token_id: int) -> ResponseReturnValue:
    with database().write() as session:
        revoke_token(session, user_id, token_id)
    flash("The token is revoked.", "success")
    return redirect(url_for(".user", user_id=user_id), 303)
