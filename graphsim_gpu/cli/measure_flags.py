"""The measures' own options as flags. Their defaults and checks stay with the measures."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated

from ..core.errors import InputError
from ..measures.edit.costs import EditCosts
from .help import (
    DELTACON,
    EDIT_COSTS,
    EXACT_SEARCH,
    GENERAL,
    NED,
    NEIGHBOR_MATCHING,
    PRECISION,
    SPECTRA,
)
from .options import flag, option


def _number_or_text(text: str, number_type: type[int] | type[float]) -> float | str:
    try:
        return number_type(text)
    except ValueError:
        return text


def _level_weights(text: str) -> str | list[list[float | str]]:
    if ":" not in text:
        return text
    return [[_number_or_text(item, float) for item in part.split(",")] for part in text.split(":")]


_PARSERS: dict[str, Callable[[str], object]] = {
    "groups": partial(_number_or_text, number_type=int),
    "coupling": partial(_number_or_text, number_type=float),
    "level_weights": _level_weights,
}


_COST_NAMES = [field.name for field in fields(EditCosts)]
_Cost = float | None


@dataclass
class CostFlags:
    node_insert: Annotated[_Cost, option(EDIT_COSTS, "X", "For inserting a node.")] = None
    node_delete: Annotated[_Cost, option(EDIT_COSTS, "X", "For deleting a node.")] = None
    node_relabel: Annotated[_Cost, option(EDIT_COSTS, "X", "For relabelling one, or inf.")] = None
    edge_insert: Annotated[_Cost, option(EDIT_COSTS, "X", "For inserting an edge.")] = None
    edge_delete: Annotated[_Cost, option(EDIT_COSTS, "X", "For deleting an edge.")] = None
    edge_relabel: Annotated[_Cost, option(EDIT_COSTS, "X", "For relabelling one, or inf.")] = None

    def costs(self) -> EditCosts | None:
        """Return the costs that the flags give, or `None` if none was given."""
        given = {name: cost for name in _COST_NAMES if (cost := getattr(self, name)) is not None}
        return EditCosts(**given) if given else None


@dataclass
class _PrecisionFlags:
    tol: Annotated[float | None, option(PRECISION, "X", "The tolerance of the measure.")] = None
    dtype: Annotated[str | None, option(PRECISION, "NAME", "float64 (default) or float32.")] = None

    def keywords(self, function: Callable[..., object], measure: str) -> dict[str, object]:
        """Return the flags that were given as keywords of `function`, so that its defaults hold."""
        accepted = inspect.signature(function).parameters
        keywords = {}
        for name, value in vars(self).items():
            if value is None:
                continue
            keyword = "costs" if name in _COST_NAMES else name
            if keyword not in accepted:
                raise InputError(f"--{name.replace('_', '-')} does not apply to {measure}")
            keywords[keyword] = _PARSERS[name](value) if name in _PARSERS else value
        if isinstance(self, CostFlags) and "costs" in keywords:
            keywords["costs"] = self.costs()
        return keywords


@dataclass
class _DeltaConFlags(_PrecisionFlags):
    groups: Annotated[str | None, option(DELTACON, "N", "auto (default), exact or a count.")] = None
    seed: Annotated[
        int | None, option(DELTACON, "N", "Varies groups, and heat_trace (default 0).")
    ] = None
    coupling: Annotated[
        str | None, option(DELTACON, "NAME", "per-graph (default), shared, fabp or a number.")
    ] = None


@dataclass
class NodeFlags(_PrecisionFlags):
    """The flags of the measures that compare nodes."""

    damping: Annotated[
        float | None, option(NEIGHBOR_MATCHING, "X", "The least score (default 0).")
    ] = None
    max_iter: Annotated[int | None, option(NEIGHBOR_MATCHING, "N", "The most sweeps.")] = None
    normalize: Annotated[
        str | None, option(NEIGHBOR_MATCHING, "NAME", "By min (default) or max size.")
    ] = None
    complement: Annotated[
        bool | None, flag(NEIGHBOR_MATCHING, "--complement", "Use the graphs' complements.")
    ] = None
    levels: Annotated[
        int | None, option(NED, "N", "The trees' depth with the root (default 3).")
    ] = None
    tree: Annotated[str | None, option(NED, "NAME", "bfs (default) or unfolding.")] = None
    level_weights: Annotated[
        str | None, option(NED, "NAME", "upper-bound, or padding:moves as in 1,1,1:4,8,12.")
    ] = None
    rounds: Annotated[
        int | None, option(GENERAL, "N", "The rounds of wl (default 3) or of refex (default 2).")
    ] = None


@dataclass
class MeasureFlags(CostFlags, NodeFlags, _DeltaConFlags):
    matrix: Annotated[
        str | None, option(SPECTRA, "NAME", "laplacian (default), adjacency or normalized.")
    ] = None
    k: Annotated[int | None, option(SPECTRA, "N", "Keep the largest eigenvalues.")] = None
    timeout: Annotated[
        float | None, option(EXACT_SEARCH, "SECONDS", "When to give up the proof for a pair.")
    ] = None
    budget: Annotated[
        int | None, option(EXACT_SEARCH, "N", "The most steps for a pair, or for a DFS code.")
    ] = None
