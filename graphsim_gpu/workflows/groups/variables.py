"""A value for each graph, as the user gives groups, a score, a covariate or strata."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from ...core.errors import LOGGER, InputError, InputTypeError, listed
from ...core.types import Float64s
from ...graph.labels import Labels, plain_values
from ...graph.names import key_of
from ...io.tables.frames import DataFrame, is_frame
from ...io.text.numbers import is_number

Values: TypeAlias = Iterable[Hashable] | Mapping[Hashable, Hashable]
"""A value for each graph: in their order, or by their names."""
Covariates: TypeAlias = Mapping[str, Values] | DataFrame

_MOST_NUMBERED_CLASSES = 10
_WORDS_FOR_MISSING = ("", "n/a", "na", "nan", "<na>", "nat")


class Variable(NamedTuple):
    """A column of the study.

    Attributes:
        labels: Each graph's value.
        numbers: The same as numbers, if they measure something and name no classes.
    """

    name: str
    labels: Labels
    numbers: Float64s | None

    def columns(self) -> Float64s:
        """Return its centred columns in a linear model: itself, or a 0 or 1 for further classes."""
        if self.numbers is None:
            columns = 1.0 * (self.labels.codes[:, None] == np.arange(1, len(self.labels.values)))
        else:
            columns = self.numbers[:, None] / (np.abs(self.numbers).max() or 1)
        return columns - columns.mean(axis=0)


def _items(name: str, values: Values, graph_names: Sequence[Hashable]) -> list[Hashable]:
    if isinstance(values, Mapping):
        value_of = {key_of(key): value for key, value in values.items()}
        return [value_of.get(key_of(graph)) for graph in graph_names]
    if isinstance(values, str) or not isinstance(values, Iterable) or is_frame(values):
        raise InputTypeError(f"{name} must have a value for each graph, but is {values!r:.60}")
    items = plain_values(values.tolist() if hasattr(values, "tolist") else list(values))
    if len(items) != len(graph_names):
        raise InputError(f"{name} has {len(items):,} values for {len(graph_names):,} graphs")
    return items


def _is_missing(value: Hashable) -> bool:
    if isinstance(value, Real):
        return not np.isfinite(float(value))
    return value is None or str(value).strip().lower() in _WORDS_FOR_MISSING


def _are_few(labels: Labels) -> bool:
    return len(labels.values) <= max(min(_MOST_NUMBERED_CLASSES, len(labels.codes) / 2), 2)


def _refuse_numbers_as_text(name: str, labels: Labels) -> None:
    """Refuse measurements that a stray word or decimal commas have made a column of text."""
    texts = [value for value in labels.values if isinstance(value, str)]
    n_numbers = sum(bool(is_number(text)) for text in texts)
    if _are_few(labels) or 2 * n_numbers <= len(labels.values):
        return
    words = [text for text in texts if not is_number(text)]
    if odd := words or [text for text in texts if "," in text]:
        raise InputError(
            f"{name} has both numbers and text, such as {odd[0]!r}; write plain numbers with a "
            "decimal point, or if they name classes put a letter before each"
        )


def _are_measurements(name: str, labels: Labels) -> bool:
    """Tell numbers that measure from those that name classes, as a few repeated integers do."""
    values = labels.values
    are_numbers = [isinstance(value, Real) for value in values]
    if len(values) <= 2 or not any(are_numbers):
        return False
    if not all(are_numbers):
        word = values[are_numbers.index(False)]
        raise InputError(f"{name} has both numbers and text, such as {word!r}; give only one kind")
    if not (_are_few(labels) and all(isinstance(value, Integral) for value in values)):
        return True
    LOGGER.info(f"took the {len(values)} integers of {name} as classes; reals would be a score")
    return False


def variable_of(
    name: str, values: Values, graph_names: Sequence[Hashable], may_measure: bool = True
) -> Variable:
    items = _items(name, values, graph_names)
    if lacking := [graph for graph, item in zip(graph_names, items) if _is_missing(item)]:
        raise InputError(
            f"{name} is missing for {len(lacking):,} of {len(items):,} graphs "
            f"({listed(lacking, 5)}); fill it in, or leave those graphs out"
        )
    labels = Labels.of(items)
    if may_measure:
        _refuse_numbers_as_text(name, labels)
    is_measured = may_measure and _are_measurements(name, labels)
    return Variable(name, labels, np.array(items, np.float64) if is_measured else None)


def groups_of(values: Values, graph_names: Sequence[Hashable]) -> Variable:
    groups = variable_of("groups", values, graph_names)
    names = groups.labels.values
    if len(names) < 2:
        raise InputError(f"groups has only the value {listed(names)}; a test needs two or more")
    sizes = np.bincount(groups.labels.codes)
    if groups.numbers is None and sizes.min() < 2:
        alone = [name for name, size in zip(names, sizes) if size < 2]
        raise InputError(
            f"a group of one shows nothing of how graphs vary within it ({listed(alone, 5)}); "
            "leave it out, or join it to another"
        )
    return groups


def covariates_of(covariates: Covariates | None, graph_names: Sequence[Hashable]) -> list[Variable]:
    if covariates is None:
        return []
    columns = cast(Mapping[str, Values], covariates)  # A frame is indexed as a mapping is.
    if isinstance(covariates, Mapping):
        headings = list(covariates)
    elif is_frame(covariates):
        headings = list(
            cast(Iterable[str], getattr(covariates, "column_names", covariates.columns))
        )
    else:
        raise InputTypeError("covariates must be a frame, or a mapping such as {'age': ages}")
    return [
        variable_of(f"the covariate {heading!r}", columns[heading], graph_names)
        for heading in headings
    ]
