import pytest

from tests.conftest import run_jobs, store
from tests.webui.rotas.samples import TEAM


class Desk:
    """An admin's client, with a worker that runs on demand."""

    def __init__(self, user):
        self.client = user
        self.database = user.application.extensions["stablerota"].database

    def store(self, instance=TEAM, **details):
        return store(self.database, instance, **{"name": "Team"} | details)

    def api(self, method, path, body=None, status=200, **request):
        response = self.client.open(f"/api/v1{path}", method=method, json=body, **request)
        assert response.status_code == status, response.text
        return response.json if response.is_json and response.data else response

    def job(self, instance, kind="rota", **options):
        queued = self.api("POST", "/jobs", {"instance": instance, "kind": kind, **options}, 202)
        run_jobs(self.database)
        return self.api("GET", f"/jobs/{queued['id']}")

    def rota(self, instance=None, **options):
        """Plan a rota, by default of three months, and give it as the API does."""
        defaults = {} if "rota" in options else {"periods": 3, "start": "2027-03-01"}
        job = self.job(instance or self.store(), **defaults | options)
        assert job["state"] == "done", job["reason"]
        (rota,) = self.api("GET", f"/rotas?job={job['id']}")["rotas"]
        return rota

    def draft(self, rota):
        return self.api("GET", f"/rotas/{rota['id']}/plans/{self.api('GET', '/rotas/' + str(rota['id']))['draft']}")

    def publish(self, rota):
        return self.api("POST", f"/rotas/{rota['id']}/publish", {})

    def submit(self, path, fields):
        """Post a form that starts a job, run the job, and give the page that it leads to."""
        response = self.client.post(path, data=fields)
        assert response.status_code == 303, response.text
        run_jobs(self.database)
        return self.client.get(response.location, follow_redirects=True)


@pytest.fixture
def desk(admin):
    return Desk(admin)
