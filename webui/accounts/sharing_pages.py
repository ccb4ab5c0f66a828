"""Sharing an instance, a job or a rota with other accounts."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.accounts.sharing import share, shared_with, unshare
from stablerota.errors import InputError
from webui.access import managed_item
from webui.errors import problems_of
from webui.service import database

blueprint = Blueprint("sharing", __name__)

_ADDRESS = "/<any(instances, jobs, rotas):what>/<int:item_id>/sharing"


@blueprint.route(_ADDRESS, methods=["GET", "POST"])
def show(what: str, item_id: int) -> ResponseReturnValue:
    item = managed_item(what, item_id)
    problems = []
    if request.method == "POST":
        may_plan = request.form.get("access") == "plan"
        try:
            with database().write() as session:
                user = share(session, item, request.form.get("name", ""), may_plan=may_plan)
        except InputError as error:
            problems = problems_of(error)
        else:
            flash(f"{user.name} can now {'plan' if may_plan else 'read'} this.", "success")
            return redirect(url_for(".show", what=what, item_id=item_id), 303)
    with database().read() as session:
        users = shared_with(session, item)
    page = render_template("accounts/sharing.html", what=what, item=item, users=users, problems=problems)
    return page, 422 if problems else 200


@blueprint.post(f"{_ADDRESS}/<int:user_id>/stop")
def stop(what: str, item_id: int, user_id: int) -> ResponseReturnValue:
    item = managed_item(what, item_id)
    with database().write() as session:
        unshare(session, item, user_id)
    return redirect(url_for(".show", what=what, item_id=item_id), 303)
