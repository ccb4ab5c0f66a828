"""What programs can rely on, a fact to a line. `python -m tests.released.surface NAME` records it for a release."""

import inspect
import re
import sys
import tempfile
from contextlib import closing
from importlib import import_module
from pathlib import Path

import click

from cli.main import main
from models.settings import Settings
from models.tables.base import TableBase
from webui.app import create_app

HERE = Path(__file__).parent
MODULES = ("", ".families", ".formats", ".rota", ".pools", ".publishing", ".examples")
# Other modules, of which the docs show some names.
DOCUMENTED = {
    "stablerota.errors": ("InfeasibleError", "InputError", "Problem", "StablerotaError", "TooLargeError"),
    "stablerota.examples": ("load_example",),
    "stablerota.rota.reading": ("read_rota", "read_rules"),
}
QUERIED_TABLES = ("chains", "chain_spaces", "instances", "jobs", "score_runs")


def public_objects():
    """Yield the dotted path and the object of every public name of the library."""
    exported = {}
    for suffix in MODULES:
        module = f"stablerota{suffix}"
        exported[module] = getattr(import_module(module), "__all__", ())
    for module, names in (*exported.items(), *DOCUMENTED.items()):
        for name in names:
            yield f"{module}.{name}", getattr(import_module(module), name)


def surface(app, named=None):
    """Return the set of facts. If `named` is given, only those attributes of classes count."""
    return {*_library(named), *_flags(main, "stablerota"), *_service(app), *_api(app.spec)}


def _library(named):
    for path, item in public_objects():
        yield f"name {path}"
        if inspect.isfunction(item) or (inspect.isclass(item) and not issubclass(item, Exception)):
            yield from _parameters(path, item)
        if inspect.isclass(item):
            for name in {*dir(item), *getattr(item, "__dataclass_fields__", ())}:
                if not name.startswith("_") and (named is None or name in named):
                    yield f"name {path}.{name}"
                    method = getattr(item, name, None)
                    if inspect.isfunction(method):
                        yield from _parameters(f"{path}.{name}", method)


def _parameters(path, function):
    parameters = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(parameters):
        yield f"parameter {path} {parameter.name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"parameter {path} {parameter.name} at {position}"
        if isinstance(parameter.default, str | int | float):
            yield f"parameter {path} {parameter.name} = {parameter.default!r}"
    needed = [
        parameter.name
        for parameter in parameters
        if parameter.default is parameter.empty and "VAR" not in parameter.kind.name
    ]
    yield f"call {path} needs {' '.join(needed)}".strip()


def _flags(command, path):
    yield f"command {path}"
    for parameter in command.params:
        if not isinstance(parameter, click.Option):
            continue
        for flag in parameter.opts:
            yield f"flag {path} {flag}"
            yield from (f"flag {path} {flag} {choice}" for choice in getattr(parameter.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _flags(command.get_command(context, name), f"{path} {name}")


def _service(app):
    yield from (f"setting {name}" for name in Settings.model_fields)
    for table in QUERIED_TABLES:
        yield from (f"column {table}.{column.name}" for column in TableBase.metadata.tables[table].columns)
    for rule in app.url_map.iter_rules():
        paths = [re.sub(r"<(?!any)[^>]*>", "{}", rule.rule)]
        # A route with a choice of words in its path counts as one route for each word.
        while choice := re.search(r"<any\((.*?)\):\w+>", paths[0]):
            paths = [path.replace(choice[0], word.strip("'\" ")) for path in paths for word in choice[1].split(",")]
        yield from (f"route {method} {path}" for path in paths for method in rule.methods - {"HEAD", "OPTIONS"})


def _api(spec):
    def fields(schema, prefix, seen=()):
        if isinstance(schema, list):
            for each in schema:
                yield from fields(each, prefix, seen)
        elif isinstance(schema, dict):
            reference = schema.get("$ref")
            if reference and reference not in seen:
                component = spec["components"]["schemas"][reference.split("/")[-1]]
                yield from fields(component, prefix, (*seen, reference))
            yield from (f"{prefix} = {value}" for value in schema.get("enum", [schema.get("const")]) if value)
            for name, inner in schema.get("properties", {}).items():
                yield f"{prefix}.{name}"
                yield from fields(inner, f"{prefix}.{name}", seen)
            for key in ("anyOf", "oneOf", "allOf", "items", "content", "application/json", "schema"):
                yield from fields(schema.get(key), prefix, seen)

    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            route = f"api {method.upper()} {re.sub('{[^}]*}', '{}', path)}"
            yield from (f"{route} ?{each['name']}" for each in operation.get("parameters", ()) if each["in"] == "query")
            yield from fields(operation.get("requestBody"), f"{route} takes ")
            for status, response in operation["responses"].items():
                if str(status).startswith("2"):
                    yield from fields(response, f"{route} gives ")


if __name__ == "__main__":
    manual = "".join(page.read_text("utf-8") for page in Path("docs").rglob("*.md"))
    words = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]*`", manual, re.DOTALL))))
    with tempfile.TemporaryDirectory() as folder:
        application = create_app(Settings(data_dir=folder))
        with closing(application.extensions["stablerota"]), application.test_request_context():
            facts = sorted(surface(application, words))
    (HERE / f"{sys.argv[1]}.surface.txt").write_text("".join(f"{fact}\n" for fact in facts), "utf-8")
