"""The options of a search in an index, checked before anything is read."""

from dataclasses import dataclass

from ..core.errors import InputError
from ..core.options import one_of, real_number, whole_number
from ..measures.branch.gbda import MAX_EDITS, GbdaOptions
from ..measures.dfs.codes import DfsOptions
from ..measures.edit.budget import Budget
from ..measures.edit.costs import EditCosts, checked_costs
from ..measures.edit.options import EditOptions

BY_CODE = "dfs_levenshtein"
NEAREST_METHODS = ("exact", BY_CODE)
METHODS = ("exact", "gbda", "gbda-v1", "gbda-v2", BY_CODE)
BUDGET = 200_000


def _require_exact(method: str, **is_given: bool) -> None:
    for name, given in is_given.items():
        if given and method != "exact":
            raise InputError(f"{name} needs method='exact', not {method!r}")


def _code_options(budget: int | None) -> DfsOptions:
    return DfsOptions(budget=max(DfsOptions().budget, budget or 0))


@dataclass(frozen=True)
class SearchOptions:
    """The options of `GraphIndex.search`, checked."""

    method: str
    max_edits: float
    costs: EditCosts
    budget: Budget
    codes: DfsOptions

    @classmethod
    def of(
        cls, method: str, max_edits: float, costs: EditCosts | None, budget: int, edits: bool
    ) -> "SearchOptions":
        one_of("method", method, METHODS)
        _require_exact(method, **{"edits=True": edits, "costs": costs is not None})
        if costs is None:
            max_edits = min(whole_number("max_edits", max_edits, least=0), 2**31)
        else:
            max_edits = real_number("max_edits", max_edits, allow_zero=True)
        if max_edits > MAX_EDITS and method.startswith("gbda"):
            raise InputError(f"max_edits is {max_edits}, and GBDA takes at most {MAX_EDITS}")
        pair_budget = Budget.of(whole_number("budget", budget), timeout=None, default_seconds=0)
        return cls(method, max_edits, checked_costs(costs), pair_budget, _code_options(budget))


@dataclass(frozen=True)
class NearestOptions:
    """The options of `GraphIndex.nearest`, checked."""

    method: str
    top: int
    edits: EditOptions
    codes: DfsOptions

    @classmethod
    def of(
        cls,
        method: str,
        top: int,
        costs: EditCosts | None,
        timeout: float | None,
        budget: int | None,
        with_edits: bool,
    ) -> "NearestOptions":
        one_of("method", method, NEAREST_METHODS)
        _require_exact(method, costs=costs is not None, timeout=timeout is not None)
        _require_exact(method, **{"edits=True": with_edits})
        edits = EditOptions(costs=costs, timeout=timeout, budget=budget)
        return cls(method, whole_number("top", top), edits, _code_options(budget))


def gbda_options(
    method: str, gamma: float, sample_size: int, branch_weight: float, seed: int
) -> GbdaOptions:
    gamma = real_number("gamma", gamma)
    sample_size = whole_number("sample_size", sample_size)
    if method == "gbda-v2":
        branch_weight = real_number("branch_weight", branch_weight, below=1 + 1e-12)
    return GbdaOptions(
        gamma=gamma,
        sample_size=sample_size if method == "gbda-v1" else 0,
        branch_weight=branch_weight if method == "gbda-v2" else 1.0,
        seed=whole_number("seed", seed, least=None) % 2**64,
    )
