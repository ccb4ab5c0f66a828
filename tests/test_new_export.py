"""A new export of a rota is one entry in `ROTA_EXPORTS` and one media type. This file adds those, and nothing else."""

import json
import subprocess
import sys
from pathlib import Path

from stablerota.base.media_types import MEDIA_TYPES
from stablerota.preferences.instance import Instance
from stablerota.publishing.exports import ROTA_EXPORTS, RotaExport
from tests.conftest import run_jobs, store

LISTS = {"left": {"Ann": ["ICU"]}, "right": {"ICU": None}}

# The command makes its flags when it is imported, so the export must be added first, in an interpreter of its own.
COMMAND_WITH_NEW_EXPORT = """
from stablerota.publishing.exports import ROTA_EXPORTS, RotaExport

ROTA_EXPORTS["txt"] = RotaExport(
    extension="txt", write=lambda timetable, details: repr(timetable.matchings).encode(), flag="text"
)

from cli.main import main

main()
"""


def test_the_command_has_a_flag_that_writes_it(tmp_path):
    lists = tmp_path / "lists.json"
    lists.write_text(json.dumps(LISTS))
    output = tmp_path / "rota.txt"
    arguments = ["rota", lists, "--periods", "1", "--mode", "stable", "--text", output]
    root = Path(__file__).parent.parent
    subprocess.run([sys.executable, "-c", COMMAND_WITH_NEW_EXPORT, *arguments], cwd=root, check=True)
    assert output.read_text() == "[{'Ann': 'ICU'}]"


def test_the_service_offers_it_as_a_download(client, database, monkeypatch):
    export = RotaExport(extension="txt", write=lambda timetable, details: repr(timetable.matchings).encode())
    monkeypatch.setitem(ROTA_EXPORTS, "txt", export)
    monkeypatch.setitem(MEDIA_TYPES, "txt", "text/plain")
    instance = store(database, Instance.from_dict(LISTS))
    client.post("/api/v1/jobs", json={"instance": instance, "kind": "rota", "periods": 1, "mode": "stable"})
    run_jobs(database)

    response = client.get("/api/v1/rotas/1/export.txt")
    assert response.text == "[{'Ann': 'ICU'}]"
    assert response.mimetype == "text/plain"
    assert response.headers["Content-Disposition"].endswith(".txt")
