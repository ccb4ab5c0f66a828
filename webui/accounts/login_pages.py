"""Logging in and out."""

from flask import Blueprint, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from models.accounts.tokens import end_login
from webui.access import LOGIN_KEY, public
from webui.accounts.passwords import authenticate, start_login
from webui.service import database

blueprint = Blueprint("login", __name__)


@blueprint.route("/login", methods=["GET", "POST"])
@public
def form() -> ResponseReturnValue:
    if g.viewer:
        return redirect(_destination(), 303)
    if request.method != "POST":
        return render_template("accounts/login.html")
    user = authenticate(request.form.get("name", ""), request.form.get("password", ""))
    if user is None:
        return render_template("accounts/login.html", problems=["The name or the password is wrong."]), 422
    start_login(user.id)
    return redirect(_destination(), 303)


@blueprint.post("/logout")
def leave() -> ResponseReturnValue:
    with database().write() as db:
        end_login(db, session.get(LOGIN_KEY, ""))
    session.clear()
    return redirect(url_for("login.form"), 303)


def _destination() -> str:
    """Return the page that asked for the login if it is on this site, and otherwise the home page."""
    wanted = request.args.get("next", "")
    # Browsers read a second slash, or a backslash after the first, as the start of another host.
    is_ours = wanted.startswith("/") and wanted[1:2] not in ("/", "\\") and wanted.isprintable()
    return wanted if is_ours else url_for("home.index")
