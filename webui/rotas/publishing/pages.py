"""Publishing a rota, revoking its link, and changing its name and dates."""

import json
from hashlib import sha256

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.errors import ConflictError
from models.rotas import store as rotas
from models.rotas.requests import names_of_periods, schedule_in
from models.tables.rotas import StoredRota
from stablerota.errors import InputError
from stablerota.rota.wording import listed
from webui.access import require_rota
from webui.addresses import links_reach_others
from webui.errors import problems_of, status_of
from webui.rotas import drafts
from webui.rotas.planning.date_fields import posted_dates
from webui.rotas.routing import blueprint
from webui.schemas import Query, parse
from webui.service import database


class _PlanToPublish(Query):
    plan: int


@blueprint.get("/rotas/<int:rota_id>/publish")
def publishing(rota_id: int) -> str:
    rota = drafts.rota_or_404(rota_id)
    affected = None
    if rota.latest and rota.has_unpublished_changes:
        affected = drafts.timetable_of(rota, None).people_changed_since(drafts.published_timetable(rota.latest))
    return render_template(
        "rotas/publish.html",
        rota=rota,
        link=drafts.link_of(rota),
        affected=affected,
        warnings=drafts.warnings_of(rota),
        noun=drafts.timetable_of(rota, None).noun if rota.draft else "place",
    )


@blueprint.post("/rotas/<int:rota_id>/publish")
def publish(rota_id: int) -> ResponseReturnValue:
    drafts.publish(drafts.rota_or_404(rota_id), parse(_PlanToPublish, request.form).plan)
    flash("Published. Send the link to everyone on the rota." if links_reach_others() else "Published.", "success")
    return redirect(url_for("rotas.publishing", rota_id=rota_id), 303)


@blueprint.post("/rotas/<int:rota_id>/revoke")
def revoke(rota_id: int) -> ResponseReturnValue:
    with database().write() as session:
        rotas.revoke_link(session, rota_id)
    flash("The link no longer works, nor do calendars that subscribed to it.", "success")
    return redirect(url_for("rotas.publishing", rota_id=rota_id), 303)


@blueprint.route("/rotas/<int:rota_id>/details", methods=["GET", "POST"])
def details(rota_id: int) -> ResponseReturnValue:
    rota = drafts.rota_or_404(rota_id)
    context = {"rota": rota, "schedule": rotas.schedule_of_rota(rota), "seen": _details_digest(rota)}
    if request.method != "POST":
        return render_template("rotas/details.html", **context)
    try:
        schedule = schedule_in(posted_dates())
        with database().write() as session:
            locked_rota = rotas.get_rota(session, rota.id, lock=True)
            if request.form.get("seen") not in (None, _details_digest(locked_rota)):
                raise ConflictError(
                    f'Someone changed the name or dates while you had this form open: it is now "{locked_rota.title}", '
                    f"with {_dates_in_words(locked_rota)}. Save again to put yours in their place."
                )
            rotas.retitle(session, rota.id, request.form.get("title") or rota.title)
            rotas.reschedule(session, rota.id, schedule)
    except (ConflictError, InputError) as error:
        return render_template("rotas/details.html", problems=problems_of(error), **context), status_of(error)
    flash("Saved. Publish again to show this on the link." if rota.link_token else "Saved.", "success")
    return redirect(url_for("rotas.grid", rota_id=rota.id), 303)


def _details_digest(rota: StoredRota) -> str:
    """Digest the title and dates, so that a posted form can tell whether they have changed since it was opened."""
    return sha256(json.dumps([rota.title, rota.schedule], sort_keys=True).encode()).hexdigest()


def _dates_in_words(rota: StoredRota) -> str:
    names = names_of_periods(rotas.schedule_of_rota(rota), rota.draft.periods if rota.draft else 1)
    return listed(names, rest="more") if names else "no dates"


@blueprint.post("/rotas/<int:rota_id>/delete")
def delete(rota_id: int) -> ResponseReturnValue:
    require_rota(rota_id, manage=True)
    with database().write() as session:
        rotas.delete_rota(session, rota_id)
    flash("The rota has been deleted, with its link and its published versions.", "success")
    return redirect(url_for("rotas.index"), 303)
