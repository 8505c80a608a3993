"""The linear model of a study, and the permutations by which it is judged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError, warn
from ...core.keys import group_by_key, pack_pairs
from ...core.segments import chunk_ranges
from ...core.types import Float64s, Int64s, Integers
from .variables import Variable

_DEPENDENT_UNDER = 1e-8
"""A column depends on earlier ones if they leave under this share of its norm."""
_LEAST_USEFUL_P = 0.05
_DRAWN_AT_ONCE = 256


def _extension(basis: Float64s, columns: Float64s) -> Float64s:
    """Return orthonormal columns for what `columns` add to an orthonormal `basis`."""
    norms = np.linalg.norm(columns, axis=0)
    rest = columns[:, norms > 0] / norms[norms > 0]
    rest -= basis @ (basis.T @ rest)
    vectors, sizes, _ = np.linalg.svd(rest, full_matrices=False)
    added = vectors[:, sizes > _DEPENDENT_UNDER]
    if added.shape[1] == 1:  # A positive effect then means more in the later group.
        added *= np.sign(added[:, 0] @ rest[:, 0]) or 1
    return added


@dataclass(frozen=True, eq=False)
class Design:
    """A study's model. Its columns are centred and orthonormal.

    Attributes:
        nuisance: (graph, column). They span the covariates.
        tested: (graph, column). They span what the groups add to those.
        strata: The graphs of each stratum. Only those of one trade places.
    """

    nuisance: Float64s
    tested: Float64s
    strata: list[Int64s]
    n_permutations: int
    seed: int

    @property
    def n_graphs(self) -> int:
        return len(self.tested)

    @property
    def n_tested(self) -> int:
        return self.tested.shape[1]

    @property
    def n_columns(self) -> int:
        return self.n_tested + self.nuisance.shape[1]

    @property
    def residual_freedom(self) -> int:
        return self.n_graphs - 1 - self.n_columns

    @property
    def columns(self) -> Float64s:
        """Return all columns as (column, graph), with the tested ones first."""
        return np.hstack([self.tested, self.nuisance]).T

    def remove_covariates(self, values: Float64s) -> None:
        """Take from each column of (graph, column) its mean, and what the covariates explain."""
        values -= values.mean(axis=0)
        if self.nuisance.size:
            values -= self.nuisance @ (self.nuisance.T @ values)

    def _orders(self, random: np.random.Generator, count: int) -> Int64s:
        parts = [np.tile(members, (count, 1)) for members in self.strata]
        for part in parts:
            random.permuted(part, axis=1, out=part)
        if len(parts) == 1:
            return parts[0]
        return np.hstack(parts).take(np.argsort(np.concatenate(self.strata)), axis=1)

    def permutations(self, at_once: int) -> Iterator[Integers]:
        """Yield all permutations as rows, in batches. They are the same whatever `at_once` is."""
        random = np.random.default_rng(self.seed % 2**64)
        for start, stop in chunk_ranges(self.n_permutations, _DRAWN_AT_ONCE):
            orders = self._orders(random, stop - start)
            for first, last in chunk_ranges(len(orders), at_once):
                yield orders[first:last]

    def permuted(self, orders: Integers, dtype: str) -> np.ndarray:
        """Return the columns in these orders, as (column, permutation, graph).

        To permute the residuals is to permute the columns the other way.
        """
        return np.ascontiguousarray(self.columns, dtype).take(orders, axis=1)


def _log_arrangements(codes: Integers, strata: Integers) -> float:
    """Return the logarithm of the number of ways to deal out these values within the strata."""
    _, cell_sizes = np.unique(pack_pairs(strata, codes), return_counts=True)
    orders, repeats = (
        sum(math.lgamma(size + 1) for size in sizes.tolist())
        for sizes in (np.bincount(strata), cell_sizes)
    )
    return orders - repeats


def _check_permutations(groups: Variable, strata: Integers, n_permutations: int) -> None:
    codes = groups.labels.codes
    n_distinct = round(math.exp(min(_log_arrangements(codes, strata), 50)))
    if n_distinct == 1:
        raise InputError(
            "groups does not vary within any stratum, so no permutation changes anything; "
            "drop strata, or give one graph for each stratum"
        )
    if groups.numbers is None:
        # Groups that have the same numbers in every stratum can trade names, to the same effect.
        cells = np.zeros((len(groups.labels.values), strata.max() + 1), np.int64)
        np.add.at(cells, (codes, strata), 1)
        _, n_alike = np.unique(cells, axis=0, return_counts=True)
        log_splits = _log_arrangements(codes, strata) - sum(map(math.lgamma, n_alike + 1))
        n_distinct = round(math.exp(min(log_splits, 50)))
    if n_distinct * _LEAST_USEFUL_P <= 1:
        warn(
            f"there are only {n_distinct} distinct permutations, so no effect can give a p-value "
            f"under about {1 / n_distinct:.2g}; that takes more graphs, or larger strata"
        )
    elif (n_permutations + 1) * _LEAST_USEFUL_P <= 1:
        warn(f"with so few permutations, no p-value is under {1 / (n_permutations + 1):.2g}")


def design_of(
    groups: Variable,
    covariates: list[Variable],
    strata: Variable | None,
    n_permutations: int,
    seed: int,
) -> Design:
    """Make a study's model, or say why it cannot answer the question."""
    n_graphs = len(groups.labels.codes)
    nothing = np.zeros((n_graphs, 0))
    nuisance = nothing
    n_wanted = groups.columns().shape[1]
    tested = _extension(nuisance, groups.columns())
    for position, covariate in enumerate(covariates):
        added = _extension(nuisance, covariate.columns())
        if not added.size:
            warn(f"{covariate.name} is constant or follows from the others, and has no effect")
        nuisance = np.hstack([nuisance, added])
        tested = _extension(nuisance, groups.columns())
        if nuisance.shape[1] + n_wanted > n_graphs - 2:
            break
        if tested.shape[1] < n_wanted:
            company = ", with those before it," if position else ""
            raise InputError(
                f"{covariate.name}{company} tells which group a graph is in, so their effects "
                "cannot be told apart; leave it out"
            )
    if nuisance.shape[1] + n_wanted > n_graphs - 2:
        raise InputError(
            f"{n_graphs} graphs are too few for a model of {nuisance.shape[1] + n_wanted + 1} "
            "columns; a covariate of text takes one for each of its values"
        )
    stratum_of = np.zeros(n_graphs, np.int32) if strata is None else strata.labels.codes
    _check_permutations(groups, stratum_of, n_permutations)
    return Design(nuisance, tested, group_by_key(stratum_of), n_permutations, seed)


def p_values_of(observed: Float64s, null: Float64s, tolerance: float) -> Float64s:
    """Return the share of the permutations, and of the data itself, that reach each statistic.

    Args:
        tolerance: Statistics that differ by no more than this share are equal but for rounding.
    """
    floors = observed * (1 - tolerance * np.sign(observed))
    n_reaching = len(null) - np.searchsorted(np.sort(null), floors)
    return (1 + n_reaching) / (1 + len(null))
