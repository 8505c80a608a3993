"""Text that lies beside graphs and would pass for an edge list: notes, and tables of nodes."""

import re

from ..core.errors import warn
from .decisions import decide, note
from .source import Source
from .text.column_names import describes_nodes, numbered_pair, usual_pairs
from .text.delimiters import Head, read_head
from .text.table import SPACES

_SENTENCE = re.compile(
    r"\w\s+(the|of|and|is|are|in|for|this|from|with)\s+\w|\w \w+[.:!]\s*$", re.IGNORECASE
)
_NAMES_FOR_NODES = re.compile(
    r"(.*[-_. ])?(nodes?|nodelist|vertices|vertex|labels?|names|attributes?|features"
    r"|atlas|participants|subjects|meta_?data|coord(inate)?s|communities)([-_. ].*)?",
    re.IGNORECASE,
)


def _is_prose(head: Head) -> bool:
    widths = set(map(len, head.rows))
    is_table = (
        len(widths) == 1
        and 1 < min(widths) <= (3 if head.delimiter == SPACES else 99)
        and len(head.rows) > 1
    )
    n_sentences = sum(1 for line in head.lines if _SENTENCE.search(line.text.strip('", ')))
    return not is_table and 3 * n_sentences >= len(head.lines)


def _lists_nodes(source: Source, head: Head) -> bool:
    first, *body = head.rows
    if describes_nodes(first):
        return True
    if not body or any(usual_pairs(first)) or numbered_pair(first):
        return False
    starts = {row[0] for row in body}
    is_one_for_each = len(starts) == len(body) and not any(
        row[1] in starts for row in body if len(row) > 1 and not row[0].isdigit()
    )
    return (
        is_one_for_each
        and _NAMES_FOR_NODES.fullmatch(source.stem) is not None
        and "edge" not in source.stem.lower()
    )


def is_companion(source: Source) -> bool:
    """For a file among others that no format claims. The user is told if it is left out."""
    head = read_head(source)
    if not head.rows:
        return False
    if _is_prose(head):
        decide("left out", source.name, "it is prose")
        note("left out, since it is prose and no graph")
        return True
    if _lists_nodes(source, head):
        decide("left out", source.name, "it has a row for each node")
        warn(
            "left out, since it has a row for each node, not for each edge; nodes that only it "
            "lists are in no graph. member= (--member) picks the files to read"
        )
        return True
    return False
