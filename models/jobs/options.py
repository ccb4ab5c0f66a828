"""The kinds of job, and the check of their options before anything is stored."""

from collections.abc import Mapping
from typing import Any

from stablerota.errors import InputError
from stablerota.jobs.chains import CHAIN_JOBS

KINDS = (*CHAIN_JOBS, "rota")


def checked_options(kind: str, options: Mapping[str, Any]) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """Check a job's options. Return them as they are stored, and the (person, place) pairs that they name.

    A rota's options are returned unchecked, because checking them needs the rotas and chains that they refer to.
    """
    if kind not in KINDS:
        raise InputError(f'There is no kind of job called "{kind}". The kinds are {", ".join(KINDS)}.')
    if kind == "rota":
        return dict(options), []
    parsed = CHAIN_JOBS[kind].parse(options)
    return parsed.stored(), parsed.named_pairs()
