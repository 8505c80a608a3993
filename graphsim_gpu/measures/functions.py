"""Measures that are no more than a function of two graphs."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real

import numpy as np

from ..backends.base import Backend
from ..backends.workload import Workload
from ..core.devices import to_host
from ..core.errors import InputError, InputTypeError
from ..core.types import Int64s
from ..graph.graphset import GraphSet
from ..runtime.function_digest import function_digest
from .prepared import NamedGraph, NoOptions, Prepared, TileResult, named_graphs, pairs_in_tile

PairFunction = Callable[..., float]
"""A pair function takes two `Graph`s, and options as keywords, and returns their distance."""

_GRAPHS_ALONG_A_TILE = 64
_NOTE = "in the measure's function, for the graphs"


class PairByPair(Prepared):
    """Calls a function for each pair of graphs. A tile's length counts graphs."""

    def __init__(
        self, function: PairFunction, graphs: GraphSet, options: Mapping[str, object]
    ) -> None:
        self._function = partial(function, **options)
        self._graphs = graphs
        self.duplicate_keys = np.arange(len(graphs))
        self.lengths = np.ones(len(graphs), np.int64)

    def max_tile_length(self, memory: int) -> int:
        return min(_GRAPHS_ALONG_A_TILE, math.isqrt(memory // self.tile_bytes(1)))

    def tile_bytes(self, length: int) -> int:
        return 32 * length * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        return Workload()

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        # A set may make a graph each time that it is asked for one.
        ours = named_graphs(self._graphs, rows.tolist())
        theirs = ours if rows is columns else named_graphs(self._graphs, columns.tolist())
        distances = np.zeros((len(rows), len(columns)))
        for i, j in zip(*pairs_in_tile(rows, columns)):
            distances[i, j] = self._distance(ours[i], theirs[j])
        return TileResult(distances, "python")

    def _distance(self, a: NamedGraph, b: NamedGraph) -> float:
        try:
            result = self._function(a.graph, b.graph)
        except Exception as error:
            error.add_note(f"{_NOTE} {a.name!r} and {b.name!r}")
            raise
        number = to_host(result).item() if getattr(result, "ndim", None) == 0 else result
        if isinstance(number, Real) and math.isfinite(number):
            return float(number)
        error_type = InputError if isinstance(number, Real) else InputTypeError
        advice = ", such as that result's .distance" if hasattr(result, "distance") else ""
        raise error_type(
            f"the measure's function returned {result!r:.80} for the graphs {a.name!r} and "
            f"{b.name!r}; it must return one finite number{advice}"
        )


class UsersFunction(PairByPair):
    """A user's function, which is called for every entry, since it may not be symmetric."""

    is_symmetric = False
    is_trusted = False

    def __init__(self, function: PairFunction, graphs: GraphSet, options: NoOptions) -> None:
        super().__init__(function, graphs, {})

    @property
    def option_digests(self) -> Mapping[str, object]:  # type: ignore[override]
        return {"function": function_digest(self._function)}


def is_from_function(error: BaseException) -> bool:
    """Tell whether the error was raised inside a measure's function."""
    return any(note.startswith(_NOTE) for note in getattr(error, "__notes__", ()))


def with_options(function: PairFunction, options: Mapping[str, object]) -> PairFunction:
    """Return a user's function with its options filled in, or refuse it if it cannot be called."""
    try:
        inspect.signature(function).bind("a", "b", **options)
    except TypeError as error:
        given = "".join(f", {name}=..." for name in options)
        raise InputTypeError(f"measure is called as measure(a, b{given}): {error}") from None
    except ValueError:  # A compiled function may have no signature.
        pass
    return partial(function, **options)


class KeywordOptions:
    """Stands in for a measure's class of options, with the keywords of the measure's function."""

    def __init__(self, function: PairFunction) -> None:
        _, _, *keywords = inspect.signature(function).parameters.values()
        self.__signature__ = inspect.Signature(keywords)

    def __call__(self, **options: object) -> Mapping[str, object]:
        return options
