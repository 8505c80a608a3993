"""The table of measures. One more record here reaches every workflow, and the commands."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias, cast

from ..core.errors import InputTypeError
from ..core.options import float_type, one_of
from ..core.types import FloatType
from ..graph.graphset import GraphSet, batch_of
from ..reports.results import Result
from .branch.collection import BranchDistances
from .comparable import (
    ALL_LABELS,
    warn_of_foreign_labels,
    warn_of_one_sided_labels,
    warn_of_parallel_edges,
    warn_of_unused_cost_functions,
)
from .deltacon.collection import Affinities
from .deltacon.options import DeltaConOptions
from .deltacon.pair import deltacon
from .dfs.codes import DfsOptions
from .dfs.collection import CodeDistances
from .edit.collection import EditDistances, LowerBounds, UpperBounds
from .edit.options import BoundOptions, EditOptions
from .edit.pair import edit_distance
from .functions import KeywordOptions, PairByPair, PairFunction, UsersFunction, with_options
from .ned.collection import Hausdorff
from .ned.options import NedOptions
from .neighbor_matching.collection import Matchings
from .neighbor_matching.options import MatchingOptions
from .neighbor_matching.pair import neighbor_matching
from .prepared import NoOptions, Prepared, rows_and_columns
from .shared_items import Overlap, Xor
from .signatures.base import Signatures
from .signatures.heat_trace import TIMES, HeatTrace
from .signatures.netsimile import N_FEATURES, NetSimile
from .signatures.spectral import Spectrum
from .weight_matrices import Correlation, Frobenius
from .weisfeiler_lehman import WlDistances, WlOptions


@dataclass(frozen=True)
class Measure:
    """A distance between graphs.

    Attributes:
        prepare: Takes a `GraphSet` and an instance of `options`.
        options: A class whose constructor takes the options as keywords, and checks them.
        uses_weights: Whether it uses weights. If not, they are not even read.
        takes_signs: Whether weights may be negative. If not, it refuses those or ignores weights.
        compare: The public call for two graphs, where that says more than the distance.
        uses_labels: Whose labels it compares: `"node"`, `"edge"`, both or neither.
        counts_edits: Whether it counts edits, so that it matters if parallel edges were merged.
        uses_names: Whether it pairs nodes by name.
        largest: No distance is larger.
        is_euclidean: Whether graphs can be placed as points at these distances.
    """

    name: str
    prepare: Callable[..., Prepared]
    options: Callable[..., object] = NoOptions
    uses_weights: bool = False
    takes_signs: bool = False
    compare: Callable[..., Result] | None = None
    uses_labels: tuple[str, ...] = ()
    counts_edits: bool = False
    uses_names: bool = False
    largest: float = math.inf
    is_euclidean: bool = False

    @classmethod
    def of_function(cls, name: str, function: PairFunction) -> "Measure":
        """Make a measure of a symmetric function of two graphs. Its keywords are the options."""
        return cls(name, partial(PairByPair, function), KeywordOptions(function), uses_weights=True)

    def warn_of_misfits(self, graphs: GraphSet, options: object) -> None:
        """Warn where the graphs' labels or parallel edges will not count as the user may expect."""
        if not self.uses_labels:
            return
        batches = list(map(batch_of, rows_and_columns(graphs)))
        warn_of_one_sided_labels(batches, self.uses_labels)
        costs = getattr(options, "costs", None)
        warn_of_unused_cost_functions(batches, costs)
        if batches[0] is not batches[1] and not callable(getattr(costs, "node_relabel", None)):
            warn_of_foreign_labels(*batches)
        if self.counts_edits:
            warn_of_parallel_edges(batches)

    def defaults(self) -> dict[str, object]:
        parameters = inspect.signature(self.options).parameters
        return {name: parameter.default for name, parameter in parameters.items()}

    def check(self, given: Mapping[str, object]) -> None:
        """Refuse a bad value among those of `given` that are this measure's options."""
        self.options(**{name: given[name] for name in self.defaults() if name in given})

    def with_defaults(self, given: Mapping[str, object]) -> dict[str, object]:
        """Return all options, and refuse unknown ones. Any measure takes a `dtype` that exists."""
        defaults = self.defaults()
        if "dtype" in given:
            float_type(cast(FloatType, given["dtype"]))
        if "metric" in given:
            raise InputTypeError(f"there is no metric=; write measure={given['metric']!r:.60}")
        for name in given:
            if name not in defaults and name != "dtype":
                known = ", ".join(defaults) or "none"
                message = f"{name} does not apply to {self.name}; its options are: {known}"
                raise InputTypeError(message)
        return {name: given.get(name, default) for name, default in defaults.items()}


MEASURES = {
    measure.name: measure
    for measure in (
        Measure(
            "deltacon",
            Affinities,
            DeltaConOptions,
            uses_weights=True,
            compare=deltacon,
            uses_names=True,
            is_euclidean=True,
        ),
        Measure(
            "neighbor_matching",
            Matchings,
            MatchingOptions,
            compare=neighbor_matching,
            uses_labels=("node",),
            largest=1,
        ),
        Measure("ned", Hausdorff, NedOptions),
        Measure("branch", BranchDistances, uses_labels=ALL_LABELS, counts_edits=True),
        Measure(
            "ged",
            EditDistances,
            EditOptions,
            compare=edit_distance,
            uses_labels=ALL_LABELS,
            counts_edits=True,
        ),
        Measure("ged_lower", LowerBounds, BoundOptions, uses_labels=ALL_LABELS, counts_edits=True),
        Measure("ged_upper", UpperBounds, BoundOptions, uses_labels=ALL_LABELS, counts_edits=True),
        Measure("dfs_levenshtein", CodeDistances, DfsOptions, uses_labels=ALL_LABELS),
        Measure("overlap", Overlap, uses_names=True, largest=1),
        Measure("xor", Xor, uses_names=True),
        Measure("wl", WlDistances, WlOptions, uses_labels=ALL_LABELS),
        Measure(
            "frobenius",
            Frobenius,
            uses_weights=True,
            takes_signs=True,
            uses_names=True,
            is_euclidean=True,
        ),
        Measure(
            "correlation",
            Correlation,
            uses_weights=True,
            takes_signs=True,
            uses_names=True,
            largest=2,
            is_euclidean=True,
        ),
        Measure("spectral", Signatures, Spectrum, uses_weights=True),
        Measure(
            "heat_trace",
            Signatures,
            HeatTrace,
            uses_weights=True,
            largest=math.sqrt(len(TIMES)),
            is_euclidean=True,
        ),
        Measure("netsimile", Signatures, NetSimile, largest=N_FEATURES),
    )
}


ALIASES = {"edit_distance": "ged"}

MeasureLike: TypeAlias = str | PairFunction


class Choice(NamedTuple):
    """A measure, with all of its options as given or by default."""

    measure: Measure
    options: dict[str, object]


def measure_named(name: str) -> Measure:
    one_of("measure", name, [*MEASURES, *ALIASES])
    return MEASURES[ALIASES.get(name, name)]


def choose_measure(measure: MeasureLike, options: Mapping[str, object]) -> Choice:
    """Return the measure that a call names or gives as a function, and refuse unknown options."""
    if not callable(measure):
        record = measure_named(measure)
        return Choice(record, record.with_defaults(options))
    name = getattr(measure, "__name__", type(measure).__name__)
    prepare = partial(UsersFunction, with_options(measure, options))
    return Choice(Measure(name, prepare, uses_weights=True), {})
