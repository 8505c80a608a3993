"""The options for reading files, and the note that says what was understood of each."""

from dataclasses import dataclass
from typing import Annotated

from ..core.errors import InputError
from ..graph.graph import Graph, describe, storage_of
from ..graph.graphset import GraphSet, stored_graphs
from ..io.collection import read_graphs
from ..io.load import for_each_file, read_file
from ..io.options import ReadOptions
from ..io.paired import read_paired
from .help import READING
from .options import Running, flag, option
from .output import note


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

    def graphs(
        self, *paths: str, running: Running, weighted: bool = True, paired: bool = False
    ) -> list[Graph]:
        """Read each file as one graph. Two that are `paired` may get each other's nodes."""
        options = self._options(weighted)
        with running.reading():
            if paired:
                first, second = paths
                graphs = read_paired(first, second, self.format, options)
            else:
                graphs = for_each_file(lambda path: read_file(path, self.format, options), paths)
        for path, graph in zip(paths, graphs):
            note(f"{path}: {_summary([graph], weighted)}")
        return graphs

    def collection(self, paths: list[str], running: Running, weighted: bool) -> GraphSet:
        with running.reading():
            graphs = read_graphs(paths, self.format, **vars(self._options(weighted)))
        label = paths[0] if len(paths) == 1 else f"{len(paths)} paths"
        count = "" if len(graphs) == 1 else f"{len(graphs):,} graphs, in all "
        note(f"{label}: {count}{_summary(stored_graphs(graphs), weighted)}")
        return graphs

    def _options(self, weighted: bool) -> ReadOptions:
        return ReadOptions(
            directed=self.directed,
            weight=self.weight_option(weighted),
            node_label=self.node_label,
            edge_label=self.edge_label,
            source=self.source,
            target=self.target,
        )


def _summary(graphs: list[Graph], weighted: bool) -> str:
    storages = [storage_of(graph) for graph in graphs]
    facts = [describe(*graphs)]
    if weighted and all(storage.matrix.values is None for storage in storages):
        facts.append("unweighted")
    facts.append(f"{sum(storage.n_merged for storage in storages):,} rows merged")
    return ", ".join(facts)
