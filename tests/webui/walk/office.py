"""A poll, a rota and the accounts around them, with a record of all that was said and done to them.

Every name is an identity and a number that a rename raises: "P3v0" becomes "P3v7". So no name is ever used twice, and
a name in an answer shows that its version of the preferences has reached that account.
"""

import re
from itertools import count, permutations

from tests.conftest import run_jobs
from tests.support.web import client_of, log_in
from tests.webui.polls.samples import answer_address, member_address
from tests.webui.rotas.conftest import Desk
from tests.webui.samples import Html

PERIODS = 4
PLACES = ["W1", "W2", "W3", "W4"]
NAME = re.compile(r"\b[PW]\d+v\d+\b")


def identity(name):
    return name and name.partition("v")[0]


def by_identity(matchings):
    return [{identity(person): identity(place) for person, place in each.items() if place} for each in matchings]


class Office:
    """Each public method is one step of the walk."""

    def __init__(self, app, rng):
        self.rng = rng
        self.numbers = count(10)
        self.stranger = client_of(app)
        self.admin = Desk(log_in(app, "admin", admin=True))
        self.owner, self.partner = (Desk(log_in(app, name, planner=True)) for name in ("owner", "partner"))
        self.reader = Desk(log_in(app, "reader"))
        self.others = {"partner": self.partner, "reader": self.reader}

        # What the rota must come to hold, by identity.
        self.names = {each: f"{each}v0" for each in ["P1", "P2", "P3", "P4", *PLACES]}
        self.lists = {}
        self.away = {}
        self.joins = {}
        self.leaves = {}
        self.edits = {}
        self.seats = dict.fromkeys(PLACES, 9)
        self.published = []
        # The first period of the last re-plan, while the draft has all that the owner has done. Otherwise None.
        self.in_step_from = 1

        # What each account has been given.
        self.shared_versions = {name: set() for name in self.others}
        self.rota_access = dict.fromkeys(self.others)
        self.shared_job = self.partners_rota = None
        self.partners_joiners = set()

        # Nobody has the same list twice, so that every new one is a change.
        orders = [*permutations(PLACES), *permutations(PLACES, 3)]
        self.unused_lists = rng.sample(orders, len(orders))
        places = {self.names[place]: self.seats[place] for place in PLACES}
        people = [name for key, name in self.names.items() if key not in PLACES]
        asked = {"title": "Year", "people": people, "places": places, "periods": PERIODS}
        self.poll_id = self.owner.api("POST", "/polls", asked, 201)["id"]
        self.closings = []
        for person in people[:2]:
            self._answer(person)
        self._close()
        self.history = self.owner.rota(self.closings[0], periods=1, title="Last year")["id"]
        options = {"periods": PERIODS, "mode": "fair", "effort": 0, "last_choice": True, "history": [self.history]}
        self.rota_id = self.owner.rota(self.closings[0], **options)["id"]
        self.address = f"/rotas/{self.rota_id}"

    @property
    def poll(self):
        return self.owner.api("GET", f"/polls/{self.poll_id}")

    @property
    def draft(self):
        return self.admin.draft({"id": self.rota_id})

    def answer_late(self):
        self._reopen()
        self._answer(self.rng.choice(list(self.poll["links"])))
        self._close()

    def add_to_the_poll(self):
        self._reopen()
        person = f"P{next(self.numbers)}"
        self.names[person] = f"{person}v0"
        self.owner.api("POST", f"/polls/{self.poll_id}/members", {"people": [self.names[person]]})
        self._close()

    def rename_in_the_poll(self):
        self._reopen()
        old = self.rng.choice(self.poll["members"])["name"]
        fields = {"name": self._renamed(old)} | ({"seats": "9"} if identity(old) in PLACES else {})
        assert self.owner.client.post(member_address(self.poll, old), data=fields).status_code == 303
        self._close()

    def edit_the_preferences(self):
        editor = self.owner.client.get(f"{self.address}/preferences").location
        version = f"/instances/{editor.split('/')[2]}"
        lists = self.owner.api("GET", f"{version}/export")
        person, place = (self.rng.choice(list(lists[side])) for side in ("left", "right"))
        match self.rng.choice(["list", "seats", "person", "place"]):
            case "list":
                self.lists[identity(person)] = ranking = list(self.unused_lists.pop())
                ranking += [each for each in PLACES if each not in ranking]
                change = {"left": {"lists": {person: [self.names[each] for each in ranking]}}}
            case "seats":
                self.seats[identity(place)] += 1
                change = {"capacities": {place: self.seats[identity(place)]}}
            case "person":
                change = {"left": {"rename": {person: self._renamed(person)}}}
            case _:
                change = {"right": {"rename": {place: self._renamed(place)}}}
        self.owner.api("POST", f"{version}/versions", change, 201)
        self.in_step_from = None

    def edit_by_hand(self):
        draft = self.draft
        period = self.rng.randint(1, PERIODS)
        lists = self.admin.api("GET", f"/instances/{draft['instance']}/export")
        person = self.rng.choice([name for name, place in draft["result"]["matchings"][period - 1].items() if place])
        move = {"person": person, "period": period, "place": self.rng.choice(list(lists["right"]))}
        self._planner().api("POST", f"{self.address}/edits", {"moves": [move]}, 201)
        self.edits[identity(person), period] = identity(move["place"])

    def replan_with_the_form(self):
        desk = self._planner()
        first = self.rng.randint(1, PERIODS)
        form = Html(desk.client.get(f"{self.address}/replan")).forms[-1]
        form.fields["from_period"] = first
        form.fields["mode"] = "fair"
        self._replan(desk, first, lambda: desk.submit(form.attributes["action"], form.fields))

    def replan_with_the_api(self):
        first = self.rng.randint(1, PERIODS)
        body = {"kind": "rota", "rota": self.rota_id, "from_period": first}
        # A program that knows nothing of joiners names the version that the late answers went into.
        if self.rng.random() < 0.5 and self.closings[-1] > self.draft["instance"]:
            body["instance"] = self.closings[-1]

        def start():
            self.owner.api("POST", "/jobs", body, 202)
            run_jobs(self.owner.database)

        self._replan(self.owner, first, start)

    def join(self):
        desk = self._planner()
        person = f"P{next(self.numbers)}"
        first = self.rng.randint(1, PERIODS)
        self.names[person] = f"{person}v0"
        self.joins[person] = first
        fields = {"joiner": self.names[person], "joins_from": first}
        if desk is self.partner:
            self.partners_joiners.add(self.names[person])
        self._replan(desk, first, lambda: desk.submit(f"{self.address}/joiner", fields))

    def leave(self):
        desk = self._planner()
        last = self.rng.randint(1, PERIODS - 1)
        stayers = {*self.names} - {*self.leaves, *self.joins, "P1", "P2"}
        if leavers := [name for name in self.draft["result"]["matchings"][-1] if identity(name) in stayers]:
            fields = {"leaver": self.rng.choice(leavers), "leaves_after": last}
            person = identity(fields["leaver"])
            self.leaves[person] = last
            self.edits = {(who, at): to for (who, at), to in self.edits.items() if who != person or at <= last}
            self._replan(desk, last + 1, lambda: desk.submit(f"{self.address}/leaver", fields))

    def publish(self):
        if len(self._planner().publish({"id": self.rota_id})["versions"]) > len(self.published):
            self.published.append(self.admin.api("GET", f"{self.address}/timetable")["matchings"])

    def share_the_rota(self):
        name, access = self.rng.choice(
            [("partner", "plan"), ("partner", "plan"), ("partner", "read"), ("reader", "read")]
        )
        self.owner.api("POST", f"{self.address}/shares", {"name": name, "access": access}, 201)
        self.rota_access[name] = access

    def share_a_version(self):
        self._share(self.rng.choice(list(self.others)), self.rng.choice(self.closings))

    def share_a_job(self):
        if jobs := self.owner.api("GET", "/jobs")["jobs"]:
            self.shared_job = jobs[0]["id"]
            self.owner.api("POST", f"/jobs/{self.shared_job}/shares", {"name": "reader"}, 201)

    def withdraw(self):
        name = self.rng.choice(list(self.others))
        given = [f"/instances/{version}" for version in self.shared_versions[name]]
        for address in given + [self.address] * bool(self.rota_access[name]):
            self.owner.api("DELETE", f"{address}/shares/{self.others[name].client.user.id}", status=204)
        self.shared_versions[name] = set()
        self.rota_access[name] = None

    def let_the_partner_plan_a_rota(self):
        if self.partners_rota:
            address = f"/rotas/{self.partners_rota['id']}"
            person = self.rng.choice(list(self.partner.draft(self.partners_rota)["result"]["matchings"][-1]))
            self.partner.submit(f"{address}/leaver", {"leaver": person, "leaves_after": 1})
        else:
            self._share("partner", self.closings[-1])
            self.partners_rota = self.partner.rota(self.closings[-1], periods=2, effort=0)

    def delete_a_version(self):
        """Any closing, or an older version whose changes the draft has. Never one that a draft rests on."""
        needed = {self.draft["instance"]}
        if self.partners_rota:
            needed |= {
                plan["instance"] for plan in self.partner.api("GET", f"/rotas/{self.partners_rota['id']}")["plans"]
            }
        versions = [each["id"] for each in self.admin.api("GET", "/instances")["instances"]]
        older = [each for each in versions if self.in_step_from and each < self.draft["instance"]]
        if spare := sorted({*older, *self.closings} - needed):
            version = self.rng.choice(spare)
            self.admin.api("DELETE", f"/instances/{version}", status=204)
            for shared in self.shared_versions.values():
                shared.discard(version)
            is_latest = version == self.closings[-1]
            self.closings = [each for each in self.closings if each != version]
            if is_latest:
                self._close()

    def delete_the_history(self):
        if self.history:
            self.owner.api("DELETE", f"/rotas/{self.history}", status=204)
            self.history = None

    def _share(self, name, version):
        self.owner.api("POST", f"/instances/{version}/shares", {"name": name}, 201)
        self.shared_versions[name].add(version)

    def _planner(self):
        return self.rng.choice([self.owner, self.partner]) if self.rota_access["partner"] == "plan" else self.owner

    def _replan(self, desk, first, start):
        before = self.draft
        start()
        after = self.draft
        assert after["based_on"] == before["id"]
        kept = (by_identity(plan["result"]["matchings"])[: first - 1] for plan in (before, after))
        assert next(kept) == next(kept)
        # The partner may not see all that the owner has done.
        self.in_step_from = first if desk is self.owner else None

    def _renamed(self, name):
        self.names[identity(name)] = f"{identity(name)}v{next(self.numbers)}"
        return self.names[identity(name)]

    def _answer(self, name):
        """A list of three refuses the fourth place. P1 is never away, so that someone always has a place."""
        person = identity(name)
        poll = self.poll
        self.lists[person] = list(self.unused_lists.pop())
        self.away[person] = self.rng.sample(range(1, PERIODS + 1), self.rng.randint(0, person != "P1"))
        called = {identity(member["name"]): member["name"] for member in poll["members"]}
        answer = {"ranking": [called[place] for place in self.lists[person]], "away": self.away[person]}
        assert self.stranger.put(answer_address(poll, name), json=answer).status_code == 200

    def _reopen(self):
        self.owner.api("POST", f"/polls/{self.poll_id}/reopen", {})

    def _close(self):
        self.closings.append(self.owner.api("POST", f"/polls/{self.poll_id}/close", {})["instance"])
        self.in_step_from = None
