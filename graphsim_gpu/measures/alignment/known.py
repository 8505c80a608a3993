"""Pairs of nodes that the caller knows."""

from collections.abc import Hashable, Iterable
from typing import Protocol, TypeAlias, cast

import numpy as np

from ...core.devices import to_host
from ...core.errors import InputError, InputTypeError
from ...core.types import Int64s
from ...graph.endpoints import positions_in
from ...graph.graph import Graph, storage_of
from ...graph.isomorphism.matchings import UNMATCHED
from ...graph.names import name_array


class NameMapping(Protocol):
    """A mapping between names, such as a dict, whatever the type of its keys."""

    def items(self) -> Iterable[tuple[Hashable, Hashable]]: ...


KnownLike: TypeAlias = NameMapping | Iterable[tuple[Hashable, Hashable]]
NamePairs: TypeAlias = list[tuple[Hashable, ...]]

_NEEDED = "give a mapping from names in a to names in b, or pairs of such names"


def name_pairs(known: KnownLike | None) -> NamePairs:
    """Return the pairs in a mapping, a pandas Series, a table of two columns or an iterable."""
    if known is None:
        return []
    if isinstance(known, str | bytes) or not hasattr(known, "__iter__"):
        raise InputTypeError(f"known is {known!r:.80}; {_NEEDED}")
    rows = cast(Iterable[object], known)
    if hasattr(known, "columns") and hasattr(known, "to_numpy"):
        rows = known.to_numpy().tolist()
    elif hasattr(known, "items"):
        rows = known.items()
    elif hasattr(known, "ndim"):
        rows = to_host(known).tolist()
    pairs: NamePairs = []
    for row in rows:
        pair = tuple(row) if isinstance(row, Iterable) and not isinstance(row, str | bytes) else ()
        if len(pair) != 2 or not all(isinstance(name, Hashable) for name in pair):
            raise InputTypeError(f"known holds {row!r:.80}, which is not a pair; {_NEEDED}")
        pairs.append(pair)
    return pairs


def _positions(graph: Graph, names: list[Hashable], which: str) -> Int64s:
    positions = positions_in(storage_of(graph).names, name_array(names))
    if np.any(positions < 0):
        missing = names[int(np.argmin(positions))]
        example = f", whose names are like {graph.nodes[0]!r}" if graph.n_nodes else ""
        raise InputError(
            f"known names the node {missing!r}, which is not in graph {which}{example}"
        )
    return positions


def _refuse_clashes(pairs: NamePairs, positions: list[Int64s]) -> None:
    for side, (own, other) in enumerate((positions, positions[::-1])):
        last_pair_of = np.zeros(own.max() + 1, np.int64)
        last_pair_of[own] = np.arange(len(own))
        clashing = np.flatnonzero(other != other[last_pair_of[own]])
        if len(clashing):
            first = pairs[clashing[0]]
            second = pairs[last_pair_of[own[clashing[0]]]]
            raise InputError(
                f"known pairs clash: the node {first[side]!r} of graph {'ab'[side]} is given both "
                f"{first[1 - side]!r} and {second[1 - side]!r}; drop one of them"
            )


def known_matching(pairs: NamePairs, a: Graph, b: Graph, labels: tuple[Int64s, Int64s]) -> Int64s:
    """Return the known pairs as a matching between positions. `labels` are the nodes' codes."""
    matching = np.full(a.n_nodes, UNMATCHED)
    if not pairs:
        return matching
    names_a, names_b = map(list, zip(*pairs))
    positions = [_positions(a, names_a, "a"), _positions(b, names_b, "b")]
    _refuse_clashes(pairs, positions)
    unlike = np.flatnonzero(labels[0][positions[0]] != labels[1][positions[1]])
    if len(unlike):
        raise InputError(
            f"the known pair {pairs[unlike[0]]!r} has two different labels; drop it, or the labels"
        )
    matching[positions[0]] = positions[1]
    return matching
