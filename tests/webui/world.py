"""A service with one of everything, in which every name is awkward."""

import sqlite3
from contextlib import closing

from tests.conftest import run_jobs, store
from tests.support.web import AWKWARD_NAMES, Client, client_of, log_in
from tests.webui.samples import API, opposed, start

MARKUP, FORMULA, TWO_LINES = AWKWARD_NAMES
TITLE = f"{FORMULA} {MARKUP} {TWO_LINES}"
INSTANCE = opposed(AWKWARD_NAMES, AWKWARD_NAMES, labels=(MARKUP, FORMULA))
PLANNERS = ("planner", "partner", "outsider")


class World:
    def __init__(self, app, database):
        self.app = app
        self.database = database
        self.stranger = client_of(app)
        self.admin = log_in(app, "admin", admin=True)
        self.owner, self.reader, self.other = (log_in(app, name) for name in (MARKUP, FORMULA, "other"))
        self.planner, self.partner, self.outsider = (log_in(app, name, planner=True) for name in PLANNERS)
        self.instance_id = store(
            database, INSTANCE, TITLE, owner_id=self.owner.user.id, notes=[TITLE], warnings=[TITLE]
        )
        # With no rota, so that its owner may delete it.
        self.spare_id = store(database, INSTANCE, TITLE, owner_id=self.owner.user.id)
        self.jobs = self._jobs()
        self.owner.post(f"{API}/instances/{self.instance_id}/shares", json={"name": "planner"})
        self.rota = self._rota()
        self.poll = self._poll()
        instances = (f"instances/{self.instance_id}", f"instances/{self.spare_id}")
        for item in (*instances, *(f"jobs/{job_id}" for job_id in self.jobs.values())):
            for name in (FORMULA, "planner", "partner"):
                self.admin.post(f"{API}/{item}/shares", json={"name": name})
        for share in ({"name": FORMULA}, {"name": "partner", "access": "plan"}):
            assert self.planner.post(f"{API}/rotas/{self.rota['id']}/shares", json=share).status_code == 201
        self.admin.post(f"{API}/jobs/{self.jobs['rota']}/shares", json={"name": MARKUP})
        names = dict.fromkeys(("admin", "owner", "reader"), TITLE) | dict.fromkeys(("other", *PLANNERS), "plain")
        self.tokens = {
            role: getattr(self, role).post(f"{API}/me/tokens", json={"name": name}).json for role, name in names.items()
        }

    def _jobs(self):
        pair = {"person": MARKUP, "place": TWO_LINES}
        jobs = {}
        for name, kind, options in (
            ("enumerate", "enumerate", {"conditions": [{"kind": "use", **pair}]}),
            ("solve", "solve", {}),
            ("count", "count", {"sample": 2}),
            ("failed", "solve", {"conditions": [{"kind": "avoid", **pair}]}),
        ):
            jobs[name] = start(self.owner, self.instance_id, kind, **options)
            run_jobs(self.database)
        return jobs

    def _rota(self):
        rules = {"rules": [{"kind": "at", "person": TWO_LINES, "place": MARKUP, "period": 1}]}
        plan = {"periods": 2, "mode": "both", "rules": rules, "title": TITLE, "start": "2027-03-01"}
        self.jobs["rota"] = start(self.planner, self.instance_id, "rota", **plan)
        self.jobs["check"] = start(self.admin, self.instance_id, "rota", check=[dict.fromkeys(AWKWARD_NAMES, MARKUP)])
        run_jobs(self.database)
        self.jobs["cancelled"] = start(self.admin, self.instance_id, "rota", **plan)
        self.admin.post(f"{API}/jobs/{self.jobs['cancelled']}/cancel", json={})
        (rota,) = self.admin.get(f"{API}/rotas").json["rotas"]
        return self.admin.post(f"{API}/rotas/{rota['id']}/publish", json={}).json

    def _poll(self):
        asked = {"people": AWKWARD_NAMES, "places": dict.fromkeys(AWKWARD_NAMES, 1), "places_rank": True}
        words = {"title": TITLE, "message": TITLE, "labels": {"left": MARKUP, "right": FORMULA}}
        periods = {"periods": 2, "start": "2027-03-01", "period_names": [MARKUP, FORMULA]}
        poll = self.planner.post(f"{API}/polls", json=asked | words | periods).json
        answer = {"ranking": [[MARKUP, TWO_LINES]], "away": [1]}
        assert (
            self.other.put(f"{API}/answers/{poll['links'][MARKUP].rpartition('/')[2]}", json=answer).status_code == 200
        )
        return poll

    def arguments(self, role="admin", route=""):
        """A value that exists for each argument of a route."""
        link = self.poll["links"][MARKUP] if "/answers/" in route else self.rota["link"]
        return {
            "poll_id": self.poll["id"],
            "member_id": self.poll["members"][0]["id"],
            "instance_id": self.instance_id,
            "job_id": self.jobs["enumerate"],
            "item_id": self.instance_id,  # The first job has the same id.
            "what": "instances",
            "number": 1,
            "kind": "solve",
            "action": "pause",
            "user_id": self.owner.user.id,
            "token_id": self.tokens.get(role, self.tokens["owner"])["id"],
            "rota_id": self.rota["id"],
            "plan_id": self.rota["draft"],
            "token": link.rpartition("/")[2],
            "extension": "csv",
            "key": "small",
            "filename": "app.css",
        }

    def client(self, role):
        """A fresh copy, whose cookie a request may spoil."""
        original = getattr(self, role)
        copy = Client(self.app, self.app.response_class)
        copy.csrf = original.csrf
        copy.set_cookie("stablerota", original.get_cookie("stablerota").value)
        return copy

    def save(self, path):
        """Keep the state of a SQLite database, and return the function that brings it back."""

        def copy(source, target):
            with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
                new.execute("PRAGMA synchronous = OFF")
                old.backup(new)

        copy(self.database.engine.url.database, path)
        return lambda: copy(path, self.database.engine.url.database)
