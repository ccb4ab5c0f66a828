"""The `serve` command."""

import errno
import signal
import socket
from contextlib import ExitStack, closing, suppress

import click

from cli.service.supervisor import supervised_worker
from models.errors import SetupError
from models.settings import load_settings
from worker.logs import configure_logs

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@click.command("serve")
@click.option("--host", default="127.0.0.1", show_default=True, help="Any other than loopback needs an account.")
@click.option("--port", default=8000, show_default=True, type=click.IntRange(0, 65535), help="0 picks a free port.")
@click.option("--no-worker", is_flag=True, help="Leave the jobs to `stablerota worker` processes.")
def command(host: str, port: int, no_worker: bool) -> None:
    """Bring the database up to date, then run the web application and a worker until Ctrl-C."""
    # These are imported here so that `serve --help` and mistakes in the flags need not wait for them.
    from models.db.database import Database
    from models.db.schema import migrate
    from webui.app import create_app
    from webui.operations.startup import prepare
    from webui.server.connections import web_server

    settings = load_settings()
    configure_logs(settings)
    for signal_number in _STOP_SIGNALS:
        signal.signal(signal_number, _stop)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        with closing(Database(settings)) as database:
            migrate(database)
            prepare(settings, database, host)
        # The port is taken before the worker starts, so that no worker is started if the port is in use.
        listener = stack.enter_context(_listen(host, port))
        if not no_worker:
            stack.enter_context(supervised_worker())
        server = web_server(create_app(settings))
        url_host = f"[{host}]" if ":" in host else host
        bound_port = listener.getsockname()[1]
        click.echo(f"stablerota is at http://{url_host}:{bound_port} (Ctrl-C stops it)")
        click.echo(f"Its data is in {database.address}", err=True)
        server.run([listener])


def _stop(*_: object) -> None:
    # Further signals are ignored, so that a second Ctrl-C cannot cut the clean-up short.
    for signal_number in _STOP_SIGNALS:
        signal.signal(signal_number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SetupError(f"Port {port} is in use. Stop what is using it, or choose another with --port.") from None
        raise SetupError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
