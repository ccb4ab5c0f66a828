import io
import json
import random

import icalendar
import openpyxl
import pytest

from stablerota import InputError, Rota, Rule, Rules, audit, load_example, plan_rota, why_never_moves, why_not_at
from stablerota.formats import Source
from stablerota.pools import Pool
from stablerota.publishing import Schedule, Timetable, to_calendar, to_csv, to_workbook
from stablerota.rota.reading import read_rota
from tests.stablerota.pools.brute_rotas import named, pairs_in, random_case, teams_of

FIVE = Pool.from_dict({"people": ["Ann", "Bo", "Cy and Co", "Lee, Di", "With Ed"]})
ROUNDS = [
    {"Ann": "Bo", "Bo": "Cy and Co", "Cy and Co": "Ann", "Lee, Di": "With Ed", "With Ed": "Lee, Di"},
    {"Ann": "Lee, Di", "Lee, Di": "Ann", "Bo": "With Ed", "With Ed": "Bo", "Cy and Co": None},
]
TIMETABLE = Timetable.of(FIVE, ROUNDS, Schedule.parse("2027-03-01"))


def test_an_audit_finds_what_the_definitions_do():
    kinds = set()
    for seed in range(60):
        case = random_case(seed)
        chance = random.Random(seed)
        rota = [chance.choice(case.rounds(period)) | case.pins(period) for period in range(1, case.periods + 1)]
        rules = Rules.from_dict({"rules": case.rules, "history": case.history})
        result = audit(Pool.from_dict({"people": case.lists}), [named(teams, case.people) for teams in rota], rules)
        pairs = {
            kind: {frozenset((finding.person, finding.place)) for finding in result.findings if finding.kind == kind}
            for kind in result.counts
        }
        assert pairs["blocking"] == set().union(*(case.blocking(teams, period) for period, teams in enumerate(rota, 1)))
        uses = [pair for teams in (*rota, *case.past) for pair in pairs_in(teams)]
        assert pairs["repeat"] == {pair for pair in uses if uses.count(pair) > 1}
        assert result.rota.repeats == sum(uses.count(pair) - 1 for pair in uses) // 2
        assert result.valid is True
        assert result.rota.unmet_blocking_pairs == case.score(rota)[4]
        assert result.rota.total_rank == case.total_rank(rota)
        kinds |= {finding.kind for finding in result.findings}
    assert kinds == {"blocking", "repeat"}


def test_an_audit_names_each_fault_once():
    pool = Pool.from_dict({"people": {"Ann": None, "Bo": None, "Cy": ["Bo"], "Di": None}})
    rules = Rules([Rule("never", "Bo", "Ann"), Rule("at", "Di", "Bo", 1), Rule("away", "Cy", period=2)])
    result = audit(pool, [{"Ann": "Bo", "Bo": "Ann", "Cy": "Di"}, {"Ann": "Ann", "Bo": "Cy", "Cy": "Bo"}], rules)
    assert not result.valid
    assert [finding.message for finding in result.findings if finding.kind != "blocking"] == [
        "Cy is with Di, but Di has no partner in period 1.",
        "Ann is their own partner in period 2.",
        "Cy is with Di in period 1, but one is not on the other's list.",
        'Bo is with Ann in period 1, against "Bo is never with Ann".',
        'Di is with Cy in period 1, against "Di is with Bo in period 1".',
        'Cy is with Bo in period 2, against "Cy is away in period 2".',
    ]


def test_why_answers_speak_of_partners():
    lists = {"Ann": ["Bo", "Cy", "Di"], "Bo": ["Ann", "Di", "Cy"], "Cy": None, "Di": None, "Ed": []}
    rota = plan_rota(Pool.from_dict({"people": lists}), 2, rules=Rules([Rule("never", "Di", "Ann")]))
    turn = 2 if rota.matchings[1]["Ann"] == "Bo" else 1
    assert why_not_at(rota, "Ann", "Bo", turn) == f"Ann is with Bo in period {turn}."
    assert why_not_at(rota, "Ann", "Di", 1) == "A rule says that Di is never with Ann."
    assert why_not_at(rota, "Cy", "Ed", 1) == "Cy is not on the list of Ed."
    assert why_not_at(rota, "Ann", "Cy", turn).startswith(
        f"Ann and Cy are together in period {3 - turn}, and nobody has a partner twice. "
        f"Ann is with Bo in period {turn}, and prefers that: rank 1, against rank 2 for Cy."
    )
    assert why_never_moves(rota, "Ed") == "Ed has no partner in any period. Nobody both lists Ed and is on their list."


def test_a_rota_comes_back_from_its_json():
    pool = load_example("pairs")
    rota = plan_rota(pool, 2, effort=0)
    assert Rota.from_json(pool, json.loads(json.dumps(rota.to_json()))).to_json() == rota.to_json()


def test_calendars_and_sheets_say_with_whom():
    stored = Timetable.from_bytes(TIMETABLE.to_bytes())
    assert stored.matchings == ROUNDS
    events = icalendar.Calendar.from_ical(to_calendar(stored, "Ann")).walk("VEVENT")
    assert [event["summary"] for event in events] == ["with Bo and Cy and Co", "with Lee, Di"]
    book = openpyxl.load_workbook(io.BytesIO(to_workbook(stored)))
    assert list(book["By person"].values)[3] == ("Cy and Co", "with Ann and Bo", None)
    assert list(book["By team"].values)[1:3] == [("Team 1", "Ann", "Ann"), ("Team 1", "Bo", "Lee, Di")]


def test_only_a_new_partner_is_a_change_though_teams_are_numbered_afresh():
    later = Timetable.of(FIVE, [ROUNDS[0], ROUNDS[1] | {"Ann": None, "Lee, Di": None}])
    assert later.people_changed_since(TIMETABLE) == ["Ann", "Lee, Di"]


@pytest.mark.parametrize(
    "source",
    [
        *(Source(f"{layout}.csv", to_csv(TIMETABLE, layout)) for layout in ("people", "places", "list")),
        Source("rota.xlsx", to_workbook(TIMETABLE)),
        Source("rota.json", json.dumps({"matchings": ROUNDS}).encode()),
        Source("tables.csv", b'Name,May,June\nAnn,A,X\nBo,A,Y\nCy and Co,A,-\n"Lee, Di",B,X\nWith Ed,B,Y'),
        Source("one-end.csv", b'Name,May,June\nann,Bo; Cy and Co,"Lee, Di"\nWith Ed,"Lee, Di",Bo'),
    ],
    ids=lambda source: source.name,
)
def test_a_rota_is_read_in_every_layout(source):
    assert list(map(teams_of, read_rota(source, FIVE).matchings)) == list(map(teams_of, ROUNDS))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (b"Name,May\nAnn,with Boo\nBo,with Ann", 'row 2, column 2.*no "Boo"'),
        (b"Name,May\nAnn,Bo and With Ed\nBo,Cy and Co", "not one team of two or three"),
    ],
)
def test_a_rota_that_is_not_of_teams_is_refused(cells, message):
    with pytest.raises(InputError, match=message):
        read_rota(Source("rota.csv", cells), FIVE)
