"""The audience of every field of a plan's inputs and result, and of a job's options and result.

A field that is not named here is shown to admins alone. So a new one stays closed until someone decides who may see it.
"""

from collections.abc import Mapping
from enum import Enum, auto


class Audience(Enum):
    # All who may open the plan or the job. They may know the rules, the placements and the ranks of those.
    READERS = auto()
    # Those who may also read the preference lists that the plan or the job was made from.
    LIST_READERS = auto()
    # Those who may open every rota that the plan counts as history.
    HISTORY_READERS = auto()
    # This is for sentences. A sentence can reveal what a person prefers only if it names them, and such a sentence
    # is for LIST_READERS.
    READERS_UNLESS_IT_NAMES_SOMEONE = auto()


# The audience of each field, by name. A field that holds an object, or a list of objects, can have a nested table
# instead. The field is then open to all readers, and the nested table filters each object.
Fields = Mapping[str, "Audience | Fields"]


def _for_readers(*names: str) -> dict[str, Audience]:
    return dict.fromkeys(names, Audience.READERS)


_SEARCH_OPTIONS = _for_readers("seed", "effort", "last_choice", "trio")

PLAN_INPUTS: Fields = {
    **_SEARCH_OPTIONS,
    **_for_readers("rules", "history", "counted_periods", "identities"),
    "edits": _for_readers("person", "period", "place", "was"),
    # Costs are often the scores that people gave.
    "costs": Audience.LIST_READERS,
    "counted": Audience.HISTORY_READERS,
}

_MEASURES: Fields = {
    **_for_readers("repeats", "places_per_person", "blocking_pairs", "unmet_blocking_pairs"),
    **_for_readers("filled", "unplaced", "unfilled_seats", "longest_wait", "wishes_broken"),
    **_for_readers("total_rank", "people_rank", "worst_mean_rank", "first_choices", "unwanted", "no_answer"),
    "worst_off": _for_readers("person", "mean_rank", "periods_unplaced"),
    "broken_wishes": _for_readers("rule", "amount", "periods", "people", "places", "message"),
}

PLAN_RESULT: Fields = {
    **_MEASURES,
    **_for_readers("matchings", "teams", "mode", "seed", "last_choice", "replanned_from", "cost", "methods"),
    **_for_readers("optimal", "proved", "bounds", "lower_bound", "fill_bound", "repeat_free_periods"),
    "changes": _for_readers("period", "person", "before", "after"),
    "fixed": _for_readers("period", "person", "place"),
    "kept": {
        **_for_readers("waiting", "ranks", "places_rank", "unfilled_seats", "unwanted", "seats"),
        # The grid marks these on each placement.
        **_for_readers("no_answer_from", "unwanted_by"),
        "blocking": Audience.LIST_READERS,
    },
    "notes": Audience.READERS_UNLESS_IT_NAMES_SOMEONE,
}

_COMPARISON: Fields = {
    **_for_readers("recommended", "reason", "beaten", "not_offered"),
    **dict.fromkeys(("stable", "rotate", "fair"), PLAN_RESULT),
}

# An audit is shared for its findings, so those are open although they name blocking pairs.
_AUDIT: Fields = {
    **_MEASURES,
    **_for_readers("valid", "stable", "counts", "teams"),
    "findings": _for_readers("kind", "periods", "person", "place", "message", "ruled_out"),
}

_CHAIN_RESULT: Fields = {
    **_for_readers("length", "matchings", "total_rank", "cost", "seed", "ties_broken", "at_least", "enough"),
    **_for_readers("bottleneck", "optimal", "bound", "lottery_bound", "least_rank"),
    **_for_readers("status", "size", "allowed", "overlap", "lower_bound"),
    **_for_readers("chains", "estimate", "trial_range", "confidence"),
    # An odd cycle says whom each of its people prefers to whom.
    "odd_cycle": Audience.LIST_READERS,
    "odd_cycles": Audience.LIST_READERS,
    "explanation": Audience.READERS_UNLESS_IT_NAMES_SOMEONE,
}

# Whoever shares a job shares what they asked of it.
JOB_OPTIONS: Fields = {
    **_SEARCH_OPTIONS,
    **_for_readers("conditions", "side", "best", "costs", "at_least", "size", "overlap", "seconds", "sample", "limit"),
    **_for_readers("periods", "mode", "rules", "history", "rota", "based_on", "from_period", "chain", "check"),
    **_for_readers("title", "start", "length", "dates", "period_names"),
    "seen": _for_readers("draft", "title", "closed_history"),
}


def result_fields(kind: str, result: Mapping[str, object]) -> Fields:
    """Return the audiences for the result of a job of this kind."""
    if kind != "rota":
        return _CHAIN_RESULT
    if "recommended" in result:
        return _COMPARISON
    return _AUDIT if "findings" in result else PLAN_RESULT
