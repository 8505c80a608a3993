"""Direct solves, for graphs so small that their affinities are a dense matrix anyway."""

from collections.abc import Sequence

from ...core.devices import Array, Device, cast
from .groups import Grouping
from .system import System

ALWAYS_UP_TO = 200
_WITH_MANY_GROUPS_UP_TO = 1000
_MANY_GROUPS_SHARE = 1 / 8


def suits(n_nodes: int, n_columns: int) -> bool:
    """Whether an inverse costs less than sweeps."""
    has_many_groups = n_columns >= _MANY_GROUPS_SHARE * n_nodes
    return n_nodes <= (_WITH_MANY_GROUPS_UP_TO if has_many_groups else ALWAYS_UP_TO)


def _transposed_matrices(systems: Sequence[System]) -> Array:
    """The transpose of each `I + a D - c A`, as (graph, node, node), where the systems are."""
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
        matrices[graph][diagonal, diagonal] += 1 / system.seeds
    return matrices


def solve(device: Device, systems: Sequence[System], grouping: Grouping) -> Array:
    """The affinities, as (graph, node, column), on `device`.

    Transposed, the matrices are dominant by columns, so elimination swaps no rows and subtracts
    nothing off the diagonal. Tiny affinities then keep their digits, and zeros stay zeros.
    """
    xp = device.xp
    inverses = xp.linalg.inv(device.asarray(_transposed_matrices(systems)))
    affinities = xp.matrix_transpose(inverses)
    if not grouping.is_exact:
        is_member = device.asarray(grouping.columns)[:, None] == device.arange(grouping.n_columns)
        affinities = affinities @ cast(is_member, "float64")
    return xp.abs(affinities)
