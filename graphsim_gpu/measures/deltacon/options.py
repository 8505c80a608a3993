"""DeltaCon's options, checked once for every call that takes them."""

import copy
from collections.abc import Collection, Hashable, Mapping
from typing import Literal, TypeAlias, cast

from ...core.options import float_type, one_of, real_number, whole_number
from ...core.types import FloatType

Groups: TypeAlias = (
    int | Literal["auto", "exact"] | Collection[Hashable] | Mapping[Hashable, Hashable]
)
Coupling: TypeAlias = float | Literal["per-graph", "shared", "fabp"]

_FLOAT32_TOL = 1e-4
"""This is some thousand times float32's rounding, which a small distance may magnify."""


class DeltaConOptions:
    """The options of `deltacon`. Groups that are given for each node are checked with the nodes."""

    def __init__(
        self,
        *,
        groups: Groups = "auto",
        seed: int = 0,
        coupling: Coupling = "per-graph",
        tol: float = 1e-6,
        dtype: FloatType = "float64",
    ) -> None:
        self.groups = _checked_groups(groups)
        self.seed = whole_number("seed", seed, least=None)
        self.coupling = _checked_coupling(coupling)
        self.tol = real_number("tol", tol, below=1)
        self.dtype = float_type(dtype)

    def with_tol(self, tol: float) -> "DeltaConOptions":
        changed = copy.copy(self)
        changed.tol = tol
        return changed

    @property
    def groups_follow_node_order(self) -> bool:
        return not isinstance(self.groups, str | int | Mapping)

    @property
    def sweep_tol(self) -> float:
        """Return the tolerance for sweeps in `dtype`."""
        return max(self.tol, _FLOAT32_TOL) if self.dtype == "float32" else self.tol

    @property
    def distance_scale(self) -> float:
        """Return the factor on distances. The authors' program seeds with 0.01 rather than 1."""
        return 0.1 if self.coupling == "fabp" else 1.0


def _checked_groups(groups: Groups) -> Groups:
    if isinstance(groups, str):
        return one_of("groups", groups, ("auto", "exact"))
    return groups if hasattr(groups, "__len__") else whole_number("groups", groups)


def _checked_coupling(coupling: Coupling) -> Coupling:
    if isinstance(coupling, str):
        return cast(Coupling, one_of("coupling", coupling, ("per-graph", "shared", "fabp")))
    return real_number("coupling", coupling)
