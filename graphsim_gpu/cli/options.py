"""Options that commands share, so that each has one name and one meaning."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from typing import Annotated, Any

from typer import Option

from ..core.errors import InputError
from ..core.threads import run_all
from ..graph.graph import Graph, describe
from ..io.load import read_graph
from .output import note

Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]


def _text(help: str, metavar: str = "NAME") -> Any:
    return Option(help=help, metavar=metavar, show_default=False)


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
    backend: Annotated[str, Option(help="auto, scipy, numba, torch or cupy.")] = "auto"
    device: Annotated[str | None, _text("cpu, cuda, cuda:1, ...")] = None
    progress: Annotated[
        bool | None, Option(help="Show a bar during long work (default: on a terminal).")
    ] = None

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {
            "progress": sys.stderr.isatty() if self.progress is None else self.progress
        }


@dataclass
class Reading:
    format: Annotated[str | None, _text("The file format, if not the one detected.")] = None
    directed: Annotated[
        bool | None, Option("--directed/--undirected", help="Override what the file declares.")
    ] = None
    weight: Annotated[str | None, _text("The column or attribute with the weights.")] = None
    unweighted: Annotated[bool, Option("--unweighted", help="Ignore weights.")] = False
    node_label: Annotated[str | None, _text("The attribute with the node labels.")] = None
    edge_label: Annotated[str | None, _text("The column or attribute with edge labels.")] = None
    source: Annotated[str | None, _text("The column where edges start, by name or number.")] = None
    target: Annotated[str | None, _text("The column where edges end, by name or number.")] = None

    def keywords(self, weighted: bool = True) -> dict[str, Any]:
        if self.unweighted and self.weight is not None:
            raise InputError("--weight and --unweighted contradict each other; drop one")
        options = dict(vars(self))
        ignored = options.pop("unweighted") or (not weighted and self.weight is None)
        return options | {"weight": None if ignored else self.weight or "weight"}

    def graphs(self, *paths: str, weighted: bool = True) -> list[Graph]:
        """Read the files side by side, and say what was understood of each."""
        options = self.keywords(weighted)
        graphs = run_all(lambda path: read_graph(path, **options), [(path,) for path in paths])
        for path, graph in zip(paths, graphs):
            unweighted = ", unweighted" if weighted and graph._matrix.values is None else ""
            note(f"{path}: {describe(graph)}{unweighted}, {graph._n_merged:,} rows merged")
        return graphs


def _number_if_any(text: str, kind: type) -> Any:
    try:
        return kind(text)
    except ValueError:
        return text


@dataclass
class MeasureOptions:
    groups: Annotated[str | None, _text("DeltaCon: auto (default), exact or a count.", "N")] = None
    seed: Annotated[int | None, _text("DeltaCon: varies the grouping (default 0).", "N")] = None
    coupling: Annotated[
        str | None, _text("DeltaCon: per-graph (default), shared, fabp or a number.")
    ] = None
    damping: Annotated[
        float | None, _text("Neighbor matching: the least score (default 0).", "X")
    ] = None
    max_iter: Annotated[int | None, _text("Neighbor matching: the most sweeps.", "N")] = None
    normalize: Annotated[
        str | None, _text("Neighbor matching: by the min (default) or max size.")
    ] = None
    complement: Annotated[
        bool | None, Option("--complement", help="Neighbor matching: use the complements.")
    ] = None
    tol: Annotated[float | None, _text("The tolerance of the measure.", "X")] = None
    dtype: Annotated[str | None, _text("float64 (default) or float32.")] = None

    def keywords(self, function: Callable[..., Any], measure: str) -> dict[str, Any]:
        """Only those that were given, so that the measure's own defaults hold."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        for name in given.keys() - inspect.signature(function).parameters.keys():
            raise InputError(f"--{name.replace('_', '-')} does not apply to {measure}")
        for name, kind in (("groups", int), ("coupling", float)):
            if name in given:
                given[name] = _number_if_any(given[name], kind)
        return given
