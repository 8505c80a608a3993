"""The options for reading files, and the note that says what was understood of each."""

from dataclasses import dataclass
from typing import Annotated, TypedDict

from ..core.errors import InputError
from ..graph.graph import Graph, describe, storage_of
from ..graph.graphset import GraphSet, stored_graphs
from ..io.collection import read_graphs
from ..io.load import read_graph
from ..runtime.threads import run_in_threads
from .help import READING
from .options import flag, option
from .output import note


class _ReadingKeywords(TypedDict):
    format: str | None
    directed: bool | None
    weight: str | None
    source: str | None
    target: str | None
    node_label: str | None
    edge_label: str | None


@dataclass
class EdgeReading:
    directed: Annotated[
        bool | None, flag(READING, "--directed/--undirected", "Override what the file declares.")
    ] = None
    weight: Annotated[
        str | None, option(READING, "NAME", "The column or attribute with the weights.")
    ] = None
    unweighted: Annotated[bool, flag(READING, "--unweighted", "Ignore weights.")] = False
    source: Annotated[
        str | None, option(READING, "NAME", "The column where edges start, by name or number.")
    ] = None
    target: Annotated[
        str | None, option(READING, "NAME", "The column where edges end, by name or number.")
    ] = None

    def weight_option(self, weighted: bool = True) -> str | None:
        """The readers' `weight`. A measure that is not `weighted` reads it only if it was named."""
        if self.unweighted and self.weight is not None:
            raise InputError("--weight and --unweighted contradict each other; drop one")
        if self.unweighted or (not weighted and self.weight is None):
            return None
        return self.weight or "weight"


@dataclass
class Reading(EdgeReading):
    format: Annotated[
        str | None, option(READING, "NAME", "The file format, if not the one detected.")
    ] = None
    node_label: Annotated[
        str | None, option(READING, "NAME", "The attribute with the node labels.")
    ] = None
    edge_label: Annotated[
        str | None, option(READING, "NAME", "The column or attribute with edge labels.")
    ] = None

    def graphs(self, *paths: str, weighted: bool = True) -> list[Graph]:
        """Read the files side by side, each as one graph."""
        keywords = self._keywords(weighted)

        def read(path: str) -> Graph:
            return read_graph(path, **keywords)

        graphs = run_in_threads(read, [(path,) for path in paths])
        for path, graph in zip(paths, graphs):
            note(f"{path}: {_summary([graph], weighted)}")
        return graphs

    def collection(self, paths: list[str], weighted: bool) -> GraphSet:
        graphs = read_graphs(paths, **self._keywords(weighted))
        label = paths[0] if len(paths) == 1 else f"{len(paths)} paths"
        count = "" if len(graphs) == 1 else f"{len(graphs):,} graphs, in all "
        note(f"{label}: {count}{_summary(stored_graphs(graphs), weighted)}")
        return graphs

    def _keywords(self, weighted: bool) -> _ReadingKeywords:
        return _ReadingKeywords(
            format=self.format,
            directed=self.directed,
            weight=self.weight_option(weighted),
            source=self.source,
            target=self.target,
            node_label=self.node_label,
            edge_label=self.edge_label,
        )


def _summary(graphs: list[Graph], weighted: bool) -> str:
    storages = [storage_of(graph) for graph in graphs]
    facts = [describe(*graphs)]
    if weighted and all(storage.matrix.values is None for storage in storages):
        facts.append("unweighted")
    facts.append(f"{sum(storage.n_merged for storage in storages):,} rows merged")
    return ", ".join(facts)
