"""The steps of planning in which two sides and one pool differ. planning.py has the steps that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from stablerota.preferences.instance import AnyMatching, Instance, NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.rota.earlier import EarlierRota
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.model.objectives import Mode
from stablerota.rota.model.rota import Rota
from stablerota.rota.settings import PlanSettings
from stablerota.rota.solvers.core.budget import Budget

RotaType = TypeVar("RotaType", bound=Rota)


@dataclass(frozen=True)
class Planner(ABC, Generic[RotaType]):
    """One request for a rota. The constructor refuses a mode or setting that this kind of instance lacks.

    Several methods take `start`, the rota that planning starts from. For a new plan, nobody has a place in it. For a
    re-plan, it has the earlier rota's places, as far as today's instance knows their names.
    """

    # The mode that counts as asked for if the caller names none.
    default_mode: ClassVar[Mode]

    instance: Instance
    asked_mode: Mode
    settings: PlanSettings

    @property
    @abstractmethod
    def mode(self) -> Mode:
        """The mode that is planned. For a pool, it may differ from `asked_mode`."""

    @abstractmethod
    def full_renames(self, renames: Renames) -> Renames:
        """The caller's renames, with any that follow from them."""

    @abstractmethod
    def check_earlier(self, start: RotaType, earlier: EarlierRota) -> None:
        """Refuse an earlier rota that cannot belong to this instance."""

    @abstractmethod
    def record_of(self, start: RotaType, index: int, matching: NamedMatching) -> KeptPeriod:
        """Make the record of a kept period, when only its matching is known and not the lists of its time."""

    @abstractmethod
    def solve(self, start: RotaType, budget: Budget, earlier: EarlierRota | None) -> RotaType:
        """Plan the periods that `start` does not keep. The result has its changes, proofs and notes."""

    @abstractmethod
    def check_matchings(self, matchings: Iterable[AnyMatching]) -> None:
        """Refuse a chain's matchings for any fault that `Chain.of` would miss, or would report in the wrong words."""

    @abstractmethod
    def is_stable(self, rota: RotaType) -> bool:
        """Whether no period has a blocking pair."""
