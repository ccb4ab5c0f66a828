import json
import zipfile
from pathlib import Path

import icalendar
import pytest

from stablerota.examples import load_example
from tests.cli.test_chains import run
from tests.stablerota.rota.definitions import Checker

LISTS = load_example("small").to_dict()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lists.json").write_text(json.dumps(LISTS))
    Path("rules.csv").write_text("rule,person,place,period\nnever,Ann,Design\naway,Bo,,3")


def rota(*arguments, **options):
    return run("rota", "lists.json", *arguments, **options)


def saved(name, *arguments):
    """Plan a rota, save its JSON under this name, and return that JSON."""
    Path(name).write_text(rota(*arguments, "--json").stdout)
    return json.loads(Path(name).read_text())


@pytest.mark.parametrize("mode", ["stable", "rotate"])
def test_a_rota_obeys_its_rules_and_history_and_passes_check(mode):
    history = saved("last.json", "--periods", 1)["matchings"]
    flags = "--rules", "rules.csv", "--history", "last.json"
    printed = saved("rota.json", "--periods", 3, "--mode", mode, *flags)
    rules = [{"kind": "never", "person": "Ann", "place": "Design"}, {"kind": "away", "person": "Bo", "period": 3}]
    Checker(LISTS, 3, {"rules": rules, "history": history}).verify(printed)
    checked = json.loads(run("check", "lists.json", "--rota", "rota.json", *flags, "--json").stdout)
    assert checked["valid"]
    assert (checked["repeats"], checked["blocking_pairs"]) == (printed["repeats"], printed["blocking_pairs"])


def test_both_modes_are_compared_and_the_recommended_one_is_exported():
    exports = "--csv", "rota.csv", "--xlsx", "rota.xlsx", "--calendars", "rota.zip"
    shown = rota("--periods", 4, "--mode", "both", "--start", "2027-03-01", "--length", "2 weeks", *exports).stdout
    assert "1 – 14 Mar 2027" in shown
    assert "Recommended, and shown above: rotate." in shown
    for name in ("rota.csv", "rota.xlsx"):
        assert json.loads(run("check", "lists.json", "--rota", name, "--json").stdout)["repeats"] == 0
    with zipfile.ZipFile("rota.zip") as archive:
        events = icalendar.Calendar.from_ical(archive.read(archive.namelist()[0])).events
    assert [str(event.start) for event in events] == ["2027-03-01", "2027-03-15", "2027-03-29", "2027-04-12"]


def test_a_replan_takes_the_mode_of_the_earlier_rota_and_lists_the_changes():
    earlier = saved("rota.json", "--periods", 3, "--mode", "rotate")
    flags = "--replan", "rota.json", "--from-period", 3, "--rules", "rules.csv"
    again = saved("again.json", *flags)
    assert (again["mode"], again["matchings"][:2]) == ("rotate", earlier["matchings"][:2])
    assert {"period": 3, "person": "Bo", "before": earlier["matchings"][2]["Bo"], "after": None} in again["changes"]
    assert "Changed in" in rota(*flags).stdout


def test_a_chain_from_solve_becomes_a_rota():
    Path("chain.json").write_text(run("solve", "lists.json", "--json").stdout)
    assert (
        saved("rota.json", "--chain", "chain.json")["matchings"]
        == json.loads(Path("chain.json").read_text())["matchings"]
    )


def test_questions_take_names_as_people_type_them():
    flags = "--start", "2027-03-01", "--rules", "rules.csv", "--why-not", "bo", "sales", "may", "--why-stays", "di"
    answers = rota("--periods", 3, *flags).stdout.splitlines()
    assert answers[0] == "A rule says that Bo is away in May 2027."
    assert answers[1].startswith("Di ")


def test_check_exits_1_and_says_what_is_broken():
    Path("rota.csv").write_text("Name,May\nAnn,Sales\nBo,Sales")
    shown = run("check", "lists.json", "--rota", "rota.csv", exit_code=1).stdout
    assert "Sales has 2 people in May, and 1 seat." in shown
    assert "Blocking pairs: 11" in shown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--periods"),
        ("--periods 105", "104"),
        ("--periods 2 --rules rules.csv", "only 2 periods"),
        ("--periods 2 --rules none.csv", "Cannot open"),
        ("--periods 2 --calendars a.zip", "need --start"),
        ("--periods 2 --start soon", "not a date"),
        ("--periods 2 --csv no/a.csv", "no folder"),
        ("--periods 2 --from-period 1", "go together"),
        ("--periods 2 --why-not Ann Sales 9", "does not name one period"),
        ("--chain lists.json --mode rotate", "as it is"),
    ],
)
def test_bad_flags_exit_2_with_the_cause(flags, message):
    assert message in rota(*flags.split(), exit_code=2).stderr


def calendars_in(path):
    with zipfile.ZipFile(path) as archive:
        return {name: icalendar.Calendar.from_ical(archive.read(name)).events for name in archive.namelist()}


def test_each_replan_raises_the_sequence_of_calendars_and_cancels_what_it_withdrew():
    dated = "--start", "2027-03-01", "--mode", "rotate"
    rota("--periods", 3, *dated, "--csv", "1.csv", "--calendars", "1.zip")
    for number, rules in ((2, ("--rules", "rules.csv")), (3, ())):
        again = "--replan", f"{number - 1}.csv", "--from-period", 3, *rules
        rota(*dated, *again, "--csv", f"{number}.csv", "--calendars", f"{number}.zip")
    last = [calendars_in(f"{number}.zip")["Bo.ics"][2] for number in (1, 2, 3)]
    assert [event["status"] for event in last] == ["CONFIRMED", "CANCELLED", "CONFIRMED"]
    assert len({event["uid"] for event in last}) == 1
    assert last[0]["sequence"] < last[1]["sequence"] < last[2]["sequence"] < 2**31


def test_a_table_of_dates_gives_the_periods_and_their_names():
    Path("terms.csv").write_text("Term,From,To\nAutumn,2027-09-06,2027-12-17\nSpring,2028-01-05,2028-03-31")
    assert "Autumn" in rota("--period-dates", "terms.csv", "--calendars", "terms.zip").stdout
    events = calendars_in("terms.zip")["Ann.ics"]
    assert [(str(event.start), str(event.end)) for event in events] == [
        ("2027-09-06", "2027-12-18"),
        ("2028-01-05", "2028-04-01"),
    ]
    assert "dates for 2 periods" in rota("--period-dates", "terms.csv", "--periods", 3, exit_code=2).stderr
    assert "takes the place" in rota("--period-dates", "terms.csv", "--start", "2027-03-01", exit_code=2).stderr
