import io
import random
import tracemalloc
import zipfile

import openpyxl
import pytest

from stablerota.base.limits import MAX_UPLOAD_BYTES
from stablerota.errors import InputError
from stablerota.formats import Source
from stablerota.formats.files import delimited, workbook
from stablerota.formats.options import FILE_OPTIONS
from stablerota.preferences.instance import Instance
from tests.stablerota.formats.files import as_xlsx, read, reading, saved
from tests.stablerota.formats.shapes import random_case
from tests.stablerota.formats.test_shapes import SEATS, STAFF, STAFF_TABLES, WARDS

JUNK = [b",", b";", b'"', b"\n", b"\0", b"\xff", b"=", b"1", b"-1e999", b"(", b"[x]", b"Capacity", b"Rank", b"*", b" "]


def damaged(rng, data):
    for _ in range(rng.randint(1, 4)):
        at, length = rng.randint(0, len(data)), rng.choice([0, 1, 3, 20, 100, 100_000])
        data = data[:at] + rng.choice([b"", rng.choice(JUNK), data[at // 2 : at]]) + data[at + length :]
    return data


def read_damaged(seed, containers):
    """Whether the files were refused. Anything but an InputError, or an unsound instance, fails the test."""
    rng = random.Random(seed)
    files = [source.data for source in random_case(rng, containers).sources]
    if containers == ["text"] and rng.random() < 0.5:
        texts = rng.choice(
            [
                [rng.choice(list(STAFF_TABLES.values())), *rng.sample([WARDS, SEATS], rng.randint(0, 2))],
                ["3 2 / 1 1 2 / 2 (2 1) / 3 2 / 1 2 2 1 / 2 1 3 (1 2)"],
                ['{"left": {"Ann": [["ICU", "ER"]]}, "right": {"ICU": null, "ER": []}, "capacities": {"ER": 2}}'],
                ["Side,From,To,Rank,Capacity / staff,Ann,ICU,1 / staff,Bo,ICU,1 / ward,ICU,Ann,1,2 / ward,ICU,Bo,2,2"],
            ]
        )
        files = [text.replace(" / ", "\n").encode() for text in texts]
    files = [damaged(rng, data) if rng.random() < 0.7 else data for data in files]
    chosen = rng.sample([option for option in FILE_OPTIONS if option != "encoding"], rng.choice([0, 0, 1, 2]))
    options = {o: rng.choice(["", "1="]) + rng.choice(list(FILE_OPTIONS[o].values or "123")) for o in chosen}
    try:
        document = read(*files, **options)
    except InputError as error:
        return bool(str(error).encode())
    assert Instance.from_dict(document).to_dict() == document
    return False


@pytest.mark.slow
@pytest.mark.parametrize(("cases", "containers"), [(1200, ["text"]), (45, ["xlsx", "xls", "ods"])])
def test_damaged_files_give_a_sound_instance_or_a_message(cases, containers):
    refused = sum(read_damaged(seed, containers) for seed in range(cases))
    assert 0 < refused < cases


def test_two_cells_far_apart_are_refused_without_allocating_the_sheet():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "Ann", "x"
    with pytest.raises(InputError, match="Delete stray cells"):
        read(saved(book))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    buffer = io.BytesIO(as_xlsx({"Staff": [["Ann", "ICU"]]}))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(buffer.getvalue())


def test_too_many_cells_are_refused_before_parsing(monkeypatch):
    monkeypatch.setattr(delimited, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match="more than the limit of 1,000 cells"):
        read("Ann" + "," * 2000)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_UPLOAD_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 512 MB"):
        Source.from_path(tmp_path / "big.csv")


def test_a_huge_capacity_is_only_a_number():
    assert read(STAFF, f"ICU,{10**18} / ER,0")["capacities"] == {"ICU": 10**18, "ER": 0}


def test_a_shared_priority_order_takes_memory_by_entries_not_by_people_times_places():
    size = 5000
    staff = "Name,Priority,1st,2nd\n" + "".join(f"p{n},{n + 1},w{n},w{(n + 1) % size}\n" for n in range(size))
    tracemalloc.start()
    try:
        instance = reading(staff).instance
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(instance.right.choices) == 2 * size
    assert peak < size * size / 2
