"""Cytoscape's SIF: `source type target ...`, or a lone node. The types can be edge labels."""

from itertools import islice

from ...graph.graph import Graph
from ..source import ReadOptions, Source, shortened
from ..text.table import is_comment
from .attributed import Listing

OPTIONS = ("edge_label",)
_USUAL_TYPES = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}


def _fields(text: str, tabbed: bool) -> list[str]:
    """If a file has any tab, spaces belong to names."""
    return (
        []
        if is_comment(text)
        else list(filter(None, map(str.strip, text.split("\t" if tabbed else None))))
    )


def recognizes(source: Source) -> bool:
    texts = [line.text for line in islice(source.lines(), 100)]
    tabbed = any("\t" in text for text in texts)
    rows = [row for text in texts if len(row := _fields(text, tabbed)) > 1]
    if source.stem_and_suffix[1] == ".sif":
        return not rows or len(rows[0]) > 2
    return bool(rows) and all(
        len(row) > 2 and row[1] in _USUAL_TYPES and not row[2][0].isdigit() for row in rows
    )


def read(source: Source, options: ReadOptions) -> Graph:
    listing, tabbed = Listing(bool(options.directed)), b"\t" in source.utf8
    for number, text in enumerate(source.all_lines(), 1):
        if len(fields := _fields(text, tabbed)) == 2:
            raise source.error(
                f"expected a source, a type and targets in {shortened(text)}", number
            )
        for name in fields[:1] + fields[2:]:
            listing.nodes.setdefault(name, {})
        for target in fields[2:]:
            listing.add_edge(fields[0], target, {"type": fields[1]})
    return listing.graph(options)
