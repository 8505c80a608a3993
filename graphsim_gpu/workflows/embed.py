"""Graphs as rows of numbers."""

import numpy as np

from ..backends.base import Backend
from ..backends.dispatch import Target
from ..core.devices import Array
from ..core.options import one_of
from ..core.types import DeviceLike
from ..graph.graphset import origin_of
from ..io.collection import CollectionLike, as_collection
from ..measures.signatures.base import Signature, Signatures
from ..measures.table import MEASURES


def embed(
    graphs: CollectionLike,
    *,
    measure: str = "heat_trace",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
    **options: object,
) -> Array:
    """Return a row of numbers for each graph, for scikit-learn. No row depends on other graphs.

    Args:
        graphs: A collection, as `pairwise` takes it.
        measure: `"heat_trace"` gives 250 numbers, and `"netsimile"` 35. `"spectral"` gives the `k`
            largest eigenvalues. Without `k`, zeros fill the rows up to the largest graph's, with a
            warning.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.
        **options: For `"spectral"`, `k` and `matrix`: `"laplacian"` (the default), `"adjacency"` or
            `"normalized"`. For `"heat_trace"`, the `seed` and `dtype` of a large graph's estimate.

    Returns:
        float64, (graph, feature), where the input was. `pairwise` gives the Euclidean distances
        between the rows, or for `"netsimile"` Canberra's.

    References:
        A. Tsitsulin and others. NetLSD: Hearing the Shape of a Graph. KDD, 2018.

        M. Berlingerio and others. NetSimile: A Scalable Approach to Size-Independent Network
        Similarity. arXiv:1209.2684, 2012.

        R. C. Wilson and P. Zhu. A study of graph spectra for comparing graphs and trees. Pattern
        Recognition, 2008.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.embed([nx.path_graph(3), nx.cycle_graph(3)], measure="spectral").round(6).tolist()
        [[3.0, 1.0, 0.0], [3.0, 3.0, 0.0]]
    """
    target = Target.of(backend, device)
    names = [name for name, record in MEASURES.items() if record.prepare is Signatures]
    record = MEASURES[one_of("measure", measure, names)]
    signature = record.options(**record.with_defaults(options))
    assert isinstance(signature, Signature)
    with target.reading_code():
        collection = as_collection(graphs, record.uses_weights)
    prepared = Signatures(collection, signature)
    origin = origin_of(collection)

    def job(chosen: Backend) -> Array:
        return origin.asarray(signature.exported(prepared.all_rows(chosen, progress)))

    return target.run(job, prepared.workload(np.arange(0), np.arange(0)), origin)
