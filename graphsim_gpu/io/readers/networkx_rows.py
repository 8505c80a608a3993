"""Edge lists with rows like `a b {'weight': 2}`, which networkx writes by default."""

import ast
import re
from functools import cache

from ...core.errors import shortened
from ...graph.attributes import Attributes
from ...graph.libraries.attributed import edge_weights
from ...graph.options import Field
from ..edge_list import EdgeList
from ..options import ReadOptions
from ..source import Source
from ..tables.head import read_head
from ..text.fields import is_comment
from ..text.spellings import number_text_ends

OPTIONS = ("weight", "edge_label", "source", "target")
_ROWS = [
    *(re.compile(rf"([^{mark}]++)[{mark}]([^{mark}]++)[{mark}](\{{.*\}})\s*+") for mark in "\t,;|"),
    re.compile(r"\s*+([^\s{]\S*+)\s++([^\s{]\S*+)\s++(\{.*\})\s*+"),
]
_LONGEST_DICTIONARY = 10**4


def read(source: Source, options: ReadOptions) -> EdgeList:
    head = read_head(source)
    row = next((row for row in _ROWS if row.fullmatch(head.lines[0].text)), _ROWS[-1])

    @cache
    def parse(text: str) -> dict[Field, object]:
        if len(text) >= _LONGEST_DICTIONARY:
            raise ValueError("too long to parse safely")
        return dict(ast.literal_eval(re.sub(r"np\.\w+\(", "(", text)))  # It has np.float64(2.0).

    sources = []
    targets = []
    items = []
    for number, text in enumerate(source.all_lines(), 1):
        if not text.strip() or is_comment(text, head.has_hashtags):
            continue
        try:
            if not (match := row.fullmatch(text)):
                raise ValueError("no such row")
            items.append(parse(match[3]))
        except (TypeError, ValueError, SyntaxError, RecursionError, MemoryError):
            advice = "names with spaces need another delimiter"
            message = f"expected two names and a dictionary in {shortened(text)}; {advice}"
            raise source.error(message, number) from None
        sources.append(match[1].strip())
        targets.append(match[2].strip())
    attributes = Attributes.of_items("edge", items)
    return EdgeList(
        number_text_ends(sources, targets),
        edge_weights(attributes, options),
        options.direction(None),
        attributes.labels(options.label_field("edge")),
    )
