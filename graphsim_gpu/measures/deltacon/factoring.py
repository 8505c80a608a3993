"""A direct solver on the host, the last resort.

Long thin graphs with heavy weights defeat Krylov methods, and are just the ones that factor well.
"""

from collections.abc import Callable

import numpy as np

from ...core.devices import HOST
from ...core.types import Float64s
from ...runtime import memory
from .system import System

DirectSolver = Callable[[Float64s], Float64s]
"""A direct solver takes a block, and returns `inv(I - P) @ block`."""

_MAX_FACTOR_ENTRIES = 10**8
_MAX_FACTOR_OPERATIONS = 5e10
_BYTES_PER_FACTOR_ENTRY = 100


def factorize(system: System) -> DirectSolver | None:
    """Return a direct solver, or `None` if the factors could be too large or singular."""
    from scipy import sparse
    from scipy.sparse.csgraph import reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    n_nodes = system.matrix.n_rows
    identity = sparse.eye_array(n_nodes, format="csr")
    p = sparse.diags_array(HOST.asarray(system.scale)) @ system.matrix.to_device(HOST).to_scipy()
    matrix = identity - p

    # In this order, fill-in stays within the *envelope*: from a row's first entry to the diagonal.
    pattern = (abs(matrix) + abs(matrix.T) + identity).tocsr()
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    pattern = pattern[order][:, order]
    envelope = np.arange(n_nodes) - np.minimum.reduceat(pattern.indices, pattern.indptr[:-1])
    max_entries = min(_MAX_FACTOR_ENTRIES, memory.available_bytes() // _BYTES_PER_FACTOR_ENTRY)
    if envelope.sum() > max_entries or np.sum(envelope**2.0) > _MAX_FACTOR_OPERATIONS:
        return None

    try:
        # Minimum degree has no such bound, but on these graphs it fills in far less.
        options = {"SymmetricMode": True}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve
    except RuntimeError:
        return None
