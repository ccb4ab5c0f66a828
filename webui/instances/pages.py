"""The list of instances, and an instance's own page."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.instances.store import list_instances, rename_instance
from models.jobs.control import list_jobs
from models.rotas.store import list_rotas
from models.tables.instances import StoredInstance
from models.tables.jobs import Job
from models.tables.rotas import StoredRota
from stablerota.examples import ALL_EXAMPLES
from stablerota.formats.csv_export import csv_omissions
from stablerota.formats.reading import MAIN_LISTS_NOTE
from webui.access import instance_or_404, viewer, visible
from webui.instances.members import MemberWindow, member_page
from webui.instances.store import instance_page, remove, save_example, send_instance, send_template, stored_mapping
from webui.mappings import kept_files
from webui.schemas import Listing, parse
from webui.service import database, service

blueprint = Blueprint("instances", __name__)
# Members whose lists one page shows.
_MEMBERS_A_PAGE = 25
# Earlier and later versions that an instance's page links to.
_VERSIONS_SHOWN = 20
# How many of its newest rotas, and of its newest jobs, an instance's page lists.
_NEWEST_SHOWN = 8


@blueprint.app_template_global()
def main_lists_note(row: StoredInstance) -> str:
    """Return the note that only the main lists are used, if the instance has it."""
    return MAIN_LISTS_NOTE if MAIN_LISTS_NOTE in row.notes else ""


def next_step(row: StoredInstance, start_at_once: bool = False) -> ResponseReturnValue:
    """Redirect to what the user came to do with the instance, or else to its page.

    With `start_at_once`, a solve, a count or an enumeration starts without showing its form.
    """
    goal = request.form.get("goal")
    if goal == "rota" and viewer().may_plan:
        return redirect(url_for("rotas.new", instance_id=row.id), 303)
    if goal in ("solve", "count", "enumerate"):
        # After a 307 the browser posts again, which starts the job with its defaults.
        return redirect(url_for("start.form", instance_id=row.id, kind=goal), 307 if start_at_once else 303)
    return redirect(url_for("instances.show", instance_id=row.id), 303)


@blueprint.get("/instances")
def index() -> str:
    kept_files.sweep()
    rows, next_before = instance_page(parse(Listing, request.args))
    return render_template("instances/index.html", rows=rows, next_before=next_before, examples=ALL_EXAMPLES)


@blueprint.post("/examples/<key>")
def example(key: str) -> ResponseReturnValue:
    return next_step(save_example(key), start_at_once=True)


@blueprint.get("/templates/<key>")
def template(key: str) -> Response:
    return send_template(key)


@blueprint.get("/instances/<int:instance_id>")
def show(instance_id: int) -> str:
    row = instance_or_404(instance_id)
    window = parse(MemberWindow, request.args)
    instance = service().instance(instance_id)
    is_parent_or_child = (StoredInstance.parent_id == row.id) | (StoredInstance.id == (row.parent_id or 0))
    job_listing = Listing(limit=_NEWEST_SHOWN)
    its_jobs = visible(Job) & (Job.instance_id == row.id)
    with database().read() as session:
        versions = list_instances(session, visible(StoredInstance) & is_parent_or_child, limit=_VERSIONS_SHOWN)
        rotas = list_rotas(session, visible(StoredRota), instance=row.id, limit=_NEWEST_SHOWN)
        jobs, more_jobs = job_listing.split(list_jobs(session, its_jobs, limit=job_listing.rows_to_fetch))
    return render_template(
        "instances/show.html",
        row=row,
        instance=instance,
        window=window,
        listed=member_page(instance, window, _MEMBERS_A_PAGE),
        versions=versions,
        csv_omissions=csv_omissions(instance),
        has_mapping=bool(stored_mapping(row).tables),
        rotas=rotas,
        jobs=jobs,
        more_jobs=more_jobs,
    )


@blueprint.get("/instances/<int:instance_id>/export.<any(json, xlsx, csv):extension>")
def export(instance_id: int, extension: str) -> Response:
    return send_instance(instance_or_404(instance_id), extension)


@blueprint.post("/instances/<int:instance_id>/rename")
def rename(instance_id: int) -> ResponseReturnValue:
    instance_or_404(instance_id, manage=True)
    with database().write() as session:
        rename_instance(session, instance_id, request.form.get("name", ""))
    return redirect(url_for(".show", instance_id=instance_id), 303)


@blueprint.post("/instances/<int:instance_id>/delete")
def delete(instance_id: int) -> ResponseReturnValue:
    row = remove(instance_id)
    flash(f"Deleted “{row.name}” and its runs.", "success")
    return redirect(url_for(".index"), 303)
