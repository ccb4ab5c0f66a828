"""Instances and jobs for the tests."""

import json
from html.parser import HTMLParser
from types import SimpleNamespace

from werkzeug.datastructures import MultiDict

from stablerota.families import blocks
from tests.conftest import run_jobs, store

API = "/api/v1"


def opposed(people, places, labels=("Staff", "Wards")):
    """Each side's first choices are the other's last, so there are as many disjoint matchings as people."""
    size = len(people)
    return {
        "labels": dict(zip(("left", "right"), labels, strict=True)),
        "left": {name: [places[(i + j) % size] for j in range(size)] for i, name in enumerate(people)},
        "right": {name: [people[(i + j + 1) % size] for j in range(size)] for i, name in enumerate(places)},
    }


THREE = opposed(["Ann", "Bo", "Cy"], ["ICU", "ER", "Lab"])


def start(client, instance_id, kind, **options):
    response = client.post(f"{API}/jobs", json={"instance": instance_id, "kind": kind, **options})
    assert response.status_code == 202, response.text
    return response.json["id"]


def finished(client, database, instance=None, kind="enumerate", **options):
    """The id of a job that the client owns and that has run. Without an instance, it has 100 chains."""
    instance_id = store(database, instance or blocks(2), owner_id=client.user and client.user.id)
    job_id = start(client, instance_id, kind, **options)
    run_jobs(database)
    return job_id


def json_lines(response):
    return [json.loads(line) for line in response.text.splitlines()]


class Html(HTMLParser):
    """A page's text with single spaces, its elements as (tag, attributes), and the cells of its tables' rows."""

    def __init__(self, response):
        super().__init__()
        self.elements = []
        self.rows = []
        self._text = []
        self._cell = None
        self.feed(response.text)
        self.text = " ".join("".join(self._text).split())

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self._cell = len(self._text)
        elif tag == "small":
            self._text.append(" ")

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.rows[-1].append(" ".join("".join(self._text[self._cell :]).split()))

    def handle_data(self, data):
        self._text.append(data)

    def all(self, tag, **wanted):
        return [found for name, found in self.elements if name == tag and wanted.items() <= found.items()]

    @property
    def forms(self):
        """Each form's attributes, the fields that it sends untouched, and its other controls."""
        forms = []
        select = None
        for tag, found in self.elements:
            if tag == "form":
                forms.append(SimpleNamespace(attributes=found, fields=MultiDict(), others=[]))
            elif tag == "select":
                select = found.get("name")
            elif tag == "option" and select:
                forms[-1].fields.add(select, found.get("value", ""))
                select = None
            elif tag in ("input", "textarea", "button") and "name" in found and "form" not in found:
                optional = tag == "button" or found.get("type") in ("checkbox", "radio", "file")
                if optional and "checked" not in found:
                    forms[-1].others.append(found)
                else:
                    forms[-1].fields.add(found["name"], found.get("value", ""))
        return forms

    def link(self, rel):
        return next((found["href"] for found in self.all("a", rel=rel)), None)
