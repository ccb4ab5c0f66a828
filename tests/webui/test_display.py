import pytest

from webui import display, downloads


@pytest.mark.parametrize(
    ("function", "arguments", "written"),
    [
        (display.number, ["5988286903269056"], "5,988,286,903,269,056"),
        (display.number, ["1234" + "0" * 5000], "1.23 × 10⁵⁰⁰³"),
        (display.counted, ["1", "chain"], "1 chain"),
        (display.ordinal, [112], "112th"),
        (display.ordinal, [22], "22nd"),
        (display.duration, [0.01], "1 second"),
        (display.duration, [100], "100 seconds"),
        (display.duration, [3 * 3600], "3 hours"),
        (display.rank_class, [4], "rank-3"),
        (display.rank_class, [900], "rank-5"),
        (display.in_sentence, ["Project centres"], "project centres"),
        (display.in_sentence, ["GPs"], "GPs"),
        (downloads.file_name, ['../Équipe "A"\r\n', "csv"], "Equipe-A.csv"),
        (downloads.file_name, ["病棟", "csv"], "stablerota.csv"),
    ],
    ids=lambda value: str(getattr(value, "__name__", value))[:30],
)
def test_values_are_written_for_people(function, arguments, written):
    assert function(*arguments) == written
