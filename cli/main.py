"""The `stablerota` command. A subcommand's module loads only when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import click

from stablerota.errors import StablerotaError

# For each command: the module that holds a Click command of that name, and its summary in the help.
_COMMANDS = {
    "serve": ("cli.service.serve", "Start the web application and a worker."),
    "rota": ("cli.rota.plan", "Plan a rota for any number of periods."),
    "check": ("cli.rota.check", "Audit a rota that was made elsewhere."),
    "solve": ("cli.chains.solve", "Find the most stable matchings that share no pair."),
    "count": ("cli.chains.count", "Count the longest chains without listing them."),
    "enumerate": ("cli.chains.enumerate", "List every longest chain, or draw some at random."),
    "convert": ("cli.instances.convert", "Read preference files and write the instance."),
    "mapping": ("cli.instances.mapping", "Print what each sheet and column is taken for."),
    "generate": ("cli.instances.generate", "Write a random or structured instance."),
    "study": ("cli.chains.study", "Measure random instances by size."),
    "worker": ("cli.service.worker", "Run jobs from the queue."),
    "migrate": ("cli.service.migrate", "Create the database, or bring it up to date."),
    "user": ("cli.service.user", "Manage accounts and API tokens."),
}


class _RefusalError(click.ClickException):
    """Prints a StablerotaError's message without a traceback."""

    exit_code = 2


def _load(name: str) -> ModuleType:
    """Import a command's module with the garbage collector off.

    Imports make many objects that never become garbage, and searching through them is a large part of a short run. So
    they are also frozen, which keeps later collections, and the one at exit, from visiting them.
    """
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)


class _LazyGroup(click.Group):
    """A group that imports a command's module only when that command is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module_name, _ = _COMMANDS[cmd_name]
        module = sys.modules.get(module_name) or _load(module_name)
        commands = (item for item in vars(module).values() if isinstance(item, click.Command))
        return next(command for command in commands if command.name == cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    def main(self, *args: Any, **options: Any) -> Any:
        # A name that the stream's encoding lacks is written as an escape, and does not end the run.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except StablerotaError as error:
            raise _RefusalError(str(error)) from error


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="stablerota")
def main() -> None:
    """Repeated stable assignment: disjoint stable matchings, their chains, and rotas."""
