"""Plain sweeps on all groups at once, as a user of each library would write them.

Each peer starts from SciPy CSR matrices, and is given the groups and the number of sweeps for free.
As a script, this is the Polars + float32 SciPy peer, from two CSV files to the distance:

    python deltacon_peers.py A.csv B.csv GROUPS.npy SWEEPS
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

N_GROUPS = 16
Sweeps = Callable[[Any, np.ndarray, str], Iterator[Any]]
"""Takes a matrix, each node's group and a float type. Gives the affinities after each sweep."""


def _system(matrix: Any, groups: np.ndarray, dtype: str) -> tuple[Any, np.ndarray]:
    """`X = step @ X + seeds`, with the scaling folded into the matrix once."""
    degrees = matrix.sum(axis=1).astype(np.float64)
    coupling = 1 / (1 + degrees.max())
    inverse = 1 / (1 + coupling**2 * degrees)
    values = np.repeat((coupling * inverse).astype(dtype), np.diff(matrix.indptr))
    np.multiply(values, matrix.data, out=values, casting="same_kind")
    seeds = np.zeros((len(groups), N_GROUPS), dtype)
    seeds[np.arange(len(groups)), groups] = inverse
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape), seeds


def scipy_sweeps(matrix: Any, groups: np.ndarray, dtype: str) -> Iterator[Any]:
    step, seeds = _system(matrix, groups, dtype)
    block = seeds
    while True:
        block = step @ block
        block += seeds
        yield block


def torch_sweeps(matrix: Any, groups: np.ndarray, dtype: str) -> Iterator[Any]:
    import torch

    step, seeds = _system(matrix, groups, dtype)
    with warnings.catch_warnings(action="ignore"):
        parts = map(torch.from_numpy, (step.indptr, step.indices, step.data))
        step = torch.sparse_csr_tensor(*parts, step.shape)
    block = start = torch.from_numpy(seeds)
    while True:
        block = torch.addmm(start, step, block)
        yield block


def graphblas_sweeps(matrix: Any, groups: np.ndarray, dtype: str) -> Iterator[Any]:
    import graphblas

    step, seeds = _system(matrix, groups, dtype)
    step = graphblas.io.from_scipy_sparse(step)
    block = start = graphblas.Matrix.from_dense(seeds)
    while True:
        following = start.dup()
        following(graphblas.binary.plus) << step.mxm(block)
        block = following
        yield block


def cusparse_distance(a: Any, b: Any, groups: np.ndarray, count: int) -> float:
    """All on the card, from the upload of the matrices on."""
    import cupy
    from cupyx.scipy.sparse import csr_matrix

    roots = []
    for matrix in (a, b):
        step = csr_matrix(sparse.csr_matrix(matrix))
        degrees = step @ cupy.ones(len(groups))
        coupling = 1 / (1 + degrees.max())
        inverse = (1 / (1 + coupling**2 * degrees))[:, None]
        block = seeds = cupy.asfortranarray(
            (cupy.asarray(groups)[:, None] == cupy.arange(N_GROUPS)) * inverse
        )
        for _ in range(count):
            block = step @ block
            block *= coupling * inverse
            block += seeds
        roots.append(cupy.sqrt(block))
    return float(cupy.linalg.norm(roots[0] - roots[1]))


def root_distance(a: Any, b: Any) -> float:
    """Rows are added up in float64, since a float32 sum of so many squares would miss `tol`."""
    if type(a).__module__ == "torch":
        gaps = a.sqrt().sub_(b.sqrt())
        return float(gaps.square_().sum(dim=1).double().sum().sqrt())
    a, b = (block.to_dense() if hasattr(block, "to_dense") else block for block in (a, b))
    gaps = np.sqrt(a)
    gaps -= np.sqrt(b)
    return float(np.sqrt(np.einsum("ng,ng->n", gaps, gaps).sum(dtype=np.float64)))


def distance(sweeps: Sweeps, dtype: str, a: Any, b: Any, groups: np.ndarray, count: int) -> float:
    blocks = (next(islice(sweeps(matrix, groups, dtype), count - 1, None)) for matrix in (a, b))
    return root_distance(*blocks)


def _main(first: str, second: str, groups_file: str, count: str) -> None:
    """Integer names are node numbers. Text names are numbered in sorted order."""
    import polars

    groups = np.load(groups_file)
    tables = [polars.read_csv(path) for path in (first, second)]
    ends = polars.col("source", "target")
    if tables[0]["source"].dtype == polars.String:
        columns = [table[end] for table in tables for end in ("source", "target")]
        names = polars.Enum(polars.concat(columns).unique().sort())
        tables = [table.with_columns(ends.cast(names).to_physical()) for table in tables]

    matrices = []
    for table in tables:
        u, v = (column.to_numpy() for column in table.select(ends.cast(polars.Int32)))
        weights = np.ones(len(u), np.float32)
        if "weight" in table.columns:
            weights = table["weight"].cast(polars.Float32).to_numpy()
        entries = (np.tile(weights, 2), (np.concatenate([u, v]), np.concatenate([v, u])))
        matrices.append(sparse.csr_array(entries, shape=(len(groups), len(groups))))
    print(distance(scipy_sweeps, "float32", *matrices, groups, int(count)))


if __name__ == "__main__":
    _main(*sys.argv[1:])
