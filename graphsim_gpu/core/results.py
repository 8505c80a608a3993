"""What the results of public calls share."""

from dataclasses import fields

import numpy as np

from .devices import to_host


def _are_equal(a: object, b: object) -> bool:
    if hasattr(a, "shape") or hasattr(b, "shape"):
        return np.array_equal(to_host(a), to_host(b))
    if isinstance(a, list) and isinstance(b, list):  # It may hold arrays.
        return len(a) == len(b) and all(map(_are_equal, a, b))
    return a == b


def have_equal_fields(result: object, other: object) -> bool:
    """Compare two dataclasses, as their `__eq__`. Arrays are equal if all their entries are."""
    if type(other) is not type(result):
        return NotImplemented
    names = [field.name for field in fields(result)]  # type: ignore[arg-type]
    return all(_are_equal(getattr(result, name), getattr(other, name)) for name in names)
