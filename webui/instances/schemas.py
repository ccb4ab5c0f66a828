"""The requests and replies of the routes for instances."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field, create_model

from stablerota.base.limits import MAX_NAME_LENGTH
from stablerota.formats.options import FILE_OPTIONS
from webui.schemas import Body, Query, Reply

Ranking = list[str | list[str]] | None


class _GeneralOptions(Query):
    name: str | None = Field(default=None, description="What to call the instance.")
    min_score: float | None = Field(default=None, description="The lowest acceptable score.")
    priority: str | None = Field(default=None, description="`equal`, `rows`, or a column of the people's table.")
    left_label: str | None = None
    right_label: str | None = None
    mapping: str | None = Field(default=None, description="A mapping, as JSON text. It may also be sent as a file.")


def _per_file_field(option: str) -> tuple[Any, Any]:
    """Return the type and the field of an option that can differ from file to file."""
    choice = FILE_OPTIONS[option]
    values = "|".join(choice.values) or "TEXT"
    return list[str], Field([], description=f"{choice.help} `{values}`, after `FILE=` or not.")


_PER_FILE_OPTIONS: dict[str, Any] = {option: _per_file_field(option) for option in FILE_OPTIONS}
ReadingOptions: type[BaseModel] = create_model("ReadingOptions", __base__=_GeneralOptions, **_PER_FILE_OPTIONS)


class InstanceSummary(Reply):
    left_label: str
    right_label: str
    people: int
    places: int = Field(description="0 for one pool of people who work in pairs.")
    notes: list[str] = Field(description="How the input was read.")
    warnings: list[str]


class Preview(InstanceSummary):
    suggested_labels: dict[str, str]
    instance: dict[str, Any] = Field(description="The instance as it would be exported.")
    mapping: dict[str, Any] = Field(description="The role of each sheet and column.")
    proposed_rules: list[dict[str, Any]] = Field(description="From columns of minimums and limits.")


class ProposedRules(Reply):
    rules: list[dict[str, Any]]


class InstanceReply(InstanceSummary):
    id: int
    name: str
    version: int
    parent_id: int | None = Field(description="The version that this one was edited from.")
    entries: int
    created_at: datetime


class Instances(Reply):
    instances: list[InstanceReply]
    next: int | None


class Renaming(Body):
    name: str = Field(min_length=1, max_length=MAX_NAME_LENGTH)


class Format(Query):
    format: Literal["json", "xlsx", "csv"] = "json"


class SideEdit(Body):
    lists: dict[str, Ranking] = Field(
        default={}, description="New lists. A new name adds a member. To name a place lifts a refusal of it."
    )
    remove: list[str] = Field(default=[])
    rename: dict[str, str] = Field(default={}, description="The other fields use the old names.")
    label: str | None = None
    groups: dict[str, list[str] | None] = Field(default={}, description="New members for groups. Null removes one.")
    periods: dict[str, dict[str, Ranking]] = Field(
        default={}, description="For a member, all their lists by period, in place of those that they had."
    )


class Edit(Body):
    name: str | None = None
    left: SideEdit = SideEdit()
    right: SideEdit = SideEdit()
    capacities: dict[str, int] = Field(default={})
    list_back: bool = Field(default=False, description="Whoever a new member chooses lists that member last in turn.")


class Offer(Reply):
    key: str
    description: str


class Examples(Reply):
    examples: list[Offer]


class Templates(Reply):
    templates: list[Offer]


def describe_uploads(operation: dict[str, Any]) -> None:
    """Add to an OpenAPI operation the body that no one schema can describe: JSON, or files."""
    name = {"type": "string", "minLength": 1, "maxLength": MAX_NAME_LENGTH}
    ranking = {"type": ["array", "null"], "items": {"anyOf": [name, {"type": "array", "items": name}]}}
    side = {"type": "object", "minProperties": 1, "additionalProperties": ranking}
    cannot = {"type": "object", "additionalProperties": {"type": "array", "items": name}}
    two_sides_properties = {
        "left": side,
        "right": side,
        "capacities": {"type": "object", "additionalProperties": {"type": "integer", "minimum": 0}},
        "labels": {"type": "object", "properties": {"left": name, "right": name}},
        "cannot": cannot,
    }
    two_sides = {"type": "object", "required": ["left", "right"], "properties": two_sides_properties}
    people = {"anyOf": [side, {"type": "array", "minItems": 1, "items": name}]}
    pool = {"type": "object", "required": ["people"], "properties": {"people": people, "cannot": cannot}}
    files = {"files": {"type": "array", "items": {"type": "string", "format": "binary"}}}
    operation["requestBody"] = {
        "required": True,
        "content": {
            "application/json": {
                "schema": {"anyOf": [two_sides, pool]},
                "example": {"left": {"Ann": ["ICU"], "Bo": ["ICU"]}, "right": {"ICU": None}, "capacities": {"ICU": 2}},
            },
            "multipart/form-data": {"schema": {"type": "object", "required": ["files"], "properties": files}},
        },
    }
    fields = ReadingOptions.model_json_schema()["properties"]
    operation["parameters"] = [{"in": "query", "name": name, "schema": schema} for name, schema in fields.items()]
