"""Plain sweeps on all groups at once, as a user of each library would write them.

As a script, this is the pandas + SciPy peer: `python deltacon_peers.py A B GROUPS.npy SWEEPS`.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

N_GROUPS = 16
Sweeps = Callable[[Any, np.ndarray], Iterator[Any]]


def _system(matrix: Any, groups: np.ndarray) -> tuple[Any, np.ndarray]:
    """`X = step @ X + seeds`, with the scaling folded into the matrix once."""
    degrees = matrix.sum(axis=1)
    coupling = 1 / (1 + degrees.max())
    inverse = 1 / (1 + coupling**2 * degrees)
    values = matrix.data * np.repeat(coupling * inverse, np.diff(matrix.indptr))
    seeds = np.zeros((len(groups), N_GROUPS))
    seeds[np.arange(len(groups)), groups] = inverse
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape), seeds


def scipy_sweeps(matrix: Any, groups: np.ndarray) -> Iterator[Any]:
    step, seeds = _system(matrix, groups)
    block = seeds
    while True:
        block = step @ block
        block += seeds
        yield block


def torch_sweeps(matrix: Any, groups: np.ndarray) -> Iterator[Any]:
    import torch

    step, seeds = _system(matrix, groups)
    with warnings.catch_warnings(action="ignore"):
        parts = map(torch.from_numpy, (step.indptr, step.indices, step.data))
        step = torch.sparse_csr_tensor(*parts, step.shape)
    block = start = torch.from_numpy(seeds)
    while True:
        block = torch.addmm(start, step, block)
        yield block.numpy()


def graphblas_sweeps(matrix: Any, groups: np.ndarray) -> Iterator[Any]:
    import graphblas

    step, seeds = _system(matrix, groups)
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
    a, b = (block.to_dense() if hasattr(block, "to_dense") else block for block in (a, b))
    gaps = np.sqrt(a)
    gaps -= np.sqrt(b)
    return float(np.linalg.norm(gaps))


def distance(sweeps: Sweeps, a: Any, b: Any, groups: np.ndarray, count: int) -> float:
    return root_distance(*(next(islice(sweeps(m, groups), count - 1, None)) for m in (a, b)))


def _main(first: str, second: str, groups_file: str, count: str) -> None:
    import pandas

    groups = np.load(groups_file)
    matrices = []
    for path in (first, second):
        u, v = pandas.read_csv(path, sep=" ", header=None, dtype=np.int32).to_numpy().T
        entries = (np.ones(2 * len(u)), (np.concatenate([u, v]), np.concatenate([v, u])))
        matrices.append(sparse.csr_array(entries, shape=(len(groups), len(groups))))
    print(distance(scipy_sweeps, *matrices, groups, int(count)))


if __name__ == "__main__":
    _main(*sys.argv[1:])
