"""The columns of an edge list have usual names, which are compared once they are `folded`."""

import re
from collections.abc import Iterator, Sequence

from ...graph.attributes import WEIGHT_NAMES, folded
from ...graph.options import Field

_NODE_WORDS = (
    "node|vertex|id|nodeid|protein|gene|user|name|author|item|person|interactor|character|actor"
    "|neuron|region|roi|drug|species|country|word|entity|player|smiles|var|v"
)
_WHEN = "(valid|time|date|year|day|timestamp)?"
_USUAL_NAMES = {
    "source": r"(source|src|from|sender|origin)(node)?(id|name)?|startnode"
    rf"|({_NODE_WORDS})(1|a|from)(?<!^va)",
    "target": r"(target|tgt|dst|dest|destination|to|receiver|recipient)(node)?(id|name)?|endnode"
    rf"|({_NODE_WORDS})(2|b|to)(?<!^vb)",
    "weight": WEIGHT_NAMES,
    "time": r"time|timestamp|date|datetime|unixtime|unixts|ts|t|day",
    "period": r"year|yr|month|week|hour|(time)?step|round|wave|period|snapshot|frame",
    "date": r"date|day",
    "first time": rf"{_WHEN}(start|begin|onset|since|first|from){_WHEN}",
    "last time": rf"{_WHEN}(end|stop|terminus|until|last|finish|to){_WHEN}",
    "type": r"type",
    "relation": r"(edge|link)?(type|kind)|rel(ation(ship)?)?(type|id)?|interaction(type)?"
    r"|predicate|layer(id)?",
    "row": r"(edge|row|link|record|event|interaction|txn?|transaction)?(id|index|idx|no|num|number)"
    r"|unnamed0",
}
"""A column with each of these roles may be called so."""

_PAIRS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("head", "tail"),
    ("subject", "object"),
    ("exporter", "importer"),
    ("ego", "alter"),
    ("pre", "post"),
    ("presynaptic", "postsynaptic"),
    ("citing", "cited"),
    ("caller", "callee"),
    ("bait", "prey"),
    ("tf", "target"),
    ("regulator", "target"),
    ("left", "right"),
    ("u", "v"),
    ("i", "j"),
)
_NUMBERINGS = (("1", "2", "3"), ("a", "b", "c"))
_NODE_ID = re.compile(r"(node|vertex|participant|subject)?(id|name|index)|node|vertex|label|roi")
_NODE_TRAIT = re.compile(
    r"(node)?(label|name|type)|id|title|group|class|category|community|cluster|structure"
    r"|x|lat(itude)?|lon(gitude)?|age|sex|gender|genotype"
)

is_about_nodes = re.compile(
    rf"({_NODE_WORDS}|parent|child|manager|employee|boss|worker|follower|followee|friend|movie"
    r"|disease|compound|customer|product|buyer|seller|student|teacher|winner|loser|plant|host"
    r"|pollinator|predator|prey|paper|city|airport|company|member|group|tag)s?(id|name)?"
).fullmatch
"""It matches a folded word for a kind of node, as opposed to a node's own name."""


def is_usual(name: str, role: str) -> bool:
    return re.fullmatch(_USUAL_NAMES[role], folded(name)) is not None


def usual_column(header: Sequence[str], role: str) -> int | None:
    """Return the first column with a usual name for `role`. The role's own name wins."""
    names = list(map(folded, header))
    if role in names:
        return names.index(role)
    matches = re.compile(_USUAL_NAMES[role]).fullmatch
    return next((column for column, name in enumerate(names) if matches(name)), None)


def named_column(header: Sequence[str], name: Field) -> int | None:
    """Return the column of this name, exactly or else once `folded`."""
    if name in header:
        return header.index(str(name))
    names = list(map(folded, header))
    if folded(name) and folded(name) in names:
        return names.index(folded(name))
    return None


def usual_pairs(header: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Yield the columns that usual names make a source and a target, the surest pair first."""
    names = list(map(folded, header))
    pairs = [
        (names.index(first), names.index(second))
        for first, second in _PAIRS
        if first in names and second in names
    ]
    targets = [column for column, name in enumerate(names) if is_usual(name, "target")]
    sources = [column for column, name in enumerate(names) if is_usual(name, "source")]
    if "source" in names and len(sources) > 1:  # Beside another source, it says who found the edge.
        sources.remove(names.index("source"))
    n_surest = 1 if {"source", "target"} <= set(names) else 0
    yield from pairs[:n_surest]
    is_series = sources and re.sub("1$", "3", names[sources[0]]) in set(names) - {names[sources[0]]}
    if sources and targets and not is_series:  # Like roi1, roi2, roi3, which label a matrix.
        yield sources[0], targets[0]
    yield from pairs[n_surest:]


def numbered_pair(header: Sequence[str]) -> tuple[int, int] | None:
    """Return two columns whose names differ only in a last 1 and 2, or A and B, as genes' may."""
    names = [re.sub(r"[\W_]+", " ", name).casefold().strip() for name in header]
    column_of = {name: column for column, name in reversed(list(enumerate(names)))}
    for column, name in enumerate(names):
        for first, second, third in _NUMBERINGS:
            is_own_word = first.isdigit() or name[-2:-1] in ("", " ") or header[column][-1:] == "A"
            is_pair = name[:-1] + second in column_of and name[:-1] + third not in column_of
            if name.endswith(first) and is_own_word and is_pair:
                return column, column_of[name[:-1] + second]
    return None


def describes_nodes(header: Sequence[str]) -> bool:
    """Tell whether a table has a row for each node, as Gephi's `Id,Label` has."""
    names = [name for name in map(folded, header) if name]
    if len(names) < 2 or any(usual_pairs(header)) or numbered_pair(header[:4]):
        return False
    return bool(_NODE_ID.fullmatch(names[0]) and _NODE_TRAIT.fullmatch(names[1]))


def are_placeholders(labels: Sequence[str]) -> bool:
    """Tell whether labels only count, as 0, 1, ... of pandas and V1, V2, ... of R do."""
    texts = [label for label in labels if label]
    first = re.fullmatch(r"(|V|X|Var|column_?|\[,?)([01])(,?\]|)", texts[0]) if texts else None
    if first is None:
        return False
    prefix, start, suffix = first.groups()
    return texts == [
        f"{prefix}{number}{suffix}" for number in range(int(start), int(start) + len(texts))
    ]
