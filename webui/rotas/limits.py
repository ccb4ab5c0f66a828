"""How much work on a rota the web process takes on. Anything larger is for a worker, or for the command.

To *judge* a rota is to check it against the preference lists, for its ranks and its stability. A *person-period* is
one person in one period.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore

from werkzeug.exceptions import ServiceUnavailable

from stablerota.errors import TooLargeError
from stablerota.preferences.instance import Instance
from stablerota.publishing import Timetable
from stablerota.publishing.exports import ROTA_EXPORTS

# The largest rota that is stored. A plan is read as JSON, at about 150 bytes of memory for each person-period.
MOST_PERSON_PERIODS = 2_000_000
# The most list entries in a rota that is judged. Ranks need the table of acceptable pairs, which takes about 70 bytes
# for each entry while it is built.
_MOST_ENTRIES = 4_000_000
# The most list entries times periods, since stability is judged over that table in each period. This many take a
# second or two.
_MOST_ENTRY_PERIODS = 100_000_000
# The person-periods that take a few seconds to write, for the print view and for each export that has such a limit.
_MOST_IN_FORM = {
    "print": 250_000,
    **{name: export.quick_up_to for name, export in ROTA_EXPORTS.items() if export.quick_up_to},
}
# Requests that may do heavy work at once. More would only slow each other, and every page beside them.
_HEAVY_REQUESTS = BoundedSemaphore(2)
# How long a request waits for its turn at heavy work before it is refused.
_WAIT_SECONDS = 3


def can_judge(instance: Instance, periods: int) -> bool:
    """Whether a rota is small enough to be checked against its lists while someone waits."""
    left = instance.left
    right = instance.right
    # Two members who both accept everyone make a pair that is on neither's list, and count as an entry on each.
    implied_pairs = int(left.accepts_all.sum()) * int(right.accepts_all.sum())
    entries = len(left.choices) + len(right.choices) + 2 * implied_pairs
    # Each period with lists of its own has a table of its own, in which those lists may be full.
    table_entries = entries
    for number, (people, places) in instance.period_lists.items():
        if number <= periods:
            table_entries += entries + len(people) * len(right) + len(places) * len(left)
    return table_entries <= _MOST_ENTRIES and entries * periods <= _MOST_ENTRY_PERIODS


def require_judgeable(instance: Instance, periods: int, instead: str) -> None:
    """Refuse a rota that is too large to judge. `instead` is a sentence on what the user can do."""
    if not can_judge(instance, periods):
        raise TooLargeError(f"The lists of this rota are too long for the service to do that while you wait. {instead}")


def require_storable(instance: Instance, periods: int) -> None:
    size = len(instance.left) * periods
    if size > MOST_PERSON_PERIODS:
        raise TooLargeError(
            f"This rota would have {size:,} person-periods, and the service takes {MOST_PERSON_PERIODS:,}. "
            "The command `stablerota rota` has no such limit."
        )


def fits(timetable: Timetable, form: str) -> bool:
    """Whether a timetable can be written in a few seconds in this form, which is "print" or a file's extension."""
    return form not in _MOST_IN_FORM or timetable.assignments.size <= _MOST_IN_FORM[form]


def require_fit(timetable: Timetable, form: str) -> None:
    if not fits(timetable, form):
        raise TooLargeError(
            f"This rota has {timetable.assignments.size:,} person-periods, and this form takes "
            f"{_MOST_IN_FORM[form]:,}. CSV, and each person's own calendar, take any rota."
        )


@contextmanager
def heavy_work() -> Iterator[None]:
    """Take one of the few turns for work that may last seconds, or answer 503."""
    if not _HEAVY_REQUESTS.acquire(timeout=_WAIT_SECONDS):
        raise ServiceUnavailable("The service is busy with other large rotas. Try again in a moment.", retry_after=5)
    try:
        yield
    finally:
        _HEAVY_REQUESTS.release()
