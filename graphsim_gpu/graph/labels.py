"""Labels of nodes or edges, held as small codes and compared by value."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Real

import numpy as np

from ..core.errors import InputError
from ..core.types import Bools, Int32s, Integers
from .names import is_integer_text, key_of, object_array

_is_real_text = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?").fullmatch


@dataclass(frozen=True, eq=False)
class Labels:
    """Item i has the label `values[codes[i]]`. The value `None` stands for no label."""

    codes: Int32s
    values: tuple[Hashable, ...]

    @classmethod
    def of(cls, labels: Iterable[Hashable]) -> "Labels":
        """Make labels from each item's value. Codes are given in order of appearance."""
        items = plain_values(labels.tolist() if hasattr(labels, "tolist") else list(labels))
        try:
            values = tuple(dict.fromkeys(items))
        except TypeError as error:
            raise InputError(f"labels must be hashable, like text or numbers: {error}") from None
        code_of = dict(zip(values, range(len(values))))
        return cls(np.fromiter(map(code_of.__getitem__, items), np.int32, len(items)), values)

    @classmethod
    def from_text(cls, texts: Iterable[Hashable]) -> "Labels":
        """Make labels from a file's texts, where the text of an integer is that integer."""
        labels = cls.of(texts)
        values = (
            int(text) if isinstance(text, str) and is_integer_text(text) else text
            for text in labels.values
        )
        return cls(labels.codes, tuple(values))

    @classmethod
    def from_cells(cls, texts: Iterable[str]) -> "Labels":
        """Make the labels of a table's column, as a data frame would hold them.

        They are real numbers or booleans if all are written as Python or R writes those. An empty
        cell is no label.
        """
        labels = cls.from_text(text or None for text in texts)
        words = [value for value in labels.values if isinstance(value, str)]
        if all(word.lower() in ("true", "false") for word in words):
            meanings: dict[Hashable, Hashable] = {word: word.lower() == "true" for word in words}
        elif all(_is_real_text(word) and repr(float(word)) == word for word in words):
            meanings = {word: float(word) for word in words}
        else:
            return labels
        recoded = cls.of(meanings.get(value, value) for value in labels.values)
        return recoded[labels.codes]

    @classmethod
    def combined(cls, parts: Sequence["Labels"], option: str) -> "Labels":
        """Give each item its labels in all the `parts` as a tuple, or its only one."""
        if not parts:
            raise InputError(f"{option} is an empty list; name at least one field, or pass None")
        return parts[0] if len(parts) == 1 else cls.of(zip(*(part.tolist() for part in parts)))

    @classmethod
    def blank(cls, count: int) -> "Labels":
        """Return the labels of `count` items that have none."""
        return cls(np.zeros(count, np.int32), (None,))

    def __getitem__(self, items: slice | Integers | Bools) -> "Labels":
        return Labels(self.codes[items], self.values)

    def tolist(self) -> list[Hashable]:
        return object_array(self.values)[self.codes].tolist()


def _plain_value(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    elif hasattr(value, "as_py"):
        value = value.as_py()
    return tuple(map(_plain_value, value)) if isinstance(value, list | tuple) else value


def plain_values(items: list) -> list:
    """Return the items with arrays and lists as numbers or tuples, which can compare equal."""
    types = set(map(type, items))
    if tuple in types:
        tuples = (item for item in items if type(item) is tuple)
        types.update(map(type, chain.from_iterable(tuples)))
    if any(_is_array_type(item_type) for item_type in types):
        return list(map(_plain_value, items))
    return items


def _is_array_type(item_type: type) -> bool:
    is_array = item_type is list or hasattr(item_type, "tolist") or hasattr(item_type, "as_py")
    return is_array and not issubclass(item_type, np.generic)


def label_key(label: Hashable) -> tuple[int, Hashable]:
    """Return a label's sort key: none first, then numbers by size (`"7"` is 7), then text.

    The fingerprint in a stored `.partial` log covers these keys, so they must not change.
    """
    if label is None or label != label:
        return (0, 0)
    if isinstance(label, str):
        return (1, int(label)) if is_integer_text(label) else (2, label)
    if isinstance(label, Real):
        return (1, label)
    return (3, key_of(label))


def concatenate_labels(parts: Sequence[Labels]) -> Labels:
    """Return the items of all parts in a row, with new codes that rise with `label_key`."""
    # The graphs of one file share their values, which so are recoded only once.
    vocabularies = {id(part.values): part.values for part in parts}
    value_of = {label_key(value): value for values in vocabularies.values() for value in values}
    code_of = {key: code for code, key in enumerate(sorted(value_of))}
    new_codes = {
        identity: np.array([code_of[label_key(value)] for value in values], np.int32)
        for identity, values in vocabularies.items()
    }
    codes = [new_codes[id(part.values)][part.codes] for part in parts]
    all_codes = np.concatenate([np.zeros(0, np.int32), *codes])
    return Labels(all_codes, tuple(value_of[key] for key in code_of))


def recode_like(labels: Labels, model: Labels) -> Labels:
    """Return `labels` with the codes of `model`, and new ones for the values that `model` lacks."""
    value_of = {label_key(value): value for value in (*model.values, *labels.values)}
    code_of = {key: code for code, key in enumerate(value_of)}
    new_codes = np.array([code_of[label_key(value)] for value in labels.values], np.int32)
    return Labels(new_codes[labels.codes], tuple(value_of.values()))
