"""The options of a rota job. They are the command's options, with JSON for its files and ids for stored things."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, Strict, create_model, model_validator

from models.tables.base import MAX_ID
from stablerota.base.limits import MAX_CAPACITY, MAX_CHAINS, MAX_NAME_LENGTH
from stablerota.jobs.options import JobOptions
from stablerota.jobs.rota import PlanOptions, SearchOptions
from stablerota.rota import MAX_PERIODS, RULE_FIELDS
from stablerota.rota.rules.fields import FIELDS, RuleField
from stablerota.rota.rules.kind import KINDS

Id = Annotated[int, Field(ge=1, le=MAX_ID)]
BasedOn = Annotated[
    Id | None, Field(description="The id of the draft that you saw. 409 if the draft is another by now.")
]
PeriodNumber = Annotated[int, Field(ge=1, le=MAX_PERIODS)]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)]
Matching = dict[str, str | None]
# JSON has no tuples, so each row arrives as a list.
CostRow = (
    Annotated[tuple[str, str, float], Strict(False)] | Annotated[tuple[str, str, float, PeriodNumber], Strict(False)]
)

# For each of these options, the only others that may be given with it.
_GOES_WITH = {
    "check": {"period_names", "last_choice", "rules", "history"},
    "chain": {"periods", "title", "start", "length", "dates", "period_names"},
    "rota": {"based_on", "from_period", "periods", "mode", "rules", "costs", "history", *SearchOptions.model_fields},
}
# For each of these options, another that must be given with it.
_NEEDS = {"based_on": "rota", "from_period": "rota", "length": "start"}
# The most earlier rotas that a job may count as history. Each must be loaded whenever the job's options are read.
_MAX_HISTORY_ROTAS = 100


def _rule_field(field: RuleField) -> tuple[Any, Any]:
    """Return the type and the pydantic field for one field of a rule."""
    types: dict[str, Any] = {
        "people": str | list[str],
        "places": str | list[str],
        "periods": PeriodNumber | list[PeriodNumber],
        "number": Annotated[int, Field(ge=field.least, le=MAX_CAPACITY)],
    }
    return types[field.holds] | None, Field(default=None, description=field.help)


def _rule_option() -> Any:
    """Build the model of one rule from the registries of kinds and fields."""
    kinds = "\n".join(f"- `{name}` ({', '.join(RULE_FIELDS[name])}): {kind.meaning}" for name, kind in KINDS.items())
    fields: dict[str, Any] = {
        "kind": (Literal[*KINDS], Field(description=kinds)),
        **{name: _rule_field(field) for name, field in FIELDS.items()},
        "wish": (bool | None, Field(default=None, description="A wish may be broken, by as little as possible.")),
    }
    return create_model("RuleOption", __base__=JobOptions, **fields)


RuleOption = _rule_option()


class RulesOption(JobOptions):
    """As in a rules file."""

    rules: list[RuleOption] | None = None  # type: ignore[valid-type]
    history: list[Matching] | None = None


class ChainOption(JobOptions):
    job: Id
    number: int = Field(default=1, ge=1, le=MAX_CHAINS)


class RotaOptions(PlanOptions):
    rules: RulesOption | None = None
    costs: list[CostRow] | None = Field(
        default=None,
        description="Person, place, cost and optionally the period that it is for. Minimised before the ranks.",
    )
    history: list[Id] | None = Field(
        default=None, max_length=_MAX_HISTORY_ROTAS, description="Earlier rotas to count as history."
    )
    rota: Id | None = Field(default=None, description="Plan this rota again. Options left out stay as in its draft.")
    based_on: BasedOn = None
    chain: ChainOption | None = Field(default=None, description="Make the rota from this stored chain.")
    check: list[Matching] | None = Field(
        default=None, min_length=1, max_length=MAX_PERIODS, description="Audit these matchings instead of planning."
    )

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        given = self._given()
        for name, allowed in _GOES_WITH.items():
            unexpected = given - allowed - {name}
            if name in given and unexpected:
                raise ValueError(f'"{name}" does not go with "{min(unexpected)}"')
        for name, needed in _NEEDS.items():
            if name in given and needed not in given:
                raise ValueError(f'"{name}" needs "{needed}"')
        if "period_names" in given and not given & {"check", "start", "dates"}:
            raise ValueError('"period_names" needs "check", "start" or "dates"')
        if not given & {"periods", "dates", *_GOES_WITH}:
            raise ValueError(f'"periods" is needed: a number from 1 to {MAX_PERIODS}')
        if self.title is not None and not 1 <= len(self.title) <= MAX_NAME_LENGTH:
            raise ValueError(f'"title" must have from 1 to {MAX_NAME_LENGTH} characters')
        if self.check and self.period_names is not None:
            names_each_matching = len(self.period_names) == len(self.check) and all(self.period_names)
            if not names_each_matching:
                raise ValueError('"period_names" must have a name for each matching of "check"')
        return self

    def stored(self) -> dict[str, Any]:
        """Return only the options that were given, since a re-plan takes the others from the draft."""
        return self.model_dump(mode="json", exclude_none=True, include=self._given())

    def _given(self) -> set[str]:
        return self.model_fields_set & RotaOptions.model_fields.keys()
