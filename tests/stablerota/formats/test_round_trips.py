"""Every export of an instance reads back as that instance, or says what it cannot hold."""

import io
import json
import random
import zipfile

import pytest

from stablerota.errors import InputError
from stablerota.formats import Source, read_sources, write_workbook
from stablerota.formats.csv_export import csv_archive, csv_files, csv_omissions
from stablerota.formats.editing import SideChanges, edit_instance
from stablerota.formats.write.export import json_lines
from stablerota.preferences.instance import Instance
from tests.stablerota.formats.files import read, reading
from tests.stablerota.formats.test_writing import AWKWARD, PLAIN

ORDINARY_PEOPLE = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus"]
ORDINARY_PLACES = ["ICU", "ER", "Lab", "Theatre", "Ward 7"]
ODD_NAMES = [*PLAIN, *AWKWARD, "Cannot", "(no answer)", "**", "About"]


def random_list(rng, others, may_close):
    ties = []
    for name in rng.sample(others, rng.randint(0, len(others))):
        ties[-1].append(name) if ties and rng.random() < 0.25 else ties.append([name])
    return rng.choice([ties, ties, ties, [], None, *[[*ties, "*"], ["*"]] * may_close])


def random_document(rng, people, places, labels):
    """A pool if there are no places."""

    def lists(names, others):
        return {name: random_list(rng, [o for o in others if places or o != name], "*" not in others) for name in names}

    def some(names):
        return rng.sample(names, rng.randint(0, len(names)))

    own = lists(people, places or people)
    listed = {person: {name for tie in ranking or () for name in tie} for person, ranking in own.items()}
    cannot = {person: some([name for name in places or people if name not in listed[person]]) for person in people}
    refusals = {"cannot": cannot} if rng.random() < 0.6 else {}
    if not places:
        return {"labels": {"people": rng.choice([*labels, "People"])}, "people": own, **refusals}
    optional = {
        "labels": {"left": rng.choice(labels), "right": rng.choice(labels)},
        "capacities": {place: rng.choice([0, 1, 3, 10**18]) for place in places},
        "groups": {"left": {"Seniors": some(people), "Juniors": some(people)}, "right": {"Acute": some(places)}},
        "periods": {
            str(n): {"left": lists(some(people), places), "right": lists(some(places), people)} for n in (1, 3)
        },
    }
    chosen = {key: part for key, part in optional.items() if rng.random() < 0.5}
    return {"left": own, "right": lists(places, people), **chosen, **refusals}


def random_instance(seed, has_odd_names):
    rng = random.Random(seed)
    all_people, all_places = (ODD_NAMES, ODD_NAMES) if has_odd_names else (ORDINARY_PEOPLE, ORDINARY_PLACES)
    people, places = rng.sample(all_people, rng.randint(2, 6)), rng.sample(all_places, rng.randint(2, 5))
    labels = ODD_NAMES if has_odd_names else ["Staff", "Wards"]
    instance = Instance.from_dict(random_document(rng, people, [] if seed % 3 == 0 else places, labels))
    if rng.random() < 0.7:
        return instance
    # An edit can leave what no document gives: a star that has lost the names before it, or a member called "*".
    star = {places[0]: "*"} if instance.two_sided and has_odd_names and "*" not in places else {}
    return edit_instance(instance, SideChanges(remove=people[:1]), SideChanges(rename=star), {}).instance


def content(instance):
    """All that an instance holds, taken from its arrays so that a fault of `to_dict` cannot hide."""

    def side(own):
        lists = (own.offsets, own.choices, own.ranks, own.accepts_all, own.takes_rest, *own.refused)
        return own.label, own.names, [array.tolist() for array in lists], dict(own.groups)

    periods = {number: list(map(side, sides)) for number, sides in instance.period_lists.items()}
    return instance.two_sided, side(instance.left), side(instance.right), instance.capacities.tolist(), periods


