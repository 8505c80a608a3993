"""Node names that come as text are numbered, and those that only look different are noticed."""

import re
import unicodedata
from itertools import filterfalse

import numpy as np

from ...core.errors import warn
from ...graph.endpoints import NumberedEdges, number_endpoints
from ...graph.names import is_integer_text, names_from_text
from ..decisions import note

_as_float = re.compile(r"-?(0|[1-9][0-9]*)\.0+|-?[0-9](\.[0-9]+)?[eE]\+[0-9]{2}").fullmatch
_EXACT_FLOATS = 2**53


def number_text_ends(sources: list[str], targets: list[str]) -> NumberedEdges:
    """Number two columns of names, which are integers only if those of both columns are."""
    ends = names_from_text(sources + targets)
    return number_endpoints(ends[: len(sources)], ends[len(sources) :])


def _is_exact_integer(name: str) -> bool:
    """Tell whether a name is 7, 7.0 or 7.000e+00, and not a rounded one like 1.23457e+06."""
    if is_integer_text(name):
        return abs(int(name)) < _EXACT_FLOATS
    if not _as_float(name) or not float(name).is_integer() or abs(float(name)) >= _EXACT_FLOATS:
        return False
    digits, _, exponent = name.lower().partition("e")
    return len(digits.partition(".")[2]) >= int(exponent or 0)


def with_plain_names(edges: NumberedEdges, names: list[str]) -> NumberedEdges:
    """Return the edges with integers as names, if a writer only printed those as floats.

    NumPy does that to every number, and pandas to a column that once held a gap. Any other names
    stay as they are, with a warning if two of them seem to be meant as one.
    """
    # The search rules most tables out much faster than a match of each name.
    as_floats = list(filter(_as_float, names)) if "." in "".join(names) else []
    if as_floats and all(map(_is_exact_integer, names)):
        note(f"read names like {as_floats[0]} as whole numbers")
        numbers = np.array(names, np.float64).astype(np.int64)
        return number_endpoints(numbers[edges.sources], numbers[edges.targets])
    if rounded := next(filterfalse(_is_exact_integer, as_floats), None):
        warn(
            f"names like {rounded!r} were written as floats, and may have lost digits, so that "
            "several nodes became one; write them as integers or as text"
        )
    elif as_floats and not {name.partition(".")[0] for name in as_floats}.isdisjoint(names):
        warn(f"names like {as_floats[0]!r} are kept apart from those without the '.0'")
    _warn_of_look_alikes(names)
    return edges


def _warn_of_look_alikes(names: list[str]) -> None:
    not_ascii = list(filterfalse(str.isascii, names))
    seen = set(names) - set(not_ascii) if not_ascii else set()
    for name in not_ascii:
        normalized = unicodedata.normalize("NFKC", name)
        if normalized in seen:
            warn(f"{name!a} looks like another node's name, but is kept apart")
            return
        seen.add(normalized)


def loosely(label: str) -> str:
    """Return what is left of a label once R has made `X1.b` of `1 b`, or MATLAB `x1_b`."""
    label = re.sub(r"^[Xx](?=[\W_0-9])|(?<=[0-9])\.0$", "", label)
    return re.sub(r"[\W_]", "", label.casefold())
