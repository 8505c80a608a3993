"""Direct solves, for graphs so small that their affinities are a dense matrix anyway."""

from collections.abc import Sequence

from ...core.devices import Array, Device, cast
from .groups import Grouping
from .system import System

_ALWAYS_UP_TO = 200
_WITH_MANY_GROUPS_UP_TO = 1000


def suits(n_nodes: int, n_columns: int) -> bool:
    return n_nodes <= _ALWAYS_UP_TO or n_nodes <= min(_WITH_MANY_GROUPS_UP_TO, 8 * n_columns)


def _invert(place: Device, matrices: Array, grouping: Grouping) -> Array:
    """The affinities from a stack of *transposed* system matrices.

    Transposed, they are dominant by columns, so elimination swaps no rows and subtracts nothing
    off the diagonal. Tiny affinities then keep their digits, and zeros stay zeros.
    """
    xp = place.xp
    affinities = xp.matrix_transpose(xp.linalg.inv(matrices))
    if grouping.reported != "exact":
        members = place.asarray(grouping.columns)[:, None] == place.arange(grouping.n_columns)
        affinities = affinities @ cast(members, "float64")
    return xp.abs(affinities)


def solve(place: Device, systems: Sequence[System], grouping: Grouping) -> Array:
    """The stack is built where the systems are, and goes to `place` in one piece."""
    home, n_nodes = systems[0].matrix.device, systems[0].matrix.n_rows
    matrices = home.zeros((len(systems), n_nodes, n_nodes), "float64")
    diagonal = home.arange(n_nodes)
    for at, system in enumerate(systems):
        matrix, rows = system.matrix, system.matrix.entry_rows()
        entries = -(system.scale / system.seeds)[rows]
        if matrix.values is not None:
            entries *= matrix.values
        matrices[at][cast(matrix.indices, "int64"), rows] = entries
        matrices[at][diagonal, diagonal] += 1 / system.seeds
    return _invert(place, place.asarray(matrices), grouping)
