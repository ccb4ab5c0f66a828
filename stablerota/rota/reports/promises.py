"""What each mode promises, and whether one rota keeps that promise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota

# The figure that each mode promises to keep at 0, unless the rules force more.
_PROMISED_FIGURE = {"stable": "blocking_pairs", "rotate": "repeats"}


@dataclass(frozen=True)
class Promise:
    """The facts about a rota that say whether it keeps its mode's promise. A stored plan's JSON has them too."""

    mode: str | None
    blocking_pairs: int
    repeats: int
    unplaced: int
    proved: tuple[str, ...]
    # Whether some cells were kept or set by hand, so that the search could not choose them.
    is_partly_given: bool

    @staticmethod
    def of(rota: Rota) -> "Promise":
        return Promise(
            mode=rota.mode,
            blocking_pairs=sum(rota.blocking_pairs),
            repeats=rota.repeats,
            unplaced=rota.unplaced,
            proved=rota.proved,
            is_partly_given=bool(rota.kept or rota.fixed),
        )

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "Promise":
        return Promise(
            mode=document["mode"],
            blocking_pairs=sum(document["blocking_pairs"]),
            repeats=document["repeats"],
            unplaced=document["unplaced"],
            proved=tuple(document.get("proved", ())),
            is_partly_given=bool(document.get("kept") or document.get("fixed")),
        )

    @property
    def is_broken(self) -> bool:
        """Whether the rota has what its mode rules out, with no proof that the rules force it."""
        figure = _PROMISED_FIGURE.get(self.mode or "")
        if figure is None or not getattr(self, figure):
            return False
        return figure not in self.proved and not self.is_partly_given

    def shortfall(self, places_rank: bool) -> str:
        """What a stable or rotating rota has although its mode rules it out. The words follow "it has"."""
        if self.mode == "rotate":
            return counted(self.repeats, "repeat")
        cases = counted(self.blocking_pairs, "case")
        if places_rank:
            return f"{cases} in which a person and a place would both rather have each other"
        return f"{cases} in which a seat stays empty while someone would rather have it"

    def why_not_offered(self, places_rank: bool) -> str:
        """A clause that says why a rota with a broken promise is not offered."""
        return f"it has {self.shortfall(places_rank)}, and the search could not show that the rules force so many"

    def describe(self, places_rank: bool, two_sided: bool = True) -> str:
        """Say what is true of the rota. If the places rank nobody, no sentence speaks of their rankings."""
        if not two_sided:
            return self._of_a_pool()
        if self.mode == "fair":
            sentences = self._of_fair(places_rank)
        elif self.mode == "rotate":
            sentences = self._of_rotating(places_rank)
        else:
            sentences = self._of_stable(places_rank)
        return " ".join(sentences)

    def _of_stable(self, places_rank: bool) -> list[str]:
        if self.blocking_pairs:
            sentences = [f"This plan is not stable: it has {self.shortfall(places_rank)}.", *self._cause()]
        elif places_rank:
            sentences = ["No place passes over someone it ranks higher, who would rather be there."]
        else:
            sentences = ["No seat stays empty while someone would rather have it."]
        if self.repeats:
            sentences.append("Some go to the same place more than once.")
        return sentences

    def _of_rotating(self, places_rank: bool) -> list[str]:
        if self.repeats:
            sentences = [f"Variety comes first, but this plan has {self.shortfall(places_rank)}.", *self._cause()]
        else:
            sentences = ["Nobody goes to the same place twice."]
        if self.unplaced:
            sentences.append(self._on_the_unplaced())
        if self.blocking_pairs and places_rank:
            sentences.append("A place sometimes passes over someone who would rather be there, and whom it would take.")
        return sentences

    def _of_fair(self, places_rank: bool) -> list[str]:
        sentences = [
            self._on_the_unplaced() if self.unplaced else "Everyone who is not away has a place in every period.",
            "It aims to fill the seats, then for few repeats, and then for good choices with the bad luck shared out.",
        ]
        if places_rank:
            sentences.append("What places prefer only settles ties.")
        return sentences

    def _of_a_pool(self) -> str:
        if self.mode != "rotate" and not self.blocking_pairs:
            return "In no period would two both rather have each other."
        if self.repeats:
            return f"Some have the same partner more than once: this plan has {counted(self.repeats, 'repeat')}."
        return "Nobody has the same partner twice."

    def _on_the_unplaced(self) -> str:
        if self.unplaced == 1:
            return "Someone goes without a place once."
        return f"People go without a place {self.unplaced:,} times in all."

    def _cause(self) -> list[str]:
        """A sentence that says why the rota has its shortfall, or none if that is not known."""
        if self.is_partly_given:
            return ["That counts what was kept or set by hand."]
        if _PROMISED_FIGURE.get(self.mode or "") in self.proved:
            return ["No plan that keeps the rules has fewer."]
        return []
