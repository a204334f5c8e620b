"""Typed settings. One class for each component yields its ROS parameters, its YAML and its reference."""

import dataclasses
import difflib
import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any, Self, TypeVar

from orchard.errors import InputError

T = TypeVar("T")


def setting(
    default: T,
    doc: str,
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
    tunable: bool = False,
) -> T:
    """Declares a field. Its type is that of its default. A tuple is that many floats, or if empty any number.

    A `tunable` one may be changed between two goals. Its component is then given new settings, through `use`.
    """
    metadata = {"doc": doc, "range": (low, high), "choices": choices, "tunable": tunable}
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            object.__setattr__(self, field.name, _checked(field, getattr(self, field.name)))

    @classmethod
    def from_mapping(cls, values: Mapping[Any, Any]) -> Self:
        for key in values:
            require_known(str(key), [field.name for field in dataclasses.fields(cls)])
        return cls(**values)

    @classmethod
    def among(cls, values: Mapping[str, Any], **usual: Any) -> Self:
        """From those values that are this class's. One that only repeats its default yields to `usual`."""
        defaults = {field.name: field.default for field in dataclasses.fields(cls)}
        own = cls(**usual | {name: value for name, value in values.items() if name in defaults})
        return dataclasses.replace(own, **{name: usual[name] for name in usual if getattr(own, name) == defaults[name]})


def require_known(name: str, valid: Collection[str], what: str = "setting") -> None:
    if name not in valid:
        nearest = difflib.get_close_matches(name, valid, n=1, cutoff=0)
        raise InputError(f"unknown {what} {name!r}; the nearest is {nearest[0]!r}")


def _checked(field: dataclasses.Field[Any], value: Any) -> Any:
    default, choices = field.default, field.metadata["choices"]
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise InputError(f"{field.name} must be true or false, not {value!r}")
        return value
    if isinstance(default, str):
        if not isinstance(value, str) or (choices and value not in choices):
            raise InputError(f"{field.name} must be {' or '.join(choices) or 'text'}, not {value!r}")
        return value
    if isinstance(default, tuple):
        is_list = isinstance(value, Collection) and not isinstance(value, str | Mapping)
        if not is_list or (default and len(value) != len(default)):
            raise InputError(f"{field.name} must be a list of {len(default) or ''} numbers, not {value!r}")
        return tuple(_number(field, item, float) for item in value)
    return _number(field, value, type(default))


def _number(field: dataclasses.Field[Any], value: Any, kind: type) -> Any:
    low, high = field.metadata["range"]
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not abs(value) < 1e300:
        raise InputError(f"{field.name} must be a finite number, not {value!r}")
    if not low <= value <= high:
        raise InputError(f"{field.name} must be from {low:g} to {high:g}, not {value!r}")
    if kind is int and value % 1:
        raise InputError(f"{field.name} must be a whole number, not {value!r}")
    return kind(value)
