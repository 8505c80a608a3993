"""Options that commands share, so that each has one name and one meaning."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import partial, wraps
from typing import Annotated, Any

from typer import Option

from ..core.errors import InputError
from ..graph.graph import Graph, describe
from ..graph.graphset import GraphSet, set_of
from ..io.collection import read_graphs
from ..io.load import read_graph
from ..measures.table import MEASURES
from ..runtime.threads import run_in_threads
from .output import note

Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]


def text_option(help: str, metavar: str = "NAME") -> Any:
    return Option(help=help, metavar=metavar, show_default=False)


MeasureName = Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(MEASURES)}.")]
Top = Annotated[int, Option(min=1, metavar="N", help="How many of the best to list.")]
Plot = Annotated[str | None, text_option("Draw the result as .png, .svg or .pdf.", "FILE")]


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass of options, which Typer sees as its separate fields."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in parameters.items() if is_dataclass(p.annotation)
    }

    @wraps(command)
    def expanded(**values: Any) -> None:
        built = {
            name: group(**{field.name: values.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**values, **built)

    flat = [parameter for name, parameter in parameters.items() if name not in groups]
    for group in groups.values():
        flat += inspect.signature(group).parameters.values()
    expanded.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return expanded


@dataclass
class Running:
    backend: Annotated[str, Option(metavar="NAME", help="auto, scipy, numba, torch or cupy.")] = (
        "auto"
    )
    device: Annotated[str | None, text_option("cpu, cuda, cuda:1, ...")] = None
    progress: Annotated[
        bool | None, Option(help="Show a bar during long work (default: on a terminal).")
    ] = None

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {
            "progress": sys.stderr.isatty() if self.progress is None else self.progress
        }


@dataclass
class EdgeReading:
    directed: Annotated[
        bool | None, Option("--directed/--undirected", help="Override what the file declares.")
    ] = None
    weight: Annotated[str | None, text_option("The column or attribute with the weights.")] = None
    unweighted: Annotated[bool, Option("--unweighted", help="Ignore weights.")] = False
    source: Annotated[
        str | None, text_option("The column where edges start, by name or number.")
    ] = None
    target: Annotated[str | None, text_option("The column where edges end, by name or number.")] = (
        None
    )

    def keywords(self, weighted: bool = True) -> dict[str, Any]:
        if self.unweighted and self.weight is not None:
            raise InputError("--weight and --unweighted contradict each other; drop one")
        options = dict(vars(self))
        ignored = options.pop("unweighted") or (not weighted and self.weight is None)
        return options | {"weight": None if ignored else self.weight or "weight"}


@dataclass
class Reading(EdgeReading):
    format: Annotated[str | None, text_option("The file format, if not the one detected.")] = None
    node_label: Annotated[str | None, text_option("The attribute with the node labels.")] = None
    edge_label: Annotated[str | None, text_option("The column or attribute with edge labels.")] = (
        None
    )

    def graphs(self, *paths: str, weighted: bool = True) -> list[Graph]:
        """Read the files side by side, and say what was understood of each."""
        options = self.keywords(weighted)
        graphs = run_in_threads(
            lambda path: read_graph(path, **options), [(path,) for path in paths]
        )
        for path, graph in zip(paths, graphs):
            _say_understood(path, set_of([graph]), weighted)
        return graphs

    def collection(self, paths: list[str], weighted: bool) -> GraphSet:
        graphs = read_graphs(paths, **self.keywords(weighted))
        _say_understood(paths[0] if len(paths) == 1 else f"{len(paths)} paths", graphs, weighted)
        return graphs


def _say_understood(label: str, graphs: GraphSet, weighted: bool) -> None:
    parts = graphs._parts()
    count = "" if len(graphs) == 1 else f"{len(graphs):,} graphs, in all "
    plain = weighted and all(graph._matrix.values is None for graph in parts)
    merged = sum(graph._n_merged for graph in parts)
    note(f"{label}: {count}{describe(*parts)}{', unweighted' * plain}, {merged:,} rows merged")


def _number_if_any(text: str, kind: type) -> Any:
    try:
        return kind(text)
    except ValueError:
        return text


def _level_weights(text: str) -> Any:
    if ":" not in text:
        return text
    return [[_number_if_any(item, float) for item in part.split(",")] for part in text.split(":")]


_PARSERS: dict[str, Callable[[str], Any]] = {
    "groups": partial(_number_if_any, kind=int),
    "coupling": partial(_number_if_any, kind=float),
    "level_weights": _level_weights,
}


@dataclass
class _Numerics:
    tol: Annotated[float | None, text_option("The tolerance of the measure.", "X")] = None
    dtype: Annotated[str | None, text_option("float64 (default) or float32.")] = None

    def keywords(self, function: Callable[..., Any], measure: str) -> dict[str, Any]:
        """Only those that were given, so that the measure's own defaults hold."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        for name in given.keys() - inspect.signature(function).parameters.keys():
            raise InputError(f"--{name.replace('_', '-')} does not apply to {measure}")
        return {
            name: _PARSERS[name](value) if name in _PARSERS else value
            for name, value in given.items()
        }


@dataclass
class DeltaConOptions(_Numerics):
    groups: Annotated[
        str | None, text_option("DeltaCon: auto (default), exact or a count.", "N")
    ] = None
    seed: Annotated[int | None, text_option("DeltaCon: varies the grouping (default 0).", "N")] = (
        None
    )
    coupling: Annotated[
        str | None, text_option("DeltaCon: per-graph (default), shared, fabp or a number.")
    ] = None


@dataclass
class NodeOptions(_Numerics):
    damping: Annotated[
        float | None, text_option("Neighbor matching: the least score (default 0).", "X")
    ] = None
    max_iter: Annotated[int | None, text_option("Neighbor matching: the most sweeps.", "N")] = None
    normalize: Annotated[
        str | None, text_option("Neighbor matching: by min (default) or max size.")
    ] = None
    complement: Annotated[
        bool | None, Option("--complement", help="Neighbor matching: use the complements.")
    ] = None
    levels: Annotated[
        int | None, text_option("NED: the trees' depth with the root (default 3).", "N")
    ] = None
    tree: Annotated[str | None, text_option("NED: bfs (default) or unfolding.")] = None
    level_weights: Annotated[
        str | None, text_option("NED: upper-bound, or padding:moves as in 1,1,1:4,8,12.")
    ] = None


@dataclass
class MeasureOptions(NodeOptions, DeltaConOptions):
    budget: Annotated[int | None, text_option("DFS codes: the most steps for one graph.", "N")] = (
        None
    )
