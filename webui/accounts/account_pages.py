"""A user's own account: quota, API tokens and password."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.accounts.quotas import quota_of
from models.accounts.tokens import add_token, list_tokens, revoke_token
from stablerota.errors import InputError
from webui.access import account_id
from webui.accounts.passwords import change_own_password
from webui.errors import problems_of
from webui.service import database

blueprint = Blueprint("account", __name__)


@blueprint.get("/account")
def show() -> str:
    return _page()


@blueprint.post("/account/password")
def password() -> ResponseReturnValue:
    try:
        if request.form.get("new") != request.form.get("again"):
            raise InputError("The two new passwords differ.")
        change_own_password(request.form.get("current", ""), request.form.get("new", ""))
    except InputError as error:
        return _page(problems=problems_of(error)), 422
    flash("Your password is changed, and your other browsers are logged out.", "success")
    return redirect(url_for(".show"), 303)


@blueprint.post("/account/tokens")
def new_token() -> ResponseReturnValue:
    try:
        with database().write() as session:
            _, secret = add_token(session, account_id(), request.form.get("name", ""))
    except InputError as error:
        return _page(problems=problems_of(error)), 422
    # The page is sent at once, because after a redirect the secret would have to travel in the cookie.
    return _page(secret=secret)


@blueprint.post("/account/tokens/<int:token_id>/revoke")
def revoke(token_id: int) -> ResponseReturnValue:
    with database().write() as session:
        revoke_token(session, account_id(), token_id)
    flash("The token is revoked.", "success")
    return redirect(url_for(".show"), 303)


def _page(**extra: object) -> str:
    with database().read() as session:
        tokens = list_tokens(session, account_id())
        quota = quota_of(session, account_id())
    return render_template("accounts/account.html", tokens=tokens, quota=quota, **extra)
