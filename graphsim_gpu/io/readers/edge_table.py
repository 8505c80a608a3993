"""A table with a row for each edge is read by its layout, whether it is text or a data frame.

Detection saw only a sample, so what needs the whole of a column is checked here.
"""

import numpy as np

from ...core.errors import InputError, warn
from ...core.types import Bools, Float64s
from ...graph.build import check_weights
from ...graph.endpoints import NumberedEdges
from ...graph.labels import Labels
from ..decisions import decide
from ..edge_list import EdgeList
from ..options import ReadOptions
from ..tables.cells import ARROWS, DIRECTION_WORDS, are_unix_times
from ..tables.declarations import lasting_rows
from ..tables.delimited import TextTable
from ..tables.layouts import EdgeLayout
from ..tables.table import Table
from .edge_times import with_times

OPTIONS = ("weight", "edge_label", "source", "target", "member")
_SORTED_BY_CHANCE_UNDER = 1000
"""So many weights do not rise from first to last; times do."""
_LONE_EDGES_BY_CHANCE = 0.05


def _refuse_missing_rows(table: TextTable) -> None:
    declared = table.declared
    if table.n_rows < declared.n_rows:
        raise table.source.error(
            f"{declared.n_rows:,} edges are declared, but {table.n_rows:,} follow: the file is cut "
            "short. If you removed edges on purpose, delete this line",
            declared.size_line,
        )
    first = table.first_rows[0] if table.first_rows else [""]
    if table.source.suffix == ".mtx" and first[1:] == [first[0], str(table.n_rows - 1)]:
        message = "this is the size line of a Matrix Market file that lost its banner; restore that"
        raise table.error(message, 0)


def _refuse_repeated_header(table: Table, layout: EdgeLayout, edges: NumberedEdges) -> None:
    """Refuse a header that stands among the rows, as where files were joined."""
    is_source_name = edges.names == table.heading(layout.source)
    if is_source_name.any():
        is_target_name = edges.names == table.heading(layout.target)
        rows = np.flatnonzero(is_source_name[edges.sources] & is_target_name[edges.targets])
        if rows.size:
            raise table.error("the header stands here again; delete this line", int(rows[0]))


def _warn_of_unknown_header(edges: NumberedEdges) -> None:
    """Warn if the first edge joins two words that occur nowhere else, as a header would."""
    names, sources, targets = edges
    # Nodes are numbered in their order of appearance.
    if len(sources) < 3 or min(sources[1:].min(), targets[1:].min()) < 2:
        return
    degrees = np.bincount(np.concatenate([sources, targets]))
    n_lone_edges = np.count_nonzero((degrees[sources] == 1) & (degrees[targets] == 1))
    first, second = map(str, names[:2])
    are_plain_words = not any(name.isupper() or name[-1].isdigit() for name in (first, second))
    if are_plain_words and n_lone_edges - 1 <= _LONE_EDGES_BY_CHANCE * len(sources):
        warn(
            f"its first edge, from {first!r} to {second!r}, may be a header; if it is, pass "
            f"source={first!r}, target={second!r} (--source, --target), and otherwise source=1"
        )


def _edges(table: Table, layout: EdgeLayout, options: ReadOptions) -> NumberedEdges:
    if not isinstance(table, TextTable):
        return table.ends(layout.source, layout.target)
    if options.source is not None and options.target is not None and not table.header:
        # Once the caller has named the ends, the columns after those in use do not matter.
        in_use = {*layout.nodes, *layout.labels, layout.weight if options.weighted else None}
        table.n_used = 1 + max(
            column or 0 for column in layout.used if options.timing or column in in_use
        )
    edges = table.ends(layout.source, layout.target)
    _refuse_missing_rows(table)
    if edges.names.dtype == object and table.header:
        _refuse_repeated_header(table, layout, edges)
    elif edges.names.dtype == object and not options.names_an_end:
        _warn_of_unknown_header(edges)
    return table.declared.with_all_nodes(edges)


