"""The jobs about chains: solve, count and enumerate."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from stablerota.base.limits import MAX_CHAINS, MAX_MEMBERS
from stablerota.chains.conditions import Condition
from stablerota.chains.solution import AIMS, Best, Solution, solve
from stablerota.chains.space import ChainSpace, chain_space
from stablerota.errors import InputError
from stablerota.jobs.options import CostRows, JobOptions, OfferedAs
from stablerota.matchings.market import Market
from stablerota.overlaps.result import DEFAULT_SECONDS, MAX_SIZE, Overlaps
from stablerota.overlaps.two_sided import small_overlaps
from stablerota.pools.disjoint import PoolSolution, solve_market
from stablerota.pools.market import PoolMarket, pool_market
from stablerota.pools.overlaps import overlaps_of
from stablerota.pools.space import pool_space
from stablerota.pools.wording import why_none
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool

# The longest time that one job may ask to search for, in seconds.
_MAX_SECONDS = 3600
# The most random chains that one count may draw.
_MAX_SAMPLE = 10_000
# An enumeration pauses after this many chains unless it is told otherwise, so that it cannot fill the disk unasked.
_DEFAULT_CHAIN_LIMIT = 1_000_000


def _describe_conditions(schema: dict[str, Any]) -> None:
    """Put the schema of a `Condition` into that of a field which keeps its conditions as plain objects."""
    schema["items"] = TypeAdapter(Condition).json_schema()


class ChainOptions(JobOptions):
    seed: Annotated[int, OfferedAs("Lottery seed")] = Field(
        default=0, ge=0, description="Ties are broken once, by a lottery. The same seed always gives the same result."
    )
    conditions: list[dict[str, Any]] = Field(default=[], json_schema_extra=_describe_conditions)

    @field_validator("conditions")
    @classmethod
    def _well_formed(cls, conditions: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [Condition.from_dict(condition).to_dict() for condition in conditions]

    def named_pairs(self) -> list[tuple[str, str]]:
        """The pairs of a person and a place that the options name. The instance must have all these names."""
        return [(condition["person"], condition["place"]) for condition in self.conditions]

    def check_for(self, two_sided: bool) -> None:
        """Refuse the options that are for the other kind of instance."""

    def market(self, instance: Instance) -> Market:
        """The instance with its ties broken by the seed."""
        return pool_market(instance, self.seed) if isinstance(instance, Pool) else Market(instance, self.seed)

    def space(self, market: Market) -> ChainSpace:
        """The chains that the job is about."""
        if isinstance(market, PoolMarket):
            return pool_space(market, self._conditions())
        return chain_space(market, self._conditions())

    @staticmethod
    def why_empty(market: Market) -> dict[str, Any]:
        """The `odd_cycle` and `explanation` of a pool that has no stable matching. It is empty for any other market."""
        if not isinstance(market, PoolMarket) or market.solvable:
            return {}
        odd_cycle = market.odd_cycles[0]
        return {"odd_cycle": odd_cycle, "explanation": why_none(odd_cycle, market.had_ties)}

    def _conditions(self) -> list[Condition]:
        return [Condition.from_dict(condition) for condition in self.conditions]


class SolveOptions(ChainOptions):
    side: Annotated[Literal["left", "right"], OfferedAs()] = Field(default="left", description="Who proposes.")
    best: Annotated[Best | bool | None, OfferedAs(flag="--by", choices=AIMS)] = Field(
        default=None, description="Give the best chain by total rank, one side's ranks, the worst rank, or the costs."
    )
    costs: CostRows | None = Field(default=None, description="Person, place and cost. Pairs left out cost 0.")
    at_least: Annotated[int | None, OfferedAs("Matchings that you need", metavar="K")] = Field(
        default=None, ge=1, le=MAX_CHAINS, description="The result then says whether there are at least so many."
    )
    size: Annotated[int | None, OfferedAs("Number of matchings", metavar="K", advanced=False)] = Field(
        default=None, ge=1, le=MAX_SIZE, description="Find so many stable matchings that share few pairs."
    )
    overlap: Annotated[int | None, OfferedAs("Pairs that two may share", metavar="C", advanced=False)] = Field(
        default=None, ge=0, le=MAX_MEMBERS, description="The most that any two may share. By default, as few as can be."
    )
    seconds: Annotated[float | None, OfferedAs("Seconds to search", advanced=False)] = Field(
        default=None,
        ge=0,
        le=_MAX_SECONDS,
        description=f"The time budget for a small overlap, or a pool's largest set. By default {DEFAULT_SECONDS:g}.",
    )

    @model_validator(mode="after")
    def _overlaps_alone(self) -> Self:
        if self.size is None and self.overlap is not None:
            raise ValueError("An overlap needs a size: the number of matchings to find")
        chain_options_given = (self.best, self.costs is not None, self.conditions, self.at_least, self.side == "right")
        if self.size is not None and any(chain_options_given):
            raise ValueError(
                "A search for a small overlap takes no conditions, no choice of best chain or side, and no `at_least`"
            )
        return self

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if self.best is False:
            self.best = None
        elif self.best is True:
            self.best = "total" if self.costs is None else "cost"
        if self.best == "cost" and self.costs is None:
            raise ValueError("The chain of least cost needs a table of costs")
        if self.best not in (None, "cost") and self.costs is not None:
            raise ValueError(f'Choose either a table of costs or the best chain by "{self.best}", not both')
        rows_by_pair = Counter(self._pairs_with_costs())
        for (person, place), rows in rows_by_pair.most_common(1):
            if rows > 1:
                raise ValueError(f'The cost of "{person}" at "{place}" is given twice')
        return self

    def named_pairs(self) -> list[tuple[str, str]]:
        return super().named_pairs() + self._pairs_with_costs()

    def _pairs_with_costs(self) -> list[tuple[str, str]]:
        return [(person, place) for person, place, _ in self.costs or ()]

    def check_for(self, two_sided: bool) -> None:
        if two_sided:
            if self.size is None and self.seconds is not None:
                raise InputError(
                    "With two sides, a time budget needs a size: the longest chain is always found exactly."
                )
        elif self.costs is not None or self.side == "right" or self.best not in (None, "total"):
            raise InputError("Choosing by costs, by one side or by the worst rank needs two sides. This is one pool.")

    def run(self, market: Market) -> Solution | Overlaps | PoolSolution:
        """Find a longest chain or, if a `size` is given, that many matchings with a small overlap."""
        self.check_for(market.instance.two_sided)
        seconds = DEFAULT_SECONDS if self.seconds is None else self.seconds
        if isinstance(market, PoolMarket):
            if self.size is not None:
                return overlaps_of(market, self.size, self.overlap, seconds)
            by_total_rank = self.best == "total"
            return solve_market(market, by_total_rank, self._conditions(), self.at_least, seconds)
        if self.size is not None:
            return small_overlaps(market, self.size, self.overlap, seconds)
        costs = None if self.costs is None else {(person, place): cost for person, place, cost in self.costs}
        return solve(
            market, self.side, best=self.best, costs=costs, conditions=self._conditions(), at_least=self.at_least
        )


# Only the service stores chains, so the next two options have no flags.


class CountOptions(ChainOptions):
    sample: Annotated[int | None, OfferedAs("Random chains to draw", flag=False, advanced=False)] = Field(
        default=None,
        ge=1,
        le=_MAX_SAMPLE,
        description="Every chain is equally likely. Without it, you get only the number.",
    )


class EnumerateOptions(ChainOptions):
    limit: Annotated[int, OfferedAs("Pause after this many chains", flag=False, advanced=False)] = Field(
        default=_DEFAULT_CHAIN_LIMIT,
        ge=1,
        le=MAX_CHAINS,
        description="There can be far more than any disk holds. You can go on later with a higher limit.",
    )


CHAIN_JOBS: dict[str, type[ChainOptions]] = {
    "solve": SolveOptions,
    "count": CountOptions,
    "enumerate": EnumerateOptions,
}
