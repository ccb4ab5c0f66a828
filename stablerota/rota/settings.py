"""The planner's options, as one object. A new option is a field here, and every way of planning then takes it."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from stablerota.errors import InputError
from stablerota.rota.model.costs import RotaCosts
from stablerota.rota.model.placement import Placement
from stablerota.rota.model.rota import MAX_EFFORT
from stablerota.rota.rules.rule import Rules
from stablerota.rota.solvers.core.budget import Budget, Progress

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class PlanSettings:
    """The keyword arguments of `plan_rota`, whose docstring describes each."""

    seed: int = 0
    rules: Rules | None = None
    costs: RotaCosts | None = None
    effort: float = 1.0
    last_choice: bool = False
    fixed: Sequence[Placement] = ()
    trio: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        check_whole("The seed", self.seed, 0)
        if not isinstance(self.effort, Real) or not 0 <= self.effort <= MAX_EFFORT:
            raise InputError(f"The effort must be a number from 0 to {MAX_EFFORT}, not {self.effort!r}.")

    def new_budget(self) -> Budget:
        return Budget(self.effort, np.random.default_rng(self.seed))


def takes_settings(function: Function) -> Function:
    """Show the fields of `PlanSettings` in place of a function's `**settings`, in `help` and `inspect.signature`."""
    signature = inspect.signature(function)
    own_parameters = [
        parameter for parameter in signature.parameters.values() if parameter.kind is not parameter.VAR_KEYWORD
    ]
    fields = inspect.signature(PlanSettings).parameters.values()
    vars(function)["__signature__"] = signature.replace(parameters=[*own_parameters, *fields])
    return function


def check_whole(what: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse anything but a whole number in range. `what` begins the message."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return
    upper_end = "up" if most is None else f"to {most}"
    raise InputError(f"{what} must be a whole number from {least} {upper_end}, not {value!r}.")
