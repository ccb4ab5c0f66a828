"""`stablerota generate`."""

import json

import click

from stablerota.examples import ALL_EXAMPLES, load_example
from stablerota.families import FAMILIES, correlated

_FAMILY_HELP = "\n\n".join(f"{name}: {family.__doc__}" for name, family in FAMILIES.items())


@click.command("generate", epilog=f"{_FAMILY_HELP}\n\nexample: A built-in example, one of {', '.join(ALL_EXAMPLES)}.")
@click.argument("family", type=click.Choice([*FAMILIES, "example"]), metavar="FAMILY")
@click.argument("size")
@click.argument("seed", type=click.IntRange(min=0), default=0)
@click.option("--correlation", type=click.FloatRange(0, 1), help="For the correlated family. Default 0.5.")
@click.option("--rules", is_flag=True, help="For an example: write the rules for its rota instead.")
def generate(family: str, size: str, seed: int, correlation: float | None, rules: bool) -> None:
    """Write an instance of a family as JSON. For `example`, give its name in place of SIZE."""
    if correlation is not None and family != "correlated":
        raise click.UsageError("--correlation is only for the correlated family.")
    if rules and family != "example":
        raise click.UsageError("--rules is only for an example.")
    if family == "example":
        name = click.Choice(list(ALL_EXAMPLES))(size)
        if rules:
            click.echo(json.dumps({"rules": list(ALL_EXAMPLES[name].rules)}))
            return
        instance = load_example(name)
    elif correlation is not None:
        instance = correlated(click.INT(size), seed, correlation)
    else:
        instance = FAMILIES[family](click.INT(size), seed)
    click.echo(json.dumps(instance.to_dict()))