def _looks_like_time(numbers: Float64s) -> bool:
    if not len(numbers):
        return False
    lowest = numbers.min()
    highest = numbers.max()
    # A few round figures are weights.
    if are_unix_times(lowest, highest) and (len(numbers) > 3 or np.any(numbers % 10**8)):
        return True
    if len(numbers) < _SORTED_BY_CHANCE_UNDER or not lowest < highest:
        return False
    return bool(np.all(numbers[1:] >= numbers[:-1]))


def _weights(table: Table, layout: EdgeLayout, options: ReadOptions) -> np.ndarray | None:
    column = layout.weight
    kind = table.declared.weights  # KONECT's word for them.
    if column is None or not options.weighted or kind == "dynamic":
        decide("weights", "none", "no column is named or placed as weights are, or none is wanted")
        return np.ones(table.count_rows(2**62)) if kind == "positive" and options.weighted else None
    name = table.name_of(column)

    def make_error(message: str, row: int) -> InputError:
        return table.error(
            f"{message}, in {name}, which was taken for the weights; pass weight=None "
            "(--unweighted) to ignore it, or name another column with weight= (--weight)",
            row,
        )

    weights = table.reals(column, make_error)
    if not table.is_typed:  # Otherwise the error names the edge, later.
        check_weights(weights, lambda row: str(table.error("this edge", row)), options.negative)
    if kind == "unweighted" and (np.all(weights == 1) or _looks_like_time(weights)):
        return None
    is_in_doubt = layout.weight_is_guessed and not (kind or options.timing or table.is_typed)
    if is_in_doubt and _looks_like_time(weights):
        raise InputError(
            f"{name} looks like a time, not a weight; pass weight=None (--unweighted) to ignore "
            f"it, or weight={table.number_of(column)} (--weight) if it is a weight"
        )
    reason = "it follows the ends" if layout.weight_is_guessed else "an option or its name says so"
    decide("weights", name, reason)
    return weights


def _arcs(table: Table, column: int | None) -> Bools | None:
    """Return which edges have a direction, if a column says so of each."""
    if column is None:
        return None
    types = table.labels(column)
    words = [str(value or "").casefold() for value in types.values]
    if not set(words) <= DIRECTION_WORDS | ARROWS.keys():
        return None
    return np.array([word == "directed" or ARROWS.get(word) for word in words], bool)[types.codes]


def read_table(table: Table, layout: EdgeLayout, options: ReadOptions, stem: str) -> EdgeList:
    edges = _edges(table, layout, options)
    arcs = _arcs(table, layout.direction)
    declared = table.declared.directed if arcs is None else bool(arcs.any())
    rows = EdgeList(edges, _weights(table, layout, options), options.direction(declared))
    reason = "nothing says otherwise" if declared is None else "the file says so"
    direction = "directed" if rows.directed else "undirected"
    decide("direction", direction, reason if options.directed is None else "the options say so")
    if declared:  # Otherwise `directed=True` takes the rows as they stand.
        rows.is_arc = arcs
    if layout.labels:
        rows.labels = Labels.combined(list(map(table.labels, layout.labels)), "edge_label")

    if table.declared.weights == "dynamic" and table.width > 2:
        if options.timing:
            raise InputError(
                "in this dynamic KONECT network, rows also remove edges, so those of a period are "
                "not its graph; read_graph gives the graph at the end"
            )
        changes = table.reals(2)
        times = table.reals(3) if table.width > 3 else np.zeros(len(changes))
        rows = rows.take(lasting_rows(edges, changes, times, rows.directed))
    relations = None if layout.relation is None else table.labels(layout.relation)
    if options.timing:
        rows, is_timed = with_times(rows, table, layout, options.timing)
        if not is_timed.all():
            rows = rows.take(is_timed)
            relations = None if relations is None else relations[is_timed]
    return rows.of_relation(relations, options)
