"""The table of measures. One more record here reaches `pairwise`, `nearest` and the commands."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..core.errors import InputTypeError
from ..core.options import one_of
from .deltacon.pair import deltacon
from .neighbor_matching.pair import neighbor_matching
from .prepared import Prepared


@dataclass(frozen=True)
class Measure:
    name: str
    location: str
    """Of its `Prepared` class, which takes a `GraphSet` and the options. Imported when used."""
    uses_weights: bool = False
    compare: Callable[..., Any] | None = None
    """The call for two graphs, where that says more than the distance."""

    @property
    def prepare(self) -> Callable[..., Prepared]:
        module, name = self.location.split(":")
        return getattr(import_module(f"{__package__}.{module}"), name)

    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.prepare).parameters.values()
        return {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}

    def completed(self, options: dict[str, Any]) -> dict[str, Any]:
        """With the defaults filled in. Every call takes `dtype`, though integers need none."""
        defaults = self.defaults()
        for name in options.keys() - defaults.keys() - {"dtype"}:
            known = ", ".join(defaults) or "none"
            raise InputTypeError(f"{name} does not apply to {self.name}; its options are: {known}")
        return {name: options.get(name, default) for name, default in defaults.items()}


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("deltacon", "deltacon.collection:Affinities", True, deltacon),
        Measure(
            "neighbor_matching", "neighbor_matching.collection:Matchings", compare=neighbor_matching
        ),
        Measure("ned", "ned.collection:Hausdorff"),
        Measure("branch", "edit.collection:BranchDistances"),
        Measure("ged_lower", "edit.collection:LowerBounds"),
        Measure("ged_upper", "edit.collection:UpperBounds"),
        Measure("dfs_levenshtein", "dfs.levenshtein:CodeDistances"),
    )
}


def measure_named(name: str) -> Measure:
    return MEASURES[one_of("measure", name, MEASURES)]
