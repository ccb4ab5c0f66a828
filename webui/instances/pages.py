"""The list of instances, and an instance's own page."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.instances import list_instances, rename_instance
from models.rotas.store import list_rotas
from models.tables.instances import StoredInstance
from models.tables.rotas import StoredRota
from stablerota.examples import ALL_EXAMPLES
from stablerota.formats.csv_export import csv_omissions
from stablerota.formats.reading import MAIN_LISTS_NOTE
from webui.access import instance_or_404, viewer, visible
from webui.instances import kept_files
from webui.instances.members import Window, member_page
from webui.instances.store import instance_page, remove, save_example, send_instance, send_template, stored_mapping
from webui.jobs.listing import job_page
from webui.jobs.schemas import JobListing
from webui.schemas import Listing, parse
from webui.service import database, service

blueprint = Blueprint("instances", __name__)
blueprint.add_app_template_global(lambda row: MAIN_LISTS_NOTE * (MAIN_LISTS_NOTE in row.notes), "main_lists_note")


def next_step(row: StoredInstance, start_at_once: bool = False) -> ResponseReturnValue:
    """On to what the user came to do, or else to the instance's page."""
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
    rows, following = instance_page(parse(Listing, request.args))
    return render_template("instances/index.html", rows=rows, following=following, examples=ALL_EXAMPLES)


@blueprint.post("/examples/<key>")
def example(key: str) -> ResponseReturnValue:
    return next_step(save_example(key), start_at_once=True)


@blueprint.get("/templates/<key>")
def template(key: str) -> Response:
    return send_template(key)


@blueprint.get("/instances/<int:instance_id>")
def show(instance_id: int) -> str:
    row, window = instance_or_404(instance_id), parse(Window, request.args)
    instance = service().instance(instance_id)
    related = (StoredInstance.parent_id == row.id) | (StoredInstance.id == (row.parent_id or 0))
    with database().read() as session:
        versions = list_instances(session, visible(StoredInstance) & related, limit=20)
        rotas = list_rotas(session, visible(StoredRota), instance=row.id, limit=8)
    jobs, more_jobs = job_page(JobListing(instance=instance_id, limit=8))
    return render_template(
        "instances/show.html",
        row=row,
        instance=instance,
        window=window,
        listed=member_page(instance, window, 25),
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
