"""What a result remembers of the call that made it, so that it can report itself."""

import os
from collections.abc import Iterable, Mapping
from typing import TypedDict

from ..core.errors import InputError
from ..core.version import __version__
from ..graph.graph import Graph, describe, storage_of
from ..graph.graphset import GraphSet, stored_graphs

_VERSION = 1
_NOT_OPTIONS = frozenset({"self", "progress", "executor"})
_PLAIN_TYPES: frozenset[type] = frozenset({str, int, float, bool, type(None)})
_LONGEST_OPTION = 200


class Provenance(TypedDict):
    """The call behind a result. It is pickled with that, so it holds only built-in and NumPy types.

    Attributes:
        version: That of this record's format.
        release: The version of graphsim-gpu.
        call: The function's name.
        inputs: For each input, what it is called and what was understood of it.
        options: The options as given. One that is no number or text is described in a few words.
        details: What the result's report needs beyond its fields, such as names for positions.
    """

    version: int
    release: str
    call: str
    inputs: list[tuple[str, str]]
    options: dict[str, object]
    details: dict[str, object]


def provenance(
    call: str = "",
    inputs: Iterable[tuple[str, str]] = (),
    options: dict[str, object] | None = None,
    **details: object,
) -> Provenance:
    return {
        "version": _VERSION,
        "release": __version__,
        "call": call,
        "inputs": list(inputs),
        "options": options or {},
        "details": details,
    }


def require_known_version(stored: Provenance) -> None:
    if stored["version"] > _VERSION:
        raise InputError("this result was pickled by a newer graphsim-gpu; upgrade to open it")


def _described(value: object) -> str:
    if hasattr(value, "__len__"):
        return f"a {type(value).__name__} of {len(value):,}"
    return getattr(value, "__name__", None) or repr(value)[:_LONGEST_OPTION]


def given_options(arguments: Mapping[str, object], *inputs: str) -> dict[str, object]:
    """Return the options among a call's `locals()`, which are all but the named `inputs`."""
    options = dict(arguments)
    for name in (*inputs, *_NOT_OPTIONS):
        options.pop(name, None)
    if _PLAIN_TYPES.issuperset(map(type, options.values())):  # As usual, and tiny calls feel it.
        return options
    plain = tuple(_PLAIN_TYPES)
    return {
        name: value if isinstance(value, plain) else _described(value)
        for name, value in options.items()
    }


def summary_of(graphs: list[Graph], weighted: bool = True) -> str:
    """Return what was understood of some graphs together. If not `weighted`, none were read."""
    storages = [storage_of(graph) for graph in graphs]
    facts = [describe(*graphs)]
    if weighted and all(storage.matrix.values is None for storage in storages):
        facts.append("unweighted")
    facts.append(f"{sum(storage.n_merged for storage in storages):,} rows merged")
    return ", ".join(facts)


def summary_of_set(graphs: GraphSet, weighted: bool = True) -> str:
    count = "" if len(graphs) == 1 else f"{len(graphs):,} graphs, in all "
    return count + summary_of(stored_graphs(graphs), weighted)


def label_of(given: object, parameter: str) -> str:
    """Return what a report calls an input: its path, or else its parameter and type."""
    if isinstance(given, str | os.PathLike):
        return os.fsdecode(given)
    return f"{parameter} ({type(given).__name__})"


def pair_read(
    given: Iterable[object], graphs: Iterable[Graph], weighted: bool = True
) -> list[tuple[str, str]]:
    """Return the `inputs` of a call on the graphs `a` and `b`, or on `a` alone."""
    return [
        (label_of(one, parameter), summary_of([graph], weighted))
        for parameter, one, graph in zip("ab", given, graphs)
    ]


def set_read(given: object, parameter: str, graphs: GraphSet) -> tuple[str, str]:
    """Return the entry of `inputs` for a collection. It makes no graph, since that may be slow."""
    return label_of(given, parameter), "1 graph" if len(graphs) == 1 else f"{len(graphs):,} graphs"
