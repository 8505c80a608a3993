"""The options for reading files, and the note that says what was understood of each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypedDict, cast

from ..core.errors import InputError
from ..graph.graph import Graph
from ..graph.graphset import GraphSet
from ..graph.options import LabelField, Negative
from ..io.collection import as_queries, read_paths
from ..io.load import for_each_file, graph_of, has_weights, is_written_molecule, options_among
from ..io.options import ReadOptions
from ..io.paired import read_paired
from ..measures.comparable import note_ignored_weights
from ..measures.table import Measure
from ..reports.provenance import summary_of, summary_of_set
from .help import EDGES, READING
from .journal import journal, note_input
from .options import Running, flag, option


class EdgeKeywords(TypedDict):
    """The options that every reading call takes."""

    directed: bool | None
    weight: str | None
    source: str | None
    target: str | None
    member: str | None
    encoding: str | None
    negative: Negative
    min_weight: float | None
    density: float | None
    self_loops: bool


@dataclass
class EdgeReading:
    directed: Annotated[
        bool | None, flag(EDGES, "--directed/--undirected", "Override what the file declares.")
    ] = None
    weight: Annotated[
        str | None, option(EDGES, "NAME", "The column or attribute with the weights.")
    ] = None
    unweighted: Annotated[bool, flag(EDGES, "--unweighted", "Ignore weights.")] = False
    source: Annotated[
        str | None, option(READING, "NAME", "The column where edges start, by name or number.")
    ] = None
    target: Annotated[
        str | None, option(READING, "NAME", "The column where edges end, by name or number.")
    ] = None
    member: Annotated[
        str | None, option(READING, "NAME", "The sheet, variable, relation or file within.")
    ] = None
    encoding: Annotated[
        str | None, option(READING, "NAME", "Of the text, if not the one detected.")
    ] = None
    negative: Annotated[
        str, option(EDGES, "RULE", "For negative weights: error, drop, abs or keep.")
    ] = "error"
    min_weight: Annotated[float | None, option(EDGES, "X", "Drop lighter edges.")] = None
    density: Annotated[
        float | None, option(EDGES, "SHARE", "Keep this share of all possible edges.")
    ] = None
    self_loops: Annotated[
        bool, flag(EDGES, "--self-loops/--no-self-loops", "Keep edges from a node to itself.")
    ] = True

    def keep_signs_for(self, measure: Measure) -> None:
        """Keep negative weights if the measure is defined for them, and no flag says otherwise."""
        if measure.takes_signs and not journal().names_flag("--negative"):
            self.negative = "keep"

    def keywords(self, weighted: bool = True) -> EdgeKeywords:
        """Return the options for reading. Unless `weighted`, weights are read only if named."""
        if self.unweighted and self.weight is not None:
            raise InputError("--weight and --unweighted contradict each other; drop one")
        ignores_weights = self.unweighted or (not weighted and self.weight is None)
        return EdgeKeywords(
            directed=self.directed,
            weight=None if ignores_weights else self.weight or "weight",
            source=self.source,
            target=self.target,
            member=self.member,
            encoding=self.encoding,
            negative=cast(Negative, self.negative),
            min_weight=self.min_weight,
            density=self.density,
            self_loops=self.self_loops,
        )


def _label_field(names: list[str] | None) -> LabelField | None:
    return names[0] if names and len(names) == 1 else names or None


@dataclass
class Reading(EdgeReading):
    format: Annotated[
        str | None, option(READING, "NAME", "The file format, if not the one detected.")
    ] = None
    node_name: Annotated[
        str | None, option(READING, "NAME", "The attribute that names the nodes.")
    ] = None
    node_label: Annotated[
        list[str] | None, option(READING, "NAME", "The attribute with node labels. May repeat.")
    ] = None
    edge_label: Annotated[
        list[str] | None, option(READING, "NAME", "The column or attribute with edge labels.")
    ] = None
    node_names: Annotated[
        str | None, option(READING, "FILE", "The names of the rows of a matrix without labels.")
    ] = None
    salts: Annotated[
        str, option(READING, "RULE", "keep, or drop all but a molecule's largest part.")
    ] = "keep"

    def graphs(
        self, *paths: str, running: Running, weighted: bool = True, paired: bool = False
    ) -> list[Graph]:
        """Read each file as one graph. Two that are `paired` may get each other's nodes."""
        options = self._options(weighted)
        with running.reading():
            if paired:
                first, second = paths
                graphs = read_paired(first, second, options)
            else:
                graphs = for_each_file(lambda path: graph_of(path, options), paths)
        for path, graph in zip(paths, graphs):
            label = f"{path}, as SMILES" if is_written_molecule(path) else path
            note_input(label, summary_of([graph], weighted))
        return graphs

    def note_ignored_weights(self, *paths: str) -> None:
        """Say if the files have weights, which neighbor matching does not use."""
        if self.weight is None and any(
            has_weights(path, self._options(weighted=True)) for path in paths
        ):
            note_ignored_weights()

    def collection(
        self,
        paths: list[str],
        running: Running,
        weighted: bool,
        read: Callable[[list[str], ReadOptions], GraphSet] = read_paths,
    ) -> GraphSet:
        with running.reading():
            graphs = read(paths, self._options(weighted))
        label = paths[0] if len(paths) == 1 else f"{len(paths)} paths"
        note_input(label, summary_of_set(graphs, weighted))
        return graphs

    def queries(self, path_or_smiles: str, running: Running) -> GraphSet:
        if not is_written_molecule(path_or_smiles):
            return self.collection([path_or_smiles], running, weighted=False)
        graphs = as_queries(path_or_smiles, self._options(weighted=False))
        note_input(f"{path_or_smiles}, as SMILES", summary_of_set(graphs, weighted=False))
        return graphs

    def _options(self, weighted: bool) -> ReadOptions:
        labels = {
            "node_label": _label_field(self.node_label),
            "edge_label": _label_field(self.edge_label),
        }
        return options_among({**vars(self), **self.keywords(weighted), **labels})
