"""The table of formats, and telling from a file's content which one it is."""

import re
from importlib import import_module
from types import ModuleType

from ..core.options import one_of
from .source import Source

READERS = {"edgelist": "edgelist", "mtx": "matrix_market", "metis": "metis", "gspan": "gspan"}
"""Each format's module, which has `read(source, options)`."""


def detect(source: Source) -> str:
    if source.utf8.startswith(b"t #"):
        return "gspan"
    if source.stem_and_suffix[1] in (".graph", ".metis"):
        return "metis"
    return (
        "mtx"
        if re.match(rb"\s*\S{0,9}%\s*matrixmarket", source.utf8, re.IGNORECASE)
        else "edgelist"
    )


def reader_for(source: Source, format: str | None) -> ModuleType:
    name = detect(source) if format is None else one_of("format", format, READERS)
    return import_module(f"{__package__}.{READERS[name]}")
