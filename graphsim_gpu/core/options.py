"""Checks of options. Each returns the value in its plain form, or raises an error that names it."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from .errors import InputError
from .types import FloatType


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value`, which must be among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; use one of: {', '.join(choices)}")
    return value


def whole_number(name: str, value: object, least: int | None = 1) -> int:
    """Return `value` as an integer of at least `least`, or of any size if that is `None`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} is {value!r}; it must be a whole number")
    if least is not None and int(value) < least:
        raise InputError(f"{name} is {value}; it must be at least {least}")
    return int(value)


def real_number(
    name: str, value: object, *, below: float = math.inf, allow_zero: bool = False
) -> float:
    """Return `value` as a float above 0 and under `below`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < below or (allow_zero and number == 0):
            return number
    lower = "at least 0" if allow_zero else "above 0"
    upper = "finite" if math.isinf(below) else f"below {below:g}"
    raise InputError(f"{name} is {value!r}; it must be a number {lower} and {upper}")


def float_type(dtype: FloatType) -> str:
    """Return `"float64"` or `"float32"`, for a type given by name or as NumPy's or torch's."""
    try:
        name = np.dtype(dtype).name  # type: ignore[arg-type]
    except (TypeError, ValueError):
        name = str(dtype).removeprefix("torch.")
    return one_of("dtype", name, ("float64", "float32"))
