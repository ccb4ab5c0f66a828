"""The figures of a rota of two sides, as text."""

from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota


def two_sided_figures(rota: Rota) -> dict[str, str]:
    has_wishes = any(constraint.wish for constraint in rota.judged.compiled.constraints)
    return {
        "Repeats": f"{rota.repeats:,}",
        "Places per person": f"{rota.places_per_person:.2f}",
        "Blocking pairs": f"{sum(rota.blocking_pairs):,}",
        "Unmet blocking pairs": f"{rota.unmet_blocking_pairs:,}",
        "Unfilled seats": f"{rota.unfilled_seats:,}",
        "Periods without a place": f"{rota.unplaced:,}",
        **({"Wishes broken": f"{rota.wishes_broken:,}"} if has_wishes else {}),
        **first_choices_of(rota),
        "Unwanted placements": f"{rota.unwanted:,}",
        "People's rank": f"{rota.people_rank:,}",
        "Total rank": f"{rota.total_rank:,}",
        **({} if rota.cost is None else {"Cost": f"{rota.cost:,.12g}"}),
        "Worst-off person": str(rota.worst_off or "nobody"),
    }


def first_choices_of(rota: Rota) -> dict[str, str]:
    """The first choices among the placements of those who answered, and how many placements that leaves out."""
    shown = {"First choices": f"{rota.first_choices:,} of {rota.filled - rota.no_answer:,}"}
    if rota.no_answer or rota.judged.no_answer.any():
        shown["Not counted (no answer)"] = counted(rota.no_answer, "placement")
    return shown
