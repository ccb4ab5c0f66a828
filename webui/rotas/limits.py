"""How much work on a rota the web process takes on. Anything larger is for a worker, or for the command."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore

from werkzeug.exceptions import ServiceUnavailable

from stablerota.errors import TooLargeError
from stablerota.preferences.instance import Instance
from stablerota.publishing import Timetable
from stablerota.publishing.exports import ROTA_EXPORTS

# A plan is stored and read as JSON, at about 150 bytes of memory for each person-period.
MOST_PERSON_PERIODS = 2_000_000
# Ranks need the table of acceptable pairs, which takes about 70 bytes for each list entry while it is built.
_MOST_ENTRIES = 4_000_000
# Stability is judged over that table in each period. This many take a second or two.
_MOST_ENTRY_PERIODS = 100_000_000
# The person-periods that take a few seconds to write, for the print view and for each export that has such a limit.
_MOST_IN_FORM = {"print": 250_000} | {name: each.quick_up_to for name, each in ROTA_EXPORTS.items() if each.quick_up_to}
# More at once would only slow each other, and every page beside them.
_HEAVY_REQUESTS = BoundedSemaphore(2)
_WAIT_SECONDS = 3


def can_judge(instance: Instance, periods: int) -> bool:
    """Whether a rota is small enough to hold against its lists while someone waits."""
    left, right = instance.left, instance.right
    entries = len(left.choices) + len(right.choices) + 2 * int(left.accepts_all.sum()) * int(right.accepts_all.sum())
    # Each period with lists of its own has a table of its own.
    own = [sides for number, sides in instance.period_lists.items() if number <= periods]
    extra = sum(len(people) * len(right) + len(places) * len(left) for people, places in own)
    return entries * (1 + len(own)) + extra <= _MOST_ENTRIES and entries * periods <= _MOST_ENTRY_PERIODS


def require_judgeable(instance: Instance, periods: int, instead: str) -> None:
    if not can_judge(instance, periods):
        raise TooLargeError(f"The lists of this rota are too long for the service to do that while you wait. {instead}")


def require_storable(instance: Instance, periods: int) -> None:
    if (size := len(instance.left) * periods) > MOST_PERSON_PERIODS:
        raise TooLargeError(
            f"This rota would have {size:,} person-periods, and the service takes {MOST_PERSON_PERIODS:,}. "
            "The command `stablerota rota` has no such limit."
        )


def fits(timetable: Timetable, form: str) -> bool:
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
