"""The exact distance of two tiny graphs, in about as few steps as a script would take.

Checking and converting such a pair takes four times as long as solving it. So the usual case is
solved here, from dense arrays. Anything else returns `None` and takes the general way, which has
every message. `bench/deltacon.py` shows the gain.
"""

import math

import numpy as np

from ...core.devices import HOST
from ...core.types import Float64s
from ...graph.graph import Graph, storage_of
from ...io.load import GraphLike
from . import dense
from .options import DeltaConOptions
from .stopping import EPSILON, LEAST_NOISE

_MOST_NODES = 64
"""BLAS starts no threads for a matrix of this size."""
_LARGEST_DEGREE = 1e6


def _stack_of_arrays(a: np.ndarray, b: np.ndarray) -> Float64s | None:
    is_tiny_square = a.ndim == 2 and a.shape == b.shape == (len(a), len(a))
    if not (is_tiny_square and 0 < len(a) <= _MOST_NODES):
        return None
    if a.dtype.kind not in "biuf" or b.dtype.kind not in "biuf":
        return None
    stack = np.array((a, b), np.float64)
    # An asymmetric matrix may need a warning, or be symmetric but for its rounding.
    return stack if stack.min() >= 0 and (stack == stack.mT).all() else None


def _stack_of_graphs(a: Graph, b: Graph) -> Float64s | None:
    first = storage_of(a)
    second = storage_of(b)
    if not 0 < len(first.names) <= _MOST_NODES or first.names.tolist() != second.names.tolist():
        return None
    if any(storage.n_padded or storage.matrix.device != HOST for storage in (first, second)):
        return None
    stack = np.array((first.matrix.to_dense(), second.matrix.to_dense()))
    return stack if stack.min() >= 0 else None


def _stack_of(a: GraphLike, b: GraphLike) -> Float64s | None:
    """Return both adjacency matrices, as (graph, node, node), if they need no pairing or repair."""
    if type(a) is np.ndarray and type(b) is np.ndarray:
        return _stack_of_arrays(a, b)
    if isinstance(a, Graph) and isinstance(b, Graph):
        return _stack_of_graphs(a, b)
    return None


def tiny_distance(a: GraphLike, b: GraphLike, options: DeltaConOptions) -> float | None:
    """Return the exact distance, or `None` unless the graphs are tiny and all is as usual."""
    if not isinstance(options.groups, str) or options.coupling not in ("per-graph", "shared"):
        return None
    stack = _stack_of(a, b)
    if stack is None or not stack.max() < _LARGEST_DEGREE:
        return None
    n_nodes = stack.shape[1]
    if not dense.suits(n_nodes, n_nodes):
        return None
    degrees = stack.sum(axis=2)
    top_degrees = degrees.max(axis=1, keepdims=True)
    top_degree = max(top_degrees.item(0), top_degrees.item(1))
    if options.coupling == "shared":
        top_degrees[:] = top_degree
    strengths = 1 / (1 + top_degrees)
    stack *= -strengths[:, :, None]
    stack.reshape(2, -1)[:, :: n_nodes + 1] += 1 + strengths * strengths * degrees
    # As in `dense.solve`, the transposes are inverted without swapping rows.
    roots = np.sqrt(np.abs(np.linalg.inv(stack.mT)))
    gaps = (roots[0] - roots[1]).ravel()
    distance = math.sqrt(gaps @ gaps)

    # The affinities' differences add up to at most `distance * sqrt(4 n gain)`.
    gain = 1 + top_degree
    rounding = EPSILON * gain * (LEAST_NOISE + n_nodes)
    return distance if rounding * math.sqrt(4 * n_nodes * gain) < options.tol * distance else None
