"""What every table of settings shares: strict validation and errors that name the fix."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticUndefined

from hybrid.errors import InputError, suggest
from hybrid.scenario.spelling import TWO_WAYS, folded, match_keyword

Status = Literal["measured", "fitted", "assumed"]
Model = TypeVar("Model", bound=BaseModel)

#: In place of a default: the society's file gives the value.
FROM_SOCIETY: Any = PydanticUndefined


class Section(BaseModel):
    """A table of settings. Keys and keywords may be in any letter case, but unknown ones are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _keys_as_declared(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.keys() <= _keys(cls):
            return given
        table = {}
        for key, value in given.items():
            if (name := folded(str(key))) in table:
                raise ValueError(f"{name} is set twice, in different letter case. Remove one")
            table[name] = value
        return table

    @field_validator("*", mode="before")
    @classmethod
    def _as_meant(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, bool | str | list):
            return value
        keywords, number = _wanted(cls, info.field_name or "")
        if isinstance(value, bool):
            if number:
                raise ValueError(f"{str(value).lower()} is not a number. Give a number")
            return value
        if isinstance(value, list):
            return (
                [match_keyword(it, keywords) if isinstance(it, str) else it for it in value]
                if keywords
                else value
            )
        return match_keyword(value, keywords) if keywords else _number(value, number) if number else value


@cache
def _keys(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(field.alias or name for name, field in model.model_fields.items())


@cache
def _wanted(model: type[BaseModel], name: str) -> tuple[tuple[Any, ...], type | None]:
    """A field's keywords, and its kind of number."""
    annotation = model.model_fields[name].annotation
    kinds = (annotation, *get_args(annotation))
    return _keywords(annotation), next((kind for kind in (float, int) if kind in kinds), None)


def _keywords(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(word for inner in get_args(annotation) for word in _keywords(inner))


def _number(text: str, kind: type) -> str:
    text = text.strip()
    if (found := TWO_WAYS.fullmatch(text)) and (found[1] == "," or kind is int):
        fraction, whole = float(text.replace(",", ".")), text.replace(found[1], "")
        raise ValueError(f"{text} could mean {fraction:g} or {whole}. Write one of those")
    return text.replace(",", ".") if re.fullmatch(r"[+-]?\d+,\d+", text) else text


def parameter(
    default: Any, low: float, high: float, unit: str, status: Status, meaning: str, source: str = ""
) -> Any:
    """A number of the model, with the range, unit and standing that docs/model.md lists."""
    extra: dict[str, Any] = {"unit": unit, "status": status, "source": source}
    return Field(default, ge=low, le=high, description=meaning, json_schema_extra=extra)


def added(*declaration: Any, off: float | None = None, since: int = 2) -> Any:
    """A `parameter` that came with edition `since`. Before that it is `off`, or else has no effect."""
    field = parameter(*declaration)
    field.json_schema_extra |= {"since": since, "earlier": field.default if off is None else off}
    return field


def switch(meaning: str, since: int = 2) -> Any:
    """A mechanism that is on from edition `since`."""
    extra: dict[str, Any] = {"unit": "true or false", "status": "assumed", "source": ""}
    extra |= {"since": since, "earlier": False}
    return Field(True, description=meaning, json_schema_extra=extra)


def validate(model: type[Model], data: Any, origin: str, origins: Mapping[str, str] | None = None) -> Model:
    """Validate what a user wrote, or raise an InputError that names file, field and fix.

    `origins` says where single dotted keys were set, when that is not `origin`.
    """
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A list whose entries are all at fault is also reported as too short, which would mislead.
        within = {problem["loc"][:end] for problem in error.errors() for end in range(len(problem["loc"]))}
        problems = [one for one in error.errors() if one["type"] != "too_short" or one["loc"] not in within]
        lines = [_explain(model, problem, origin, origins or {}) for problem in problems]
        raise InputError("\n".join(list(dict.fromkeys(lines))[:10])) from None


def _explain(model: type[BaseModel], problem: ErrorDetails, origin: str, origins: Mapping[str, str]) -> str:
    path = problem["loc"]
    field = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    plain = field.split("[")[0]
    where = next((at for key, at in origins.items() if f"{key}.".startswith(f"{plain}.")), origin)
    if problem["type"] == "extra_forbidden":
        return f"{where}: {field} is not a known key. {_nearest_key(model, path)}"
    if problem["type"] == "missing":
        return f"{where}: {field} is missing. Add it."
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "value_error":
        return f"{where}: {field + ': ' if field else ''}{message}."
    if problem["type"] in ("model_type", "dict_type"):
        message = "Input should be a table of keys"
    hint = ""
    if problem["type"] == "literal_error" and isinstance(problem["input"], str):
        hint = suggest(problem["input"], re.findall("'(.*?)'", problem["ctx"]["expected"]))
    given = repr(problem["input"])
    given = given if len(given) <= 60 else f"{given[:57]}..."
    message = re.sub(r"^\w+ should", "it should", message)
    return f"{where}: {field} is {given}, but {message}." + f" {hint}" * hint.startswith("Did")


def _nearest_key(model: type[BaseModel], path: Sequence[int | str]) -> str:
    """Suggest a key of the same table, or the table that the key belongs in."""
    table = model
    for part in path[:-1]:
        if isinstance(part, str) and part in table.model_fields:
            table = _table_in(table.model_fields[part].annotation) or table
    key = str(path[-1])
    if table is not model and key in model.model_fields:
        return "It belongs at the top of the file, before any [table]."
    for name, field in model.model_fields.items():
        home = _table_in(field.annotation)
        if home and home is not table and key in home.model_fields:
            return f"It belongs under [{name}], as {name}.{key}."
    return suggest(key, _keys(table))


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
