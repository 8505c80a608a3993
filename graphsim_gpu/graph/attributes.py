"""Weights, labels and names from the attributes of nodes and edges, and what those are called."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import TypeGuard

from ..core.errors import InputError, listed, warn
from .labels import Labels, plain_values
from .names import Names, key_of, name_array
from .options import Field, LabelField

WEIGHT_NAMES = r"(edge)?weights?|w|wt|value|count|strength|(combined)?score"
"""Weights usually have one of these names, once `folded`."""
_LIKE_A_WEIGHT = re.compile(
    rf"{WEIGHT_NAMES}|capacity|length|dist(ance)?|cost|flow|amount|freq(uency)?|similarity"
    r"|corr(elation)?|duration|volume|intensity|number(of.*)?"
)
_NO_WEIGHT = re.compile(
    r"(node|user|edge|row)?id|idx|index|label|key|type|kind|code|layer|class|group|unnamed"
    r"|(unix|date)?time(stamp)?|ts|date|year|month|week|day|hour|step|start|end"
)
"""A column or attribute whose name ends in one of these words holds no amounts."""
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


@lru_cache(1024)
def folded(name: Hashable) -> str:
    """Return a column's or attribute's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def is_like_a_weight(name: Field) -> bool:
    return _LIKE_A_WEIGHT.fullmatch(folded(name)) is not None


def could_be_weights(name: Field) -> bool:
    last_word = "".join(_WORD.findall(str(name))[-1:])
    return _NO_WEIGHT.fullmatch(last_word.lower()) is None


class Attributes:
    """The attributes of all the nodes, or of all the edges, of one graph.

    Args:
        noun: `"node"` or `"edge"`.
        names: The attributes that any of them has.
        values_of: Gives an attribute's value for each of them, or `None` where it is missing.
    """

    def __init__(
        self, noun: str, count: int, names: Iterable[Field], values_of: Callable[[Field], list]
    ) -> None:
        self.noun = noun
        self.count = count
        self.names = list(names)
        self._values_of = values_of

    @classmethod
    def of_items(cls, noun: str, items: Sequence[Mapping[Field, object]]) -> "Attributes":
        """Collect the attributes from a dictionary for each node or edge."""
        names = sorted(set().union(*items), key=str)
        return cls(noun, len(items), names, lambda name: [item.get(name) for item in items])

    def values(self, name: Field, option: str) -> list:
        """Return an attribute's values. If no item has it, the error blames the `option`."""
        values = self._values_of(name) if name in self.names else []
        if self.count and all(value is None for value in values):
            raise InputError(
                f"{option} is {name!r}, but no {self.noun} has that attribute; "
                f"there are: {listed(self.names, 30) or 'none'}"
            )
        return values

    def labels(
        self, field: LabelField | None, make: Callable[[list], Labels] = Labels.of
    ) -> Labels | None:
        """Return the labels in a field, if any. `make` turns one attribute's values into labels."""
        if field is None:
            return None
        option = f"{self.noun}_label"
        if isinstance(field, list | tuple) and field not in self.names:
            return Labels.combined([make(self.values(name, option)) for name in field], option)
        return make(self.values(field, option))  # type: ignore[arg-type]

    def node_names(self, name: Field, make: Callable[[list], Names] = name_array) -> Names:
        """Return the names in the attribute that `node_name` gives, which must tell all apart."""
        values = plain_values(self.values(name, "node_name"))
        seen: set[str] = set()
        for number, value in enumerate(values, 1):
            is_missing = value is None or value == "" or value != value
            if is_missing or key_of(value) in seen:
                problem = "has none" if is_missing else f"repeats {value!r}"
                raise InputError(
                    f"the attribute {name!r} must give each node a name of its own, but node "
                    f"number {number} {problem}; node_name='id' (--node-name id) keeps the ids"
                )
            seen.add(key_of(value))
        return make(values)

    def tell_apart(self, name: Field) -> bool:
        """Tell whether an attribute gives each item a text or a number of its own."""
        values = self._values_of(name) if name in self.names else []
        are_names = all(isinstance(value, str | int) and value != "" for value in values)
        return bool(values) and are_names and len(set(map(key_of, values))) == len(values)

    def usual_weight(self, as_number: Callable[[object], object]) -> Field | None:
        """Return the attribute called weight in any case, or else one with a usual name."""
        by_fit = sorted(self.names, key=lambda name: (name != "weight", folded(name) != "weight"))
        for name in by_fit:
            if folded(name) == "weight":
                return name
            if re.fullmatch(WEIGHT_NAMES, folded(name)):
                numbers = [as_number(value) for value in self._values_of(name) if value is not None]
                if numbers and all(map(_is_weight, numbers)):
                    return name
        return None

    def warn_of_unread_weights(
        self, taken: LabelField | None, as_number: Callable[[object], object] = lambda value: value
    ) -> None:
        """Warn if edges without weights have an attribute of amounts. `taken` are their labels."""
        taken_names = taken if isinstance(taken, list | tuple) else [taken]
        for name in self.names:
            is_candidate = is_like_a_weight(name) or (
                len(self.names) <= 2 and could_be_weights(name)
            )
            if name in taken_names or not is_candidate:
                continue
            sample = plain_values([v for v in self._values_of(name)[:200] if v is not None])
            numbers = list(filter(_is_number, map(as_number, sample)))
            if not numbers or (len(numbers) < len(sample) and not is_like_a_weight(name)):
                continue
            has_fractions = any(number % 1 for number in numbers)
            if set(numbers) != {1} and (has_fractions or is_like_a_weight(name)):
                warn(unread_weights([name], "attribute"))
                return


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, float | Real) and not isinstance(value, bool)


def _is_weight(value: object) -> bool:
    return _is_number(value) and 0 <= value < math.inf


def unread_weights(names: Sequence[Field], noun: str) -> str:
    """Return the warning that these columns or attributes hold numbers, which were not read."""
    return (
        f"the edges were read without weights, though there are numbers in the {noun} "
        f"{listed(map(repr, names), 6)}; pass weight={names[0]!r} (--weight) to use them, or "
        "weight=None (--unweighted) to ignore them"
    )
