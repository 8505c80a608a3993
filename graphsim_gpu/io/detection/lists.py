"""Some texts are no table of edges, though nothing announces that. Their rows' shape shows it."""

import re
from collections.abc import Iterator

from ..tables.head import Head
from ..tables.table import Table
from ..text.fields import SPACES
from ..text.numbers import is_count
from .column_names import describes_nodes, numbered_pair, usual_pairs
from .reading import NAME_THE_ENDS, Evidence, Reading

_SIF_TYPES = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}
_SENTENCE = re.compile(
    r"\w\s+(the|of|and|is|are|in|for|this|from|with)\s+\w|\w \w+[.:!]\s*$", re.IGNORECASE
)
_FILE_OF_NODES = re.compile(
    r"(?!.*edge)(.*[-_. ])?(nodes?|nodelist|vertices|vertex|labels?|names|attributes?|features"
    r"|atlas|participants|subjects|meta_?data|coord(inate)?s|communities)([-_. ].*)?",
    re.IGNORECASE,
)


def networkx_rows(head: Head) -> Iterator[Reading]:
    """Yield the reading of rows like `a b {'weight': 2}`, which networkx writes by default."""
    if head.lines and re.search(r"\S[\s,;|]+\{(|['\"0-9].*)\}\s*$", head.lines[0].text):
        yield Reading("networkx", Evidence.STATED, "its rows end in dictionaries")


def _is_sif(head: Head) -> bool:
    rows = [row for row in head.rows if len(row) > 1] if head.delimiter in "\t " else []
    if head.source.suffix == ".sif":
        return not rows or len(rows[0]) > 2
    return bool(rows) and all(
        len(row) > 2 and row[1] in _SIF_TYPES and not row[2][:1].isdigit() for row in rows
    )


def _is_metis(head: Head) -> bool:
    """Tell METIS from an edge list, by its counts of lines and numbers or else by its suffix."""
    has_suffix = head.source.suffix in (".graph", ".metis")
    is_ragged = len(set(map(len, head.rows))) > 1
    header = head.rows[0] if has_suffix or is_ragged else []
    if not (2 <= len(header) <= 4 and all(map(is_count, header)) and head.delimiter in "\t "):
        return False
    if has_suffix and is_ragged:
        return True
    n_nodes, n_edges = map(int, header[:2])
    texts = [text for text in head.source.all_lines() if not text.startswith("%")]
    n_filled_rows = sum(1 for text in texts if text.strip()) - 1
    if has_suffix:
        return n_filled_rows <= n_nodes and n_edges <= n_nodes**2
    n_numbers = sum(len(text.split()) for text in texts) - len(header)
    may_have_weights = len(header) > 2
    fits_edges = n_numbers >= 2 * n_edges if may_have_weights else n_numbers == 2 * n_edges
    return n_filled_rows <= n_nodes <= len(texts) and n_edges > 0 and fits_edges


def _is_like_an_adjacency_list(head: Head) -> bool:
    """Tell whether the rows differ in length and no start repeats, as in an adjacency list."""
    starts = {row[0].removesuffix(":") for row in head.rows}
    if len(set(map(len, head.rows))) < 3 or len(starts) < len(head.rows):
        return False
    later = [field for row in head.rows for field in row[2:]]
    are_numbers = head.delimiter == SPACES and all(map(str.isdecimal, [*starts, *later]))
    return are_numbers or 2 * sum(field in starts for field in later) > len(later)


def readings(head: Head) -> Iterator[Reading]:
    """Yield the readings in which a row lists a node's neighbours."""
    is_from_networkx = re.match(rb"#.*\s+# GMT \w{3} ", head.source.utf8[:1000])
    if is_from_networkx or head.source.suffix == ".adjlist":
        yield Reading("adjlist", Evidence.STATED, "its comments or its suffix say so")
    elif not head.rows:
        return
    elif _is_sif(head):
        yield Reading("sif", Evidence.STATED, "its suffix or the types in its middle say so")
    elif _is_metis(head):
        yield Reading("metis", Evidence.STATED, "its first line counts the rows and numbers below")
    elif _is_like_an_adjacency_list(head):
        objection = (
            "its rows differ in length, as those of an adjacency list do; pass format='adjlist' "
            "(--format) if each is a node and its neighbours, or else format='edgelist'"
        )
        yield Reading("adjlist", Evidence.LIKELY_NAMES, "", objection)


def _no_graph(format: str, evidence: Evidence, reason: str, table: Table) -> Reading:
    objection = f"{reason}; if it is an edge list, {NAME_THE_ENDS} among: {table.choices()}"
    return Reading(format, evidence, reason, objection)


def table_of_nodes(table: Table) -> Iterator[Reading]:
    if table.width == 2 and table.cells(1).distinct == {""}:
        yield _no_graph("nodes", Evidence.CELLS, "it has only one column", table)
    if table.header and describes_nodes(table.header):
        yield _no_graph(
            "nodes", Evidence.NAMES, "it is a table of nodes, with a row for each node", table
        )


def _has_a_row_for_each_node(head: Head) -> bool:
    first, *body = head.rows
    if not body or any(usual_pairs(first)) or numbered_pair(first):
        return False
    starts = {row[0] for row in body}
    links_them = any(row[1] in starts for row in body if len(row) > 1 and not row[0].isdigit())
    return len(starts) == len(body) and not links_them


def descriptions(head: Head, table: Table) -> Iterator[Reading]:
    """Yield the readings of a text that lies among graphs as one that only describes them."""
    if not head.rows:
        return
    widths = set(map(len, head.rows))
    if _FILE_OF_NODES.fullmatch(head.source.stem) and _has_a_row_for_each_node(head):
        yield _no_graph("nodes", Evidence.NAMES, "it has a row for each node", table)
    is_table = len(widths) == 1 < len(head.rows) and (min(widths) <= 3 or head.delimiter != SPACES)
    if is_table and min(widths) > 1:
        return
    are_sentences = [bool(_SENTENCE.search(line.text.strip('", '))) for line in head.lines]
    if 3 * sum(are_sentences) >= len(are_sentences):
        yield _no_graph("prose", Evidence.NAMES, "it is prose", table)
    elif are_sentences[0] and len(widths) > 1 and not (table.titles or table.header):
        yield _no_graph("nodes", Evidence.SHAPE, "it starts with prose, and is no table", table)
