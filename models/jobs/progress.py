"""How far a job has come, and how long it has to go."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from models.tables.base import utc_now
from models.tables.jobs import Job, JobState

# The least time over which a job's rate is measured. A longer time gives a steadier rate that reacts more slowly.
_RATE_WINDOW_SECONDS = 1
# The first measurement is shorter, so that a new job shows a rate soon.
_FIRST_RATE_WINDOW_SECONDS = 0.25
# The weight of the latest measurement in the moving average of the rate.
_LATEST_RATE_WEIGHT = 0.3
# After this long without a batch, the last rate is no longer shown.
_STALLED = timedelta(seconds=30)


@dataclass(frozen=True)
class JobProgress:
    """How far a job has come. Each figure is None while it is unknown."""

    # The number of chains at which the job will next stop: its limit, or its total if that is known to be lower.
    target: int | None = None
    fraction: float | None = None
    # In chains a second.
    rate: float | None = None
    seconds_left: float | None = None
    # Whether the target rests on an estimate of the total.
    estimated: bool = False


def progress_of(job: Job) -> JobProgress:
    if job.state == JobState.DONE:
        return JobProgress(target=job.stored if job.limit else None, fraction=1.0)
    if job.limit is None:
        # Only an enumeration has a limit. Other jobs report their own fraction.
        return JobProgress(fraction=job.fraction)

    target = job.limit
    estimated = False
    if digits := job.total or job.estimate:
        # Decimal is used because int() refuses more than a few thousand digits.
        total = Decimal(digits)
        if job.stored < total < job.limit:
            target = int(total)
            estimated = job.total is None

    rate_is_recent = job.rated_at is not None and utc_now() - job.rated_at < _STALLED
    rate = job.rate if rate_is_recent else None
    return JobProgress(
        target=target,
        fraction=job.stored / target,
        rate=rate,
        seconds_left=(target - job.stored) / rate if rate else None,
        estimated=estimated,
    )


def update_rate(job: Job, now: datetime) -> None:
    """Add the chains stored since the last update to the moving average of the job's rate."""
    if job.rated_at is not None:
        seconds = (now - job.rated_at).total_seconds()
        window_seconds = _RATE_WINDOW_SECONDS if job.rate else _FIRST_RATE_WINDOW_SECONDS
        if seconds < window_seconds:
            return
        latest_rate = (job.stored - job.rated_stored) / seconds
        if job.rate is None:
            job.rate = latest_rate
        else:
            job.rate = (1 - _LATEST_RATE_WEIGHT) * job.rate + _LATEST_RATE_WEIGHT * latest_rate
    job.rated_at = now
    job.rated_stored = job.stored
