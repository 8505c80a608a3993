"""Direct solves, for graphs so small that their affinities are a dense matrix anyway."""

from collections.abc import Sequence

import numpy as np

from ...core.devices import HOST, Array, Device, cast, inverses_of
from ...core.types import Floats
from ...runtime.blas import blas_threads_for
from .groups import Grouping
from .system import System

ALWAYS_UP_TO = 200
_WITH_MANY_GROUPS_UP_TO = 1000
_MANY_GROUPS_SHARE = 1 / 8
_WHOLE_UP_TO = 32
"""The host inverts a matrix of up to so many rows without halving it."""


def suits(n_nodes: int, n_columns: int) -> bool:
    """Tell whether an inverse costs less than sweeps."""
    has_many_groups = n_columns >= _MANY_GROUPS_SHARE * n_nodes
    return n_nodes <= (_WITH_MANY_GROUPS_UP_TO if has_many_groups else ALWAYS_UP_TO)


def _transposed_matrices(systems: Sequence[System]) -> Array:
    """Return each `I + a D - c A` transposed, as (graph, node, node), where the systems are."""
    device = systems[0].matrix.device
    n_nodes = systems[0].matrix.n_rows
    matrices = device.zeros((len(systems), n_nodes, n_nodes), "float64")
    diagonal = device.arange(n_nodes)
    for graph, system in enumerate(systems):
        rows = system.matrix.entry_rows()
        columns = cast(system.matrix.indices, "int64")
        entries = -(system.scale / system.seeds)[rows]
        if system.matrix.values is not None:
            entries *= system.matrix.values
        matrices[graph][columns, rows] = entries
    matrices[:, diagonal, diagonal] += 1 / device.xp.stack([system.seeds for system in systems])
    return matrices


def _inverted_by_halves(matrices: Floats) -> Floats:
    """Invert matrices through the Schur complement: elimination in blocks, without swaps.

    Most of the work is then in products of matrices. They are faster than LAPACK on small ones, and
    start no threads of their own, so that several stacks can be inverted side by side.
    """
    half = matrices.shape[1] // 2
    if matrices.shape[1] <= _WHOLE_UP_TO:
        return np.linalg.inv(matrices)
    first = slice(half)
    rest = slice(half, None)
    of_first = _inverted_by_halves(matrices[:, first, first])
    upper = of_first @ matrices[:, first, rest]
    lower = matrices[:, rest, first] @ of_first
    of_rest = _inverted_by_halves(matrices[:, rest, rest] - matrices[:, rest, first] @ upper)
    inverses = np.empty_like(matrices)
    inverses[:, rest, rest] = of_rest
    inverses[:, first, rest] = -upper @ of_rest
    inverses[:, rest, first] = -of_rest @ lower
    inverses[:, first, first] = of_first - inverses[:, first, rest] @ lower
    return inverses


def solve(device: Device, systems: Sequence[System], grouping: Grouping) -> Array:
    """Return the affinities, as (graph, node, column), on `device`.

    Transposed, the matrices are dominant by columns, so elimination swaps no rows and subtracts
    nothing off the diagonal. Tiny affinities then keep their digits, and zeros stay zeros.
    """
    xp = device.xp
    invert = _inverted_by_halves if device == HOST else inverses_of
    with blas_threads_for(systems[0].matrix.n_rows // 2):  # The products are of halves.
        inverses = invert(device.asarray(_transposed_matrices(systems)))
    affinities = xp.matrix_transpose(inverses)
    if not grouping.is_exact:
        is_member = device.asarray(grouping.columns)[:, None] == device.arange(grouping.n_columns)
        affinities = affinities @ cast(is_member, "float64")
    return xp.abs(affinities)
