"""Changes gathered into regions. Stored pickles name this module."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, overload

import numpy as np

from ...core.errors import InputError, InputTypeError, listed, warn
from ...core.results import have_equal_fields
from ...core.segments import offsets_of
from ...core.types import Float64s, Int64s
from ...graph.endpoints import positions_in
from ...graph.labels import Labels
from ...graph.names import Names, name_array, object_array
from ...reports.report import Namer, own_names
from ...reports.table import looked_up
from ...reports.text import counted
from .changed import ChangeCounts, Changed, kinds_of

NO_REGION = "(no region)"
_NAMING_NODES = 3
_NAMING_SHARE = 0.5
"""A node lends its name to a region only with this share of the leading node's score."""


@dataclass(frozen=True, repr=False)
class Region:
    """Some changes that belong together.

    Attributes:
        name: Its value in `by`, or else the names of its leading nodes.
        nodes: Its changed nodes, highest score first.
        score: The sum of their scores.
        counts: Its changes by kind. An edge between two regions counts where its leading end is.
    """

    name: Hashable
    nodes: list[Hashable]
    score: float
    counts: ChangeCounts

    def __repr__(self) -> str:
        return f"Region({self.name!r}, {counted(len(self.nodes), 'node')}, score={self.score:.4g})"


@dataclass(frozen=True, repr=False)
class Regions(Sequence[Region]):
    """A sequence of regions, largest change first. Each is made only when it is asked for.

    Attributes:
        nodes: All their nodes, region by region.
        offsets: (n_regions + 1,). Where each region's nodes start.
        n_naming: (n_regions,). So many of the first nodes give the region its name.
        counts: (region, field of `ChangeCounts`).
        given_names: (n_regions,). The user's names, if there are any.
    """

    nodes: Names
    offsets: Int64s
    n_naming: Int64s
    scores: Float64s
    counts: Int64s
    given_names: np.ndarray | None

    __eq__ = have_equal_fields

    def __len__(self) -> int:
        return len(self.scores)

    def __iter__(self) -> Iterator[Region]:
        return map(self.__getitem__, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Region: ...

    @overload
    def __getitem__(self, index: slice) -> list[Region]: ...

    def __getitem__(self, index: int | slice) -> Region | list[Region]:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        place = range(len(self))[index]
        return Region(
            self.names(np.array([place]))[0],
            self.nodes[self.offsets[place] : self.offsets[place + 1]].tolist(),
            float(self.scores[place]),
            ChangeCounts(*self.counts[place].tolist()),
        )

    def __repr__(self) -> str:
        return f"Regions({len(self):,}: {listed(map(repr, self.names(np.arange(len(self))[:3])))})"

    def names(self, places: Int64s, namer: Namer = own_names) -> np.ndarray:
        """Return the names of some regions. The `namer` says how to call their nodes."""
        if self.given_names is not None:
            return self.given_names[places]
        firsts = self.offsets[places, None] + np.arange(_NAMING_NODES)
        is_naming = np.arange(_NAMING_NODES) < self.n_naming[places, None]
        texts = iter(namer(self.nodes[firsts[is_naming]]))
        counts = self.n_naming[places].tolist()
        return object_array(", ".join(next(texts) for _ in range(count)) for count in counts)


def checked_grouping(by: object) -> Mapping[Hashable, Hashable] | None:
    """Return the option `by` as a mapping. It may also be a series of pandas."""
    if by is None or isinstance(by, Mapping):
        return by
    if hasattr(by, "to_dict") and len(getattr(by, "shape", ())) == 1:
        return by.to_dict()
    raise InputTypeError(f"by must map each node to its region, but it is a {type(by).__name__}")


def given_places(by: Mapping[Hashable, Hashable], names: Names) -> Labels:
    """Return the region that the user gives each of the changed nodes."""
    positions = positions_in(name_array(by), names)
    if len(names) and np.all(positions < 0):
        raise InputError(
            f"by has none of the changed nodes, such as {listed(map(repr, names[:3].tolist()))}; "
            f"its keys are like {listed(map(repr, list(by)[:3])) or 'nothing'}"
        )
    found = looked_up(object_array(by.values()), positions).tolist()
    is_missing = [value is None or str(value) in ("nan", "<NA>") for value in found]
    if any(is_missing):
        warn(
            f"by gives no region to {sum(is_missing):,} of {len(names):,} changed nodes, such as "
            f"{listed(names[is_missing][:3].tolist())}; they are gathered as {NO_REGION!r}"
        )
    return Labels.of(NO_REGION if missing else value for value, missing in zip(found, is_missing))


class Gathered(NamedTuple):
    """The regions, and for each changed node and each changed edge the rank of its region."""

    regions: Regions
    of_nodes: Int64s
    of_edges: Int64s


def gather(
    changed: Changed,
    names: Names,
    scores: Float64s,
    ranking: Int64s,
    places: Int64s,
    given_names: Sequence[Hashable] | None,
) -> Gathered:
    """Make a region of the changed nodes of each place.

    Args:
        names, scores, places: For each changed node. Every place from 0 on is in use.
        ranking: The changed nodes, highest score first.
        given_names: For each place, if the user has named them.
    """
    totals = np.bincount(places, scores).astype(np.float64)
    order = np.argsort(-totals, kind="stable")
    n_regions = len(order)
    of_nodes = np.argsort(order)[places]
    sources, targets = changed.ends.T
    of_edges = of_nodes[np.where(scores[sources] >= scores[targets], sources, targets)]

    members = ranking[np.argsort(of_nodes[ranking], kind="stable")]
    offsets = offsets_of(np.bincount(of_nodes))
    is_high = scores >= _NAMING_SHARE * scores[members[offsets[:-1]]][of_nodes]
    n_naming = np.minimum(np.bincount(of_nodes[is_high], minlength=n_regions), _NAMING_NODES)
    node_counts = [
        np.bincount(of_nodes[mask[changed.nodes]], minlength=n_regions)
        for mask in (changed.is_added, changed.is_removed)
    ]
    edge_counts = np.bincount(3 * of_edges + kinds_of(changed.weights), minlength=3 * n_regions)
    counts = np.column_stack([*node_counts, edge_counts.reshape(-1, 3)])
    given = None if given_names is None else object_array(given_names)[order]
    regions = Regions(names[members], offsets, n_naming, totals[order], counts, given)
    return Gathered(regions, of_nodes, of_edges)
