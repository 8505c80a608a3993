"""Labels of nodes or edges, held as small codes and compared by value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..core.errors import InputError
from .names import is_integer_text, key_of, object_array


@dataclass(frozen=True, eq=False)
class Labels:
    """Item i has the label `values[codes[i]]`. `None` stands for no label."""

    codes: np.ndarray
    values: tuple[Any, ...]

    @classmethod
    def of(cls, labels: Iterable[Any]) -> "Labels":
        items = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
        try:
            values = tuple(dict.fromkeys(items))
        except TypeError as error:
            raise InputError(f"labels must be hashable, like text or numbers: {error}") from None
        code_of = dict(zip(values, range(len(values))))
        return cls(np.fromiter(map(code_of.__getitem__, items), np.int32, len(items)), values)

    @classmethod
    def from_text(cls, texts: Iterable[str | None]) -> "Labels":
        labels = cls.of(texts)
        values = (int(text) if text and is_integer_text(text) else text for text in labels.values)
        return cls(labels.codes, tuple(values))

    @classmethod
    def blank(cls, count: int) -> "Labels":
        return cls(np.zeros(count, np.int32), (None,))

    def __getitem__(self, index: Any) -> "Labels":
        return Labels(self.codes[index], self.values)

    def tolist(self) -> list[Any]:
        return object_array(self.values)[self.codes].tolist()


def label_order(label: Any) -> tuple[int, Any]:
    """A label's identity and rank: none, then numbers by size (`"7"` is 7), then text."""
    if label is None or label != label:
        return (0, 0)
    if isinstance(label, str):
        return (1, int(label)) if is_integer_text(label) else (2, label)
    return (1, label) if isinstance(label, Real) else (3, key_of(label))


def joined(parts: Sequence[Labels]) -> Labels:
    """All items of `parts` in a row, coded so that codes rise with the labels' order."""
    vocabularies = {id(part.values): part.values for part in parts}
    first = {label_order(value): value for values in vocabularies.values() for value in values}
    code_of = {order: code for code, order in enumerate(sorted(first))}
    recode = {
        key: np.array([code_of[label_order(value)] for value in values], np.int32)
        for key, values in vocabularies.items()
    }
    codes = [recode[id(part.values)][part.codes] for part in parts]
    return Labels(np.concatenate([np.zeros(0, np.int32), *codes]), tuple(map(first.get, code_of)))


def coded_like(labels: Labels, model: Labels) -> Labels:
    """With the codes of `model`, and new ones for the labels that it lacks."""
    values = {label_order(value): value for value in (*model.values, *labels.values)}
    code_of = dict(zip(values, range(len(values))))
    recode = np.array([code_of[label_order(value)] for value in labels.values], np.int32)
    return Labels(recode[labels.codes], tuple(values.values()))
