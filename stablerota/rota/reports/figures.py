"""The figures of a rota of two sides as text, and the groups of figures that a pool's rota shows too."""

from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota


def two_sided_figures(rota: Rota) -> dict[str, str]:
    """The text of each figure, by its heading, in the order in which the figures are shown."""
    figures = {
        "Repeats": f"{rota.repeats:,}",
        "Places per person": f"{rota.places_per_person:.2f}",
        **blocking_figures(rota),
        "Unfilled seats": f"{rota.unfilled_seats:,}",
        "Periods without a place": f"{rota.unplaced:,}",
    }
    if rota.judged.has_wishes:
        figures["Wishes broken"] = f"{rota.wishes_broken:,}"
    figures |= first_choices_of(rota)
    figures["Unwanted placements"] = f"{rota.unwanted:,}"
    figures["People's rank"] = f"{rota.people_rank:,}"
    figures["Total rank"] = f"{rota.total_rank:,}"
    if rota.cost is not None:
        figures["Cost"] = f"{rota.cost:,.12g}"
    figures["Worst-off person"] = str(rota.worst_off or "nobody")
    return figures


def blocking_figures(rota: Rota) -> dict[str, str]:
    return {
        "Blocking pairs": f"{sum(rota.blocking_pairs):,}",
        "Unmet blocking pairs": f"{rota.unmet_blocking_pairs:,}",
    }


def first_choices_of(rota: Rota) -> dict[str, str]:
    """The first choices among the placements of those who answered, and how many placements that leaves out."""
    figures = {"First choices": f"{rota.first_choices:,} of {rota.filled - rota.no_answer:,}"}
    if rota.no_answer or rota.judged.no_answer.any():
        figures["Not counted (no answer)"] = counted(rota.no_answer, "placement")
    return figures
