"""gSpan text: `t # name` starts a graph, `v id label` adds a node, `e id id label` an edge."""

from array import array

import numpy as np

from ...graph.endpoints import Numbered
from ...graph.graph import assemble
from ...graph.graphset import GraphSet, split
from ...graph.labels import Labels
from ...graph.names import names_from_text
from ..source import ReadOptions, Source, shortened
from ..text.table import is_comment

OPTIONS = ()


def _labels(codes: "array[int]", code_of: dict[str | None, int]) -> Labels | None:
    if set(code_of) <= {None}:
        return None
    return Labels(np.array(codes, np.int32), Labels.from_text(code_of).values)


def read_many(source: Source, options: ReadOptions) -> GraphSet:
    names: list[str] = []
    offsets, ids, node_codes, ends, edge_codes = (array("q") for _ in range(5))
    id_codes: dict[str, int] = {}
    node_labels: dict[str | None, int] = {}
    edge_labels: dict[str | None, int] = {}
    number_of: dict[str, int] = {}
    ended = False
    for line, text in enumerate(source.all_lines(), 1):
        kind, *fields = text.split() or ("",)
        if kind == "e" and 2 <= len(fields) <= 3:
            try:
                ends.extend((number_of[fields[0]], number_of[fields[1]]))
            except KeyError as missing:
                raise source.error(f"this graph has no node {missing}", line) from None
            edge_codes.append(
                edge_labels.setdefault(fields[2] if len(fields) > 2 else None, len(edge_labels))
            )
        elif kind == "v" and fields and names and not ended:
            if number_of.setdefault(fields[0], len(ids)) != len(ids):
                raise source.error(f"node {fields[0]} is listed twice", line)
            ids.append(id_codes.setdefault(fields[0], len(id_codes)))
            node_codes.append(
                node_labels.setdefault(" ".join(fields[1:]) or None, len(node_labels))
            )
        elif kind == "t" and (fields := text[text.index("t") + 1 :].replace("#", " ").split()):
            number_of, ended = {}, fields[0] == "-1"
            if not ended:
                names.append(fields[0])
                offsets.append(len(ids))
        elif kind and kind != "x" and not is_comment(text):
            expected = "'t # name', then 'v id label' and 'e id id label'"
            raise source.error(f"expected {expected}, but found {shortened(text)}", line)
    for kind, used in (("node", node_labels), ("edge", edge_labels)):
        if None in used and len(used) > 1:
            raise source.error(
                f"some {kind}s have a label and some have none; is the file cut short?"
            )
    numbers = np.array(ends)
    edges = Numbered(names_from_text(list(id_codes))[np.array(ids)], numbers[0::2], numbers[1::2])
    labels = _labels(node_codes, node_labels), _labels(edge_codes, edge_labels)
    whole = assemble(edges, None, options.direction(None), *labels)
    return split(whole, np.append(offsets, len(ids)).astype(np.int64), names)
