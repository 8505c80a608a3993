"""Checks of the options that several calls share."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import InputError


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; use one of: {', '.join(choices)}")
    return value


def whole_number(name: str, value: Any, least: int | None = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} is {value!r}; it must be a whole number")
    if least is not None and int(value) < least:
        raise InputError(f"{name} is {value}; it must be at least {least}")
    return int(value)


def real_number(name: str, value: Any, *, below: float = math.inf, zero: bool = False) -> float:
    """`value` as a float between 0 (allowed only with `zero`) and `below`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < below or (zero and number == 0):
            return number
    lower = "at least 0" if zero else "above 0"
    upper = "finite" if math.isinf(below) else f"below {below:g}"
    raise InputError(f"{name} is {value!r}; it must be a number {lower} and {upper}")


def float_type(dtype: Any) -> str:
    """The name of a real type given by name or as a NumPy or torch type."""
    try:
        name = np.dtype(dtype).name
    except (TypeError, ValueError):
        name = str(dtype).removeprefix("torch.")
    return one_of("dtype", name, ("float64", "float32"))
