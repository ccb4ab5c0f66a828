"""An option that is declared once reaches the command, the form, the API and the worker."""

from typing import Annotated

import click
import pytest
from click.testing import CliRunner
from flask import render_template_string
from pydantic import Field

from cli.flags import flags_of, typed_flags
from models.jobs.options import checked_options
from stablerota import families
from stablerota.errors import InputError
from stablerota.jobs.chains import SolveOptions
from stablerota.jobs.options import OfferedAs
from tests.conftest import run_jobs, store


class Extended(SolveOptions):
    patience: Annotated[float, OfferedAs("Patience")] = Field(default=2.5, ge=0, le=9, description="How long to try.")
    quietly: Annotated[bool, OfferedAs("Quietly")] = False


def test_a_new_option_becomes_a_flag_with_its_bounds_and_help():
    @click.command()
    @flags_of(Extended)
    def command(**flags):
        click.echo(Extended.parse(typed_flags(flags)).model_dump_json(exclude_unset=True))

    run = CliRunner().invoke
    assert run(command, "--patience 3 --quietly").output == '{"patience":3.0,"quietly":true}\n'
    assert "0<=x<=9" in run(command, "--patience 10").stderr
    assert "How long to try." in run(command, "--help").output


def test_a_new_option_becomes_a_field_of_the_form_and_of_the_schema(app):
    with app.test_request_context():
        template = '{% import "jobs/options.html" as options %}{{ options.fields(model, {}) }}'
        form = " ".join(render_template_string(template, model=Extended).split())
    assert 'name="patience" value="2.5"' in form
    assert 'min="0" max="9"' in form
    assert 'name="quietly"' in form
    assert Extended.values_from_form({"patience": "4", "seed": ""}) == {"patience": 4.0, "quietly": False}
    assert Extended.model_json_schema()["properties"]["patience"]["maximum"] == 9
    with pytest.raises(InputError, match="Patience must be a number"):
        Extended.values_from_form({"patience": "lots"})


def test_best_with_costs_means_the_least_cost_as_it_does_in_the_command(client, database):
    body = {"instance": store(database, families.cyclic(3)), "kind": "solve", "best": True, "costs": [["m1", "w1", 2]]}
    job = client.post("/api/v1/jobs", json=body).json
    run_jobs(database)
    assert client.get(f"/api/v1/jobs/{job['id']}").json["result"]["cost"] == 2


def test_another_aim_beside_costs_is_refused_before_it_is_queued():
    with pytest.raises(InputError, match="not both"):
        checked_options("solve", {"best": "worst", "costs": [["m1", "w1", 2]]})
