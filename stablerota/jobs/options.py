"""The base of the jobs' models, and what flags and forms need to know about an option."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Strict, ValidationError, model_validator
from pydantic.fields import FieldInfo

from stablerota.errors import InputError, Problem


@dataclass(frozen=True)
class OfferedAs:
    """How the command and the forms offer an option. It goes in the `Annotated` of the option's field.

    An option without one gets no flag and no form field made for it, so each front end reads it in its own way.
    """

    # The label in the form. Without one, the form either has no field for the option or lays one out by itself.
    label: str | None = None
    # The name of the flag. True names it after the field, and False gives the option no flag.
    flag: str | bool = True
    # What the command's help calls the flag's value.
    metavar: str | None = None
    # Whether the form keeps it under "More options".
    advanced: bool = True
    # What each choice is called in the form. "{left}" and "{right}" stand for the sides.
    choices: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ShownOption:
    """What the command and the forms need to know about a field that has an `OfferedAs`, without pydantic."""

    name: str
    shown: OfferedAs
    help: str
    type: type
    choices: tuple[str, ...]
    default: Any
    least: float | None
    most: float | None

    @staticmethod
    def of(name: str, info: FieldInfo, shown: OfferedAs) -> "ShownOption":
        value_type = _value_type(info.annotation)
        choices = get_args(value_type) if get_origin(value_type) is Literal else ()
        return ShownOption(
            name=name,
            shown=shown,
            help=info.description or "",
            type=str if choices else value_type,
            choices=choices,
            default=info.default,
            least=_limit(info, "ge"),
            most=_limit(info, "le"),
        )


def _limit(info: FieldInfo, keyword: str) -> float | None:
    """The value that the field gave for pydantic's "ge" or "le", if it gave one."""
    return next((getattr(item, keyword) for item in info.metadata if hasattr(item, keyword)), None)


def _value_type(annotation: Any) -> Any:
    """The type without `| None` or `Annotated`. For a union, it is the first of the types."""
    while get_origin(annotation) not in (None, Literal):
        annotation = get_args(annotation)[0]
    return annotation


class JobOptions(BaseModel):
    """The options of a job. A wrong type or a misspelt name is an error, and a null counts as not given."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: value for name, value in given.items() if value is not None}

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Validate the options, and raise an InputError with every problem."""
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            raise input_error(error) from None

    @classmethod
    def shown_options(cls) -> Iterator[ShownOption]:
        """The options that are marked `OfferedAs`, in the order of their fields."""
        for name, info in cls.model_fields.items():
            for item in info.metadata:
                if isinstance(item, OfferedAs):
                    yield ShownOption.of(name, info, item)

    @classmethod
    def values_from_form(cls, texts: Mapping[str, str]) -> dict[str, Any]:
        """Convert the texts of a form's fields to values. A blank field is left out, and an unticked box is False."""
        options = list(cls.shown_options())
        checkboxes = [option.name for option in options if option.type is bool and option.shown.label]
        values: dict[str, Any] = dict.fromkeys(checkboxes, False)
        for option in options:
            text = texts.get(option.name)
            if not text:
                continue
            try:
                values[option.name] = option.type(text)
            except ValueError:
                wanted = "a whole number" if option.type is int else "a number"
                raise InputError(f"{option.shown.label or option.name} must be {wanted}.") from None
        return values

    def stored(self) -> dict[str, Any]:
        """The options as a job stores them, with the defaults filled in."""
        return self.model_dump(mode="json", exclude_none=True)


def _without_period(row: Any) -> Any:
    """Refuse a row of costs that has a period as its fourth item, with a better message than pydantic's."""
    if isinstance(row, list | tuple) and len(row) == 4:
        raise ValueError("Costs by period are for a rota. Give each pair one cost")
    return row


# JSON has no tuples, so each row arrives as a list.
CostRows = list[Annotated[tuple[str, str, float], Strict(False), BeforeValidator(_without_period)]]


def input_error(error: ValidationError) -> InputError:
    """An InputError with a problem for each of pydantic's."""
    problems = []
    for detail in error.errors():
        path = ".".join(str(part) for part in detail["loc"])
        problems.append(field_problem(path, detail["msg"]))
    return InputError(problems)


def field_problem(name: str, message: str) -> Problem:
    """A validator's message as a sentence. It begins with the field's name, unless it is about the whole model."""
    message = message.removeprefix("Value error, ").removesuffix(".")
    is_about_whole_model = name in ("", "_schema")
    return Problem(f"{message}." if is_about_whole_model else f"{name}: {message}.")
