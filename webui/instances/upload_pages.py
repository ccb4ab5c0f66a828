"""Uploading preferences: questions, problems, a preview, and only then saving."""

from typing import Any

from flask import Response, render_template, request
from flask.typing import ResponseReturnValue

from stablerota.base.limits import MAX_UPLOAD_BYTES
from stablerota.errors import StablerotaError
from stablerota.formats import Reading, read_sources
from stablerota.formats.write.templates import TEMPLATES
from stablerota.preferences.side import DEFAULT_LABELS
from stablerota.rota import Rules
from webui.access import instance_or_404
from webui.instances.members import MemberWindow, member_page
from webui.instances.pages import blueprint, next_step
from webui.instances.poll_names import names_for_poll
from webui.instances.store import name_after, save, send_mapping
from webui.instances.upload_form import UploadForm

# Members of each side whose lists the preview shows.
_MEMBERS_PREVIEWED = 8


@blueprint.route("/instances/new", methods=["GET", "POST"])
def new() -> ResponseReturnValue:
    if request.method != "POST":
        return _page(UploadForm())
    form = UploadForm.submitted()
    if not form.sources and not form.problems:
        if "remove" in request.form:
            return _page(form)
        form.problems.append("Choose a file, or paste some cells.")
    if form.problems:
        return _page(form), 422
    try:
        reading = read_sources(form.sources, form.options(), log=form.tables.log)
    except StablerotaError as error:
        form.problems += form.tables.note_refusal(error)
        return _page(form), 422
    if request.form.get("save") != form.fingerprint():
        return _page(form, **_preview(form, reading))
    row = save(reading, request.form.get("name") or name_after(form.sources))
    form.discard_files()
    return next_step(row)


@blueprint.get("/instances/<int:instance_id>/mapping.json")
def mapping(instance_id: int) -> Response:
    return send_mapping(instance_or_404(instance_id))


def _preview(form: UploadForm, reading: Reading) -> dict[str, Any]:
    instance = reading.instance
    labels = {"left": instance.left.label, "right": instance.right.label}
    for side, suggestion in reading.suggested_labels.items():
        if labels[side] == DEFAULT_LABELS[side]:
            labels[side] = suggestion
    return {
        "reading": reading,
        "labels": labels,
        "samples": [member_page(instance, MemberWindow(side=side), _MEMBERS_PREVIEWED) for side in instance.sides],
        "rules": [rule.describe() for rule in Rules.from_dict({"rules": reading.rules}).rules],
        "name": name_after(form.sources),
    }


def _page(form: UploadForm, **preview: Any) -> str:
    like = None if form.sources else request.values.get("like", type=int)
    return render_template(
        "instances/new.html",
        form=form,
        like=like and instance_or_404(like),
        poll=names_for_poll(form.tables.log),
        templates=TEMPLATES,
        most_megabytes=MAX_UPLOAD_BYTES // 2**20,
        **preview,
    )
