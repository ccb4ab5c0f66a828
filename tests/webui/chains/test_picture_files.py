import html
import re
from xml.etree import ElementTree

import pytest

from stablerota import load_example, rotation_poset, stable_matching
from stablerota.families import blocks, cyclic, tangled
from stablerota.preferences.instance import Instance
from tests.webui.samples import API, finished

SVG = "{http://www.w3.org/2000/svg}"


def drawing(client, job, **query):
    response = client.get(f"{API}/jobs/{job}/picture.svg", query_string=query)
    assert (response.status_code, response.mimetype) == (200, "image/svg+xml")
    return ElementTree.fromstring(response.data)


@pytest.mark.parametrize(
    ("kind", "caption"),
    [
        ("matching", "Matching 2: 8 of 8"),
        ("left-ranks", "How the people rank"),
        ("right-ranks", "How the places rank"),
        ("lattice", "All 15 stable matchings"),
        ("rotations", "6 rotations"),
        ("spread", "Rank by people over the 10 stored chains"),
    ],
)
def test_each_picture_is_a_file_with_its_own_colours(client, database, kind, caption):
    picture = drawing(client, finished(client, database, blocks(1)), of=kind, chain=3, matching=2, score="left")
    assert caption in picture.get("aria-label")
    styles = picture.find(f"{SVG}style").text
    assert "var(" not in styles
    used = {name for shape in picture.iter() for name in shape.get("class", "").split()}
    assert [name for name in used if f".{name}" not in styles] == []


def test_names_stay_text_in_the_file_of_a_solve(client, database):
    instance = Instance.from_dict({"left": {"<b>x</b>": None, "a\x1bb": None}, "right": {'"&': None}})
    picture = drawing(client, finished(client, database, instance, kind="solve"))
    assert {"<b>x</b>", "a\ufffdb", '"&'} <= set(picture.itertext())


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ("of=rotations", 409, "The 69 rotations are not drawn"),
        ("of=spread", 409, "No chain is stored"),
        ("matching=71", 404, "the chain has 70"),
        ("chain=2", 404, "has no chain 2"),
    ],
)
def test_a_picture_that_cannot_be_drawn_says_why(client, database, query, status, message):
    job = finished(client, database, cyclic(70), kind="solve")
    response = client.get(f"{API}/jobs/{job}/picture.svg?{query}")
    assert response.status_code == status
    assert message in response.json["message"]


def test_each_picture_of_a_page_links_to_a_file_of_just_that_drawing(client, database):
    job = finished(client, database, load_example("small"))
    for address, pictures in (f"/jobs/{job}/chains/2?view=pictures", 7), (f"/jobs/{job}?sort=left&spread=shown", 1):
        found = re.findall(r'<svg[^>]*>(.*?)</svg>.*?href="([^"]*picture.svg[^"]*)"', client.get(address).text, re.S)
        assert len(found) >= pictures
        files = [client.get(html.unescape(link)) for _, link in found]
        assert all(shapes in file.text for (shapes, _), file in zip(found, files, strict=True))
        assert len({file.headers["Content-Disposition"] for file in files}) == len(files)


def test_the_rotations_marked_for_a_chain_lead_to_each_of_its_matchings(client, database):
    instance = tangled(8, 1)
    job = finished(client, database, instance, limit=60)
    poset = rotation_poset(instance)
    for number in 1, 37, 60:
        nodes = drawing(client, job, of="rotations", chain=number).iter(f"{SVG}g")
        notes = [[text.text for text in node.iter(f"{SVG}text")][1:] for node in nodes]
        matching = instance.name_matching(stable_matching(instance))
        for index, expected in enumerate(client.get(f"{API}/jobs/{job}/chains/{number}").json["matchings"], 1):
            for rotation in (rotation for rotation, note in enumerate(notes) if note == [f"M{index}"]):
                matching |= {person: place for person, _, place in poset.moves(rotation)}
            assert matching == expected
