"""Edge lists with rows like `a b {'weight': 2}`, which networkx writes by default."""

import ast
import re
from functools import cache

from ...graph.attributes import Attributes
from ...graph.libraries.attributed import edge_weights
from ...graph.options import Field
from ..edge_list import EdgeList
from ..options import ReadOptions
from ..source import Source, shortened
from ..text import cells
from ..text.table import is_comment

_ROWS = [
    re.compile(r"\s*+(\S++)\s++(\S++)\s++(\{.*\})\s*+"),
    *(re.compile(rf"([^{mark}]++)[{mark}]([^{mark}]++)[{mark}](\{{.*\}})\s*+") for mark in "\t,;|"),
]
_LONGEST_DICTIONARY = 10**4


def row_pattern(source: Source) -> re.Pattern[str] | None:
    """The one that the file's rows follow, if it has such rows."""
    first_line = next((line.text for line in source.lines() if not is_comment(line.text)), "")
    if not first_line.rstrip().endswith("}"):
        return None
    by_spaces, *by_marks = _ROWS
    return next((row for row in (*by_marks, by_spaces) if row.fullmatch(first_line)), None)


def read(source: Source, options: ReadOptions, row: re.Pattern[str]) -> EdgeList:
    @cache
    def parse(text: str) -> dict[Field, object]:
        if len(text) >= _LONGEST_DICTIONARY:
            raise ValueError("too long to parse safely")
        return dict(ast.literal_eval(re.sub(r"np\.\w+\(", "(", text)))  # As in np.float64(2.0).

    sources = []
    targets = []
    items = []
    for number, text in enumerate(source.all_lines(), 1):
        if not text.strip() or is_comment(text):
            continue
        try:
            if not (match := row.fullmatch(text)):
                raise ValueError("no such row")
            items.append(parse(match[3]))
        except (TypeError, ValueError, SyntaxError, RecursionError, MemoryError):
            message = f"expected two names and a dictionary in {shortened(text)}"
            raise source.error(message, number) from None
        sources.append(match[1].strip())
        targets.append(match[2].strip())
    attributes = Attributes.of_items("edge", items)
    rows = EdgeList(
        cells.number_text_ends(sources, targets),
        edge_weights(attributes, options),
        options.direction(None),
        attributes.labels(options.label_field("edge")),
    )
    return rows.of_relation(None, options)
