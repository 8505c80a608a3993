"""Cytoscape's SIF: `source type target ...`, or a lone node. The types can be edge labels."""

from itertools import islice

from ...graph.graph import Graph
from ..options import ReadOptions
from ..source import Source, shortened
from ..text.table import is_comment
from .attributed import Listing

OPTIONS = ("edge_label",)
_USUAL_TYPES = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}


def _fields(text: str, has_tabs: bool) -> list[str]:
    """If a file has any tab, spaces belong to names."""
    if is_comment(text):
        return []
    fields = map(str.strip, text.split("\t" if has_tabs else None))
    return [field for field in fields if field]


def _is_interaction(fields: list[str]) -> bool:
    if len(fields) < 3:
        return False
    _, interaction_type, target = fields[:3]
    return interaction_type in _USUAL_TYPES and not target[0].isdigit()


def recognizes(source: Source) -> bool:
    """By its suffix, or by the usual types in the middle of every row."""
    texts = [line.text for line in islice(source.lines(), 100)]
    has_tabs = any("\t" in text for text in texts)
    rows = [fields for text in texts if len(fields := _fields(text, has_tabs)) > 1]
    if source.suffix == ".sif":
        return not rows or len(rows[0]) > 2
    return bool(rows) and all(map(_is_interaction, rows))


def read(source: Source, options: ReadOptions) -> Graph:
    listing = Listing(directed=bool(options.directed))
    has_tabs = b"\t" in source.utf8
    for number, text in enumerate(source.all_lines(), 1):
        fields = _fields(text, has_tabs)
        if len(fields) == 2:
            message = f"expected a source, a type and targets in {shortened(text)}"
            raise source.error(message, number)
        targets = fields[2:]
        for name in fields[:1] + targets:
            listing.nodes.setdefault(name, {})
        for target in targets:
            listing.add_edge(fields[0], target, {"type": fields[1]})
    return listing.graph(options)
