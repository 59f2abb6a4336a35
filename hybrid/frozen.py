"""Records that are made by the hundred thousand."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    """A dataclass that mypy keeps frozen. One that is frozen at run time takes five times as long to make."""
    return dataclass(slots=True, unsafe_hash=True)(cls)


def changed(record: T, **changes: Any) -> T:
    """`dataclasses.replace` for such a record, in a third of the time."""
    cls: type = type(record)
    made: T = cls(*_reader(cls)(record))
    for name, value in changes.items():
        setattr(made, name, value)
    return made


@cache
def _reader(cls: type) -> Callable[[Any], tuple[Any, ...]]:
    return attrgetter(*(it.name for it in fields(cls)))
