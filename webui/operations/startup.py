"""What must hold before the web server listens."""

from contextlib import suppress

from models.accounts.users import add_user, has_accounts, hash_password
from models.db.database import Database
from models.errors import ConflictError, SetupError
from models.settings import PREFIX, Settings
from stablerota.errors import InputError
from webui.guards import is_loopback


def prepare(settings: Settings, database: Database, host: str) -> None:
    """Make the first admin from the settings. Without an account, refuse to serve anything but this machine."""
    with database.read() as session:
        if has_accounts(session):
            return
    if settings.admin_name or settings.admin_password:
        _add_first_admin(settings, database)
    elif settings.proxies or not is_loopback(host):
        refused = "stand behind a proxy" if settings.proxies else f"listen on {host}"
        raise SetupError(
            f"There is no account yet, so anyone could read the rankings if the service were to {refused}.\n"
            "Make an admin first:  stablerota user add NAME\n"
            f"or set {PREFIX}ADMIN_NAME and {PREFIX}ADMIN_PASSWORD."
        )


def _add_first_admin(settings: Settings, database: Database) -> None:
    names = f"{PREFIX}ADMIN_NAME and {PREFIX}ADMIN_PASSWORD"
    if not (settings.admin_name and settings.admin_password):
        raise SetupError(f"Set both {names}, or neither.")
    try:
        password_hash = hash_password(settings.admin_password.get_secret_value())
        # Another web process that starts at the same moment may add the admin first.
        with suppress(ConflictError), database.write() as session:
            add_user(session, settings.admin_name, password_hash, role="admin")
    except InputError as error:
        raise SetupError(f"{names}: {error}") from None
