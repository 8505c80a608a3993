"""Cytoscape's SIF: `source type target ...`, or a lone node. The types can be edge labels."""

from ...graph.graph import Graph
from ...graph.labels import Labels
from ..options import ReadOptions
from ..source import Source, shortened
from ..text.column_names import is_usual, usual_pairs
from ..text.delimiters import read_head
from ..text.table import is_comment
from .attributed import Listing

OPTIONS = ("edge_label", "member")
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


def evidence(source: Source) -> str | None:
    """Why a file is SIF, if it is."""
    texts = [line.text for line in read_head(source).lines[:100]]
    has_tabs = any("\t" in text for text in texts)
    rows = (fields for text in texts if len(fields := _fields(text, has_tabs)) > 1)
    first = next(rows, None)
    if source.suffix == ".sif":
        return "it ends in .sif" if first is None or len(first) > 2 else None
    if first and _is_interaction(first) and all(map(_is_interaction, rows)):
        return "every row has one of SIF's usual types in its middle"
    return None


def _is_header(fields: list[str]) -> bool:
    return (
        len(fields) == 3
        and next(usual_pairs(fields), None) == (0, 2)
        and is_usual(fields[1], "relation")
    )


def read(source: Source, options: ReadOptions) -> Graph:
    listing = Listing(directed=bool(options.directed))
    has_tabs = b"\t" in source.utf8
    for number, text in enumerate(source.all_lines(), 1):
        fields = _fields(text, has_tabs)
        if not listing.nodes and _is_header(fields):
            continue
        if len(fields) == 2:
            message = f"expected a source, a type and targets in {shortened(text)}"
            raise source.error(message, number)
        targets = fields[2:]
        for name in fields[:1] + targets:
            listing.nodes.setdefault(name, {})
        for target in targets:
            listing.add_edge(fields[0], target, {"type": fields[1]})
    relations = Labels.of(edge["type"] for edge in listing.edges)
    return listing.edge_list(options).of_relation(relations, options).graph(options)
