"""What must hold after every step of the walk."""

import json

from tests.webui.walk.office import NAME, PERIODS, PLACES, by_identity, identity


def check_that_nothing_is_lost(office):
    admin = office.admin
    draft = office.draft
    matchings = by_identity(draft["result"]["matchings"])
    rules = draft["inputs"]["rules"].get("rules", ())

    def periods_of(kind):
        return {(identity(rule["person"]), rule["period"]) for rule in rules if rule["kind"] == kind}

    assert (periods_of("joins"), periods_of("leaves")) == (set(office.joins.items()), set(office.leaves.items()))
    edits = admin.api("GET", f"{office.address}/edits")["edits"]
    assert {(identity(each["person"]), each["period"]): identity(each["place"]) for each in edits} == office.edits
    assert {(person, period): matchings[period - 1].get(person) for person, period in office.edits} == office.edits
    for version, told in enumerate(office.published, 1):
        assert admin.api("GET", f"{office.address}/timetable?version={version}")["matchings"] == told
    for matching in draft["result"]["matchings"]:
        assert len(set(map(identity, matching))) == len(matching), "A renamed person has become two."
    numbers = [each["version"] for each in admin.api("GET", "/instances")["instances"]]
    assert len(set(numbers)) == len(numbers)

    if office.in_step_from is None:
        return
    lists = admin.api("GET", f"/instances/{draft['instance']}/export")
    assert {*lists["left"], *lists["right"]} == set(office.names.values())
    assert {identity(place): seats for place, seats in lists["capacities"].items()} == office.seats
    assert {person: list(map(identity, lists["left"][office.names[person]])) for person in office.lists} == office.lists
    away = {(person, period) for person, periods in office.away.items() for period in periods}
    assert periods_of("away") == away
    for period in range(office.in_step_from, PERIODS + 1):
        for person, place in matchings[period - 1].items():
            if (person, period) not in office.edits:
                assert (person, period) not in away
                assert place in office.lists.get(person, PLACES)


class Auditor:
    """Looks at all that one account can open, knowing from accounts.md alone what it may have learnt by now."""

    def __init__(self, office, name):
        self.office = office
        self.name = name
        self.desk = office.others[name]
        self.known_names = set()
        self.addresses_read = set()

    def check(self):
        access = self.office.rota_access[self.name]
        self._learn(access)
        texts = [*self._versions(access), *self._rotas(access), *self._jobs()]
        assert set(NAME.findall(" ".join(texts))) <= self.known_names
        assert self.desk.client.get(f"/api/v1/polls/{self.office.poll_id}").status_code in (403, 404)

    def _learn(self, access):
        """Only what the owner did gives knowledge. A plan that the account made itself cannot widen its rights."""
        office = self.office
        admin = self.office.admin
        given = set(office.shared_versions[self.name])
        own_jobs = {job["id"] for job in admin.api("GET", "/jobs")["jobs"] if job["owner"] == self.desk.client.user.id}
        if self.name == "partner":
            self.known_names |= office.partners_joiners
        if access:
            plans = admin.api("GET", office.address)["plans"]
            for plan in (plan for plan in plans if plan["job"] not in own_jobs):
                if access == "plan":
                    given.add(plan["instance"])
                self._learn_from(f"{office.address}/plans/{plan['id']}")
            self.known_names |= set(NAME.findall(json.dumps(office.published)))
        for version in given:
            self._learn_from(f"/instances/{version}/export")
        if self.name == "reader" and office.shared_job:
            self._learn_from(f"/jobs/{office.shared_job}")

    def _learn_from(self, address):
        """What is at these addresses never changes, so each is read once."""
        if address not in self.addresses_read:
            self.addresses_read.add(address)
            document = self.office.admin.api("GET", address)
            document.get("inputs", {}).pop("counted", None)
            self.known_names.update(NAME.findall(json.dumps(document)))

    def _versions(self, access):
        office = self.office
        allowed = set(office.shared_versions[self.name])
        planned = [office.address] * (access == "plan")
        if self.name == "partner" and office.partners_rota:
            planned.append(f"/rotas/{office.partners_rota['id']}")
        for address in planned:
            allowed |= {plan["instance"] for plan in office.admin.api("GET", address)["plans"]}
        listed = {each["id"] for each in self.desk.api("GET", "/instances")["instances"]}
        for version in listed - allowed:
            # Only its owner may ask with whom a version is shared.
            self.desk.api("GET", f"/instances/{version}/shares")
        assert allowed <= listed
        for version in listed:
            yield json.dumps(self.desk.api("GET", f"/instances/{version}/export"))
        if hidden := {each["id"] for each in office.admin.api("GET", "/instances")["instances"]} - listed:
            self.desk.api("GET", f"/instances/{max(hidden)}/export", status=404)

    def _rotas(self, access):
        office = self.office
        client = self.desk.client
        if self.name == "partner" and office.partners_rota:
            yield client.get(f"/rotas/{office.partners_rota['id']}/replan").text
        if not access:
            assert client.get(office.address).status_code in (403, 404)
            return
        form = client.get(f"{office.address}/replan")
        assert form.status_code == (200 if access == "plan" else 403)
        plan = self.desk.draft({"id": office.rota_id})
        assert not plan["inputs"].get("counted")
        texts = [json.dumps(plan), *(client.get(office.address + page).text for page in ("", "/changes", "/plans"))]
        if access == "read":
            _check_tells_no_preference(plan["result"])
        yield from (form.text, *texts)

    def _jobs(self):
        for job in self.desk.api("GET", "/jobs")["jobs"][:2]:
            whole = self.desk.api("GET", f"/jobs/{job['id']}")
            if self.name == "reader" and job["instance"] not in self.office.shared_versions[self.name]:
                _check_tells_no_preference(whole["result"])
            yield json.dumps(whole)


def _check_tells_no_preference(result):
    assert not any("blocking" in period for period in result.get("kept", ()))
    assert not [name for name in NAME.findall(" ".join(result["notes"])) if identity(name) not in PLACES]
