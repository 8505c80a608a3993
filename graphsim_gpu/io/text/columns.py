"""A column of text that says something of each graph or node gets the type that its cells have."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...graph.names import is_integer_text, name_array, object_array
from .numbers import is_number

_MISSING = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL"})


def typed_column(texts: Sequence[str]) -> np.ndarray:
    """Return a column of text as integers, as floats, or as text. Ids like 007 stay text."""
    if all(map(is_integer_text, texts)):
        return name_array(map(int, texts))
    filled = [text for text in texts if text not in _MISSING]
    are_ids = any(re.fullmatch(r"0[0-9]+|[0-9]{16,}", text) for text in filled)
    if filled and not are_ids and all(map(is_number, filled)):
        with suppress(ValueError):
            return np.array(["nan" if text in _MISSING else text for text in texts], np.float64)
    return object_array(None if text in ("", "n/a") else text for text in texts)
