"""Transformers for scikit-learn. No other module imports that."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from .core.devices import to_host
from .core.errors import InputError
from .core.extras import require_extra
from .core.options import real_number
from .core.types import Float64s
from .graph.graphset import GraphSet
from .io.collection import CollectionLike, as_collection
from .measures.table import MeasureLike, choose_measure
from .workflows.embed import embed
from .workflows.pairwise import pairwise

require_extra("sklearn", "sklearn", "graphsim_gpu.sklearn", distribution="scikit-learn")

from sklearn.base import BaseEstimator, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["GraphEmbedding", "GraphKernel"]

_RUNNING = ("backend", "device", "progress", "executor", "memory")


class _Transformer(TransformerMixin, BaseEstimator):
    """A transformer whose measure's options are parameters too, so that a search can vary them."""

    measure: MeasureLike
    _options: dict[str, object]

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """Return all the parameters, with those options of the measure that were given."""
        return {**super().get_params(deep), **self._options}

    def set_params(self, **params: object) -> Self:
        """Set parameters, or options of the measure. Unknown ones are refused by `fit`."""
        own = self._get_param_names()
        self._options = self._options | {k: v for k, v in params.items() if k not in own}
        super().set_params(**{name: value for name, value in params.items() if name in own})
        return self

    def _collection(self, graphs: CollectionLike) -> GraphSet:
        own_options = {k: v for k, v in self._options.items() if k not in _RUNNING}
        measure, _ = choose_measure(self.measure, own_options)
        return as_collection(graphs, measure.uses_weights, measure.takes_signs)


class GraphKernel(_Transformer):
    """Turn graphs into their similarities `exp(-gamma * d / median)` to the graphs of `fit`.

    Here `d` is the distance, and `median` that of the positive distances among the graphs of `fit`.
    Follow it with an estimator that has `kernel="precomputed"`.

    Args:
        measure: Any that `pairwise` takes.
        gamma: The larger, the faster the similarity falls.
        **options: The measure's own, or `pairwise`'s `backend`, `device` and `executor`.

    Attributes:
        graphs_: The graphs of `fit`, one for each column.
        median_: The unit of the distances.

    Examples:
        >>> import networkx as nx
        >>> from sklearn.pipeline import make_pipeline
        >>> from sklearn.svm import SVC
        >>> from graphsim_gpu.sklearn import GraphKernel
        >>> graphs = [make(n) for make in (nx.path_graph, nx.cycle_graph) for n in (6, 7, 8)]
        >>> model = make_pipeline(GraphKernel(rounds=2), SVC(kernel="precomputed"))
        >>> model.fit(graphs, [0, 0, 0, 1, 1, 1]).predict([nx.cycle_graph(9)]).tolist()
        [1]
    """

    def __init__(self, measure: MeasureLike = "wl", *, gamma: float = 1.0, **options: object):
        self.measure = measure
        self.gamma = gamma
        self._options = options

    def _distances(self, *sides: GraphSet) -> Float64s:
        return to_host(pairwise(*sides, measure=self.measure, **self._options))  # type: ignore[arg-type]

    def _similarities(self, distances: Float64s) -> Float64s:
        distances *= -real_number("gamma", self.gamma) / self.median_
        return np.exp(distances, out=distances)

    def fit(self, X: CollectionLike, y: object = None) -> Self:
        """Remember the graphs `X`, and the median of their distances."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: CollectionLike, y: object = None) -> Float64s:
        """Fit, and return the similarities among the graphs `X`."""
        graphs = self._collection(X)
        if not len(graphs):
            raise InputError("there are no graphs to fit")
        distances = self._distances(graphs)
        positive = distances[distances > 0]
        self.median_ = float(np.median(positive, overwrite_input=True)) if len(positive) else 1.0
        self.graphs_ = graphs
        return self._similarities(distances)

    def transform(self, X: CollectionLike) -> Float64s:
        """Return the similarities of the graphs `X`, as rows, to those of `fit`."""
        check_is_fitted(self)
        return self._similarities(self._distances(self._collection(X), self.graphs_))

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> np.ndarray:
        """Return a name for each column."""
        check_is_fitted(self)
        return np.array([f"graph{column}" for column in range(len(self.graphs_))], object)


class GraphEmbedding(_Transformer):
    """Turn each graph into the row of numbers that `embed` gives.

    For `"spectral"` without `k`, `fit` takes as many eigenvalues as its largest graph has nodes.

    Args:
        measure: `"heat_trace"`, `"netsimile"` or `"spectral"`.
        **options: As for `embed`.

    Attributes:
        options_: The options, with any `k` that `fit` has chosen.
        n_features_out_: The number of columns.

    Examples:
        >>> import networkx as nx
        >>> from graphsim_gpu.sklearn import GraphEmbedding
        >>> embedding = GraphEmbedding("spectral").fit([nx.path_graph(4), nx.cycle_graph(3)])
        >>> embedding.transform([nx.path_graph(9)]).shape
        (1, 4)
    """

    measure: str

    def __init__(self, measure: str = "heat_trace", **options: object) -> None:
        self.measure = measure
        self._options = options

    def _rows(self, graphs: GraphSet, options: dict[str, object]) -> Float64s:
        return to_host(embed(graphs, measure=self.measure, **options))  # type: ignore[arg-type]

    def fit(self, X: CollectionLike, y: object = None) -> Self:
        """Settle the number of columns."""
        graphs = self._collection(X)
        options = dict(self._options)
        if self.measure == "spectral" and options.get("k") is None:
            options["k"] = max(1, max((graph.n_nodes for graph in graphs), default=1))
        self.n_features_out_ = self._rows(graphs[:0], options).shape[1]
        self.options_ = options
        return self

    def fit_transform(self, X: CollectionLike, y: object = None) -> Float64s:
        """Fit, and return a row for each of the graphs `X`, which are read only once."""
        graphs = self._collection(X)
        return self._rows(graphs, self.fit(graphs).options_)

    def transform(self, X: CollectionLike) -> Float64s:
        """Return a row for each of the graphs `X`."""
        check_is_fitted(self)
        return self._rows(self._collection(X), self.options_)

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> np.ndarray:
        """Return a name for each column."""
        check_is_fitted(self)
        return np.array([f"{self.measure}{at}" for at in range(self.n_features_out_)], object)
