"""SHA-256 digests of graphs. A stored `.partial` log covers them, so they must not change."""

import hashlib

import numpy as np

from .graph import Graph, storage_of
from .labels import label_key
from .names import keys_of


def digest(*arrays: np.ndarray | None) -> bytes:
    """Return a digest of the arrays' bytes and lengths, so that no two lists run together."""
    hasher = hashlib.sha256()
    for array in arrays:
        if array is None:
            hasher.update(b"-")
        else:
            hasher.update(b"%d:" % array.nbytes)
            hasher.update(np.ascontiguousarray(array).data)
    return hasher.digest()


def _as_text(value: object) -> np.ndarray:
    return np.frombuffer(ascii(value).encode(), np.uint8)


def content_digest(graph: Graph) -> bytes:
    """Return a digest of everything that a measure can see of a graph."""
    storage = storage_of(graph)
    matrix = storage.host_matrix
    names = storage.names
    parts = [matrix.indptr, matrix.indices, matrix.values, _as_text(graph.directed)]
    parts.append(_as_text(keys_of(names)) if names.dtype == object else names)
    for labels in (storage.node_labels, storage.edge_labels):
        if labels is None:
            parts.append(None)
        else:
            parts += [labels.codes, _as_text([label_key(value) for value in labels.values])]
    return digest(*parts)
