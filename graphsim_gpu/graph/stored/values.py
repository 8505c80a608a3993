"""Names and labels as JSON. Unlike a pickle, it runs no code when it is opened.

A tuple is a JSON list. A type that JSON lacks is an object with one key, which names the type.
"""

import json
from collections.abc import Callable, Hashable, Sequence
from datetime import date, datetime
from typing import TypeAlias

import numpy as np

from ...core.errors import InputTypeError

Json: TypeAlias = "str | int | float | bool | list[Json] | dict[str, Json] | None"

_PLAIN_TYPES = {str, int, float, bool, type(None)}
_FROM_TEXT: dict[str, Callable[[str], Hashable]] = {
    "bytes": bytes.fromhex,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
}


def _encoded(value: object) -> Json:
    if isinstance(value, np.number | np.bool_ | np.str_) and not isinstance(value, np.timedelta64):
        value = value.item()
    if value is None or (isinstance(value, str | int | float) and type(value) in _PLAIN_TYPES):
        return value
    if isinstance(value, tuple):
        return list(map(_encoded, value))
    if isinstance(value, frozenset):
        return {"frozenset": sorted(map(_encoded, value), key=json.dumps)}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if isinstance(value, date) and (tag := type(value).__name__) in _FROM_TEXT:
        # Nodes are paired by their `repr`, in which a named time zone would not survive.
        text = value.isoformat()
        if repr(_FROM_TEXT[tag](text)) == repr(value):
            return {tag: text}
    raise InputTypeError(
        f"cannot store the name or label {value!r:.80}, of type {type(value).__name__}; use text, "
        "numbers, dates or tuples of them, or pickle the graph"
    )


def _decoded(item: Json) -> Hashable:
    if isinstance(item, list):
        return tuple(map(_decoded, item))
    if not isinstance(item, dict):
        return item
    ((tag, content),) = item.items()
    if tag == "frozenset" and isinstance(content, list):
        return frozenset(map(_decoded, content))
    return _FROM_TEXT[tag](str(content))


def values_to_json(values: Sequence[Hashable]) -> bytes:
    is_plain = set(map(type, values)) <= _PLAIN_TYPES
    return json.dumps(values if is_plain else list(map(_encoded, values))).encode()


def values_from_json(text: bytes) -> list[Hashable]:
    items = json.loads(text)
    is_plain = set(map(type, items)) <= _PLAIN_TYPES
    return list(items if is_plain else map(_decoded, items))


def fields_to_json(fields: dict[str, object]) -> bytes:
    return json.dumps({name: _encoded(value) for name, value in fields.items()}).encode()


def fields_from_json(text: bytes) -> dict[str, Hashable]:
    return {name: _decoded(item) for name, item in dict(json.loads(text)).items()}
