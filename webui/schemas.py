"""The base classes of the API's schemas, and `parse`, which checks forms and addresses in the same way."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from models.tables.base import MAX_ID
from stablerota.jobs.options import input_error


class _HasId(Protocol):
    @property
    def id(self) -> int: ...


Model = TypeVar("Model", bound=BaseModel)
_Row = TypeVar("_Row", bound=_HasId)


class Body(BaseModel):
    """A JSON request. A wrong type or a misspelt key is an error, never a silent default."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class Query(BaseModel):
    """The parameters of an address or the fields of a form, which arrive as text."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Reply(BaseModel):
    """A JSON response, which can be filled from a row's attributes."""

    model_config = ConfigDict(from_attributes=True)

    @classmethod
    def model_json_schema(cls, *args: Any, **options: Any) -> dict[str, Any]:
        """Describe the reply as it is sent.

        Left to itself, APIFlask would describe how the reply is read, under the names of the row's attributes.
        """
        return super().model_json_schema(*args, **options | {"mode": "serialization"})


class Nothing(Body):
    """The empty body of a request that needs no details."""


class Listing(Query):
    """Which page of a list to show. Lists run from the newest item to the oldest."""

    before: int | None = Field(default=None, ge=1, le=MAX_ID, description="The `next` of the page before.")
    limit: int = Field(default=50, ge=1, le=1000)

    @property
    def rows_to_fetch(self) -> int:
        """One row more than a page holds, which shows whether another page follows."""
        return self.limit + 1

    def split(self, fetched: Sequence[_Row]) -> tuple[Sequence[_Row], int | None]:
        """Return the rows of this page, and the `before` of the next page if there is one."""
        rows = fetched[: self.limit]
        has_next_page = len(fetched) > len(rows)
        return rows, rows[-1].id if has_next_page else None


def parse(model: type[Model], values: Mapping[str, Any]) -> Model:
    """Check a form or a page's address. Blank fields count as not given, and fields not in the model are skipped."""
    filled_in = {name: values[name] for name in model.model_fields if values.get(name, "") != ""}
    try:
        return model.model_validate(filled_in)
    except ValidationError as error:
        raise input_error(error) from None