WRITERS = {
    "json": (lambda instance: "".join(json_lines(instance)).encode(), 300),
    "dictionary": (lambda instance: json.dumps(instance.to_dict()).encode(), 100),
    "workbook": (write_workbook, 40),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_json_and_workbooks_hold_everything(kind):
    write, cases = WRITERS[kind]
    for seed in range(cases):
        instance = random_instance(seed, has_odd_names=seed % 4 > 0)
        assert content(reading(write(instance)).instance) == content(instance), seed
        assert content(Instance.from_bytes(instance.to_bytes())) == content(instance), seed


def in_csv(instance):
    """The document without what CSV says that it leaves out, and with each group's members in no order."""
    document = instance.to_dict()
    groups = {(side, name): set(each) for side, own in document.pop("groups", {}).items() for name, each in own.items()}
    return document | {"labels": None, "groups": {key: members for key, members in groups.items() if members}}


@pytest.mark.parametrize("has_odd_names", [False, True])
def test_csv_reads_back_the_same_or_says_what_it_cannot_hold(has_odd_names):
    refusals = []
    for seed in range(60):
        instance = random_instance(seed, has_odd_names)
        try:
            files = csv_files(instance)
        except InputError as error:
            refusals.append(str(error))
            continue
        found, document = read_sources(files).instance, instance.to_dict()
        assert in_csv(found) == in_csv(instance), seed
        lost_group = any(
            len(a.groups) < len(b.groups) for a, b in ((found.left, instance.left), (found.right, instance.right))
        )
        assert bool(csv_omissions(instance)) == ("labels" in document or lost_group), seed
    assert all("Export a workbook or JSON instead" in message for message in refusals)
    assert len(refusals) < (60 if has_odd_names else 40)


def test_csv_names_what_it_leaves_out():
    lists = {"left": {"Ann": ["ICU"]}, "right": {"ICU": None}, "labels": {"left": "Staff"}}
    instance = Instance.from_dict(lists | {"groups": {"left": {"Seniors": []}}})
    said = 'CSV leaves out the label "Staff", and the empty group "Seniors". A workbook or JSON keeps everything.'
    with zipfile.ZipFile(io.BytesIO(csv_archive(instance))) as archive:
        assert archive.comment.decode() == said


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"periods": {"2": {"left": {"Ann": [], "Bo": ["ICU"]}}}}, "the lists by period"),
        ({"right": {"ICU": [], "ER": []}}, 'the list of "ICU"'),
        ({"left": {" Ann": ["ICU", "ER"], "Bo": ["ER"]}}, 'the name " Ann"'),
    ],
)
def test_csv_names_what_it_would_change(changes, said):
    lists = {"left": {"Ann": ["ICU", "ER"], "Bo": ["ER"]}, "right": {"ICU": None, "ER": None}}
    with pytest.raises(InputError, match=f"As CSV, {said} would not read back the same"):
        csv_files(Instance.from_dict(lists | changes))


def test_a_pool_that_was_saved_as_two_sides_gets_a_warning_whose_advice_works():
    lists = {"Ann": ["Bo", "Cy"], "Bo": None, "Cy": [["Ann", "Bo"]]}
    saved = {"labels": {"left": "Pupils", "right": "Pupils"}, "left": lists, "right": lists}

    def is_suspected(document):
        return any(
            "one pool" in warning for warning in reading(Source("a.json", json.dumps(document).encode())).warnings
        )

    assert is_suspected(saved)
    assert not is_suspected(saved | {"labels": {"left": "Authors", "right": "Reviewers"}})
    assert not is_suspected(saved | {"right": lists | {"Bo": ["Ann"]}})
    assert not is_suspected(saved | {"capacities": {"Ann": 2}})
    assert not Instance.from_dict({"labels": {"people": "Pupils"}, "people": lists}).two_sided


STAFF, WARDS = "Name,1st,2nd / Ann,ER, / Bo,ER,* / Cy,Lab,ICU", "Ward,Capacity / ICU,1 / ER,1 / Lab,1"


def test_a_table_of_refusals_may_come_anywhere_among_the_files():
    cannot = "Refusals /  / name,CANNOT / ann,icu / Bo,Lab / Cy,"
    for files in ((cannot, STAFF, WARDS), (STAFF, WARDS, cannot)):
        assert read(*files)["cannot"] == {"Ann": ["ICU"], "Bo": ["Lab"]}
    assert read(STAFF, WARDS, "Cannot,Name / ICU,Ann")["cannot"] == {"Ann": ["ICU"]}
    assert "cannot" not in read(STAFF, WARDS, cannot, shape=["c.csv=ignore"])


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("Anne,ICU", 'c.csv, row 2, column 1: There is no "Anne" among the People.'),
        ("Ann,ICUU", 'c.csv, row 2, column 2: There is no "ICUU" among the Places.'),
        ("Ann,ER", 'c.csv, row 2, column 2: "Ann" also has "ER" in their list.'),
        (",ICU", 'c.csv, row 2, column 2: "ICU" is out of place.'),
        ("Ann,ICU,Lab", 'c.csv, row 2, column 3: "Lab" is out of place.'),
    ],
)
def test_a_bad_row_of_refusals_is_pointed_out(row, said):
    with pytest.raises(InputError) as caught:
        read(STAFF, WARDS, f"Name,Cannot / {row}")
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("table", "options", "cannot"),
    [
        ("Name,ICU,ER,Lab / Ann,Cannot,Yes, / Bo,Maybe,Yes,-", {}, {"Ann": ["ICU"]}),
        ("Name,Ward,Rating / Ann,ICU,No / Ann,ER,Yes / Bo,ICU,Yes / Bo,Lab,Maybe", {}, {"Ann": ["ICU"]}),
        (
            "Name,Partner,Rating / Ann,Ann,No / Ann,Bo,Yes / Ann,Cy,No / Bo,Ann,Yes / Bo,Cy,Maybe / Cy,Bo,Yes",
            {"whose": "pool", "shape": "long", "raters": "rows"},
            {"Ann": ["Cy"]},
        ),
    ],
)
def test_a_rating_that_says_cannot_is_a_refusal_and_an_empty_cell_is_not(table, options, cannot):
    assert read(table, **options)["cannot"] == cannot
