"""What a constraint may need to know besides the rota itself."""

from typing import Protocol

from stablerota.base.arrays import Bools, Int32s, Int64s


class RuleContext(Protocol):
    """The facts that no plan can change. `CompiledRules` provides them."""

    @property
    def capacities(self) -> Int64s:
        """The number of seats, by period and place."""

    @property
    def away(self) -> Bools:
        """Whether a hard rule sends the person away, by period and person."""

    @property
    def history_places(self) -> Int32s:
        """The place or NOBODY, by period of the earlier rotas and person."""

    @property
    def kept(self) -> int:
        """How many of the rota's first periods are past. They count towards a rule, but are no breach by themselves."""
