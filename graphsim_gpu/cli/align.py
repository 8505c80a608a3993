"""The command `graphsim align`."""

from collections.abc import Callable, Hashable, Sequence
from typing import Annotated

import numpy as np

from ..core.errors import InputError, listed
from ..core.options import one_of
from ..core.types import Float64s
from ..graph.endpoints import positions_in
from ..graph.graph import Graph, storage_of
from ..graph.names import name_array
from ..io.node_lists import read_node_pairs
from ..io.text.numbers import is_number
from ..measures.alignment import pair
from ..reports.joining import SideTables
from ..reports.writing import looks_like_formula
from .help import GENERAL
from .options import Running, option, with_option_groups
from .output import PlottedOutput, print_fields, print_json, print_table
from .reading import Reading
from .side_tables import NodeTable, node_table_of, read_table_of
from .streams import note, require_stdout


def _has_node(graph: Graph, name: Hashable) -> bool:
    return bool(positions_in(storage_of(graph).names, name_array([name]))[0] >= 0)


def _unquoted(names: Sequence[Hashable], graph: Graph) -> list[Hashable]:
    """Take off the quote that `--out` puts before a name which a spreadsheet would run."""
    are_absent = positions_in(storage_of(graph).names, name_array(names)) < 0
    return [
        name[1:]
        if is_absent and isinstance(name, str) and name[:1] == "'" and looks_like_formula(name[1:])
        else name
        for name, is_absent in zip(names, are_absent)
    ]


def _without_header(
    pairs: list[tuple[Hashable, Hashable]], graphs: list[Graph], path: str
) -> list[tuple[Hashable, Hashable]]:
    """Return the pairs without a first row of words that name no node. A number is no header."""
    first = pairs[0] if len(pairs) > 1 else ()
    are_words = all(isinstance(name, str) and not is_number(name) for name in first)
    if not first or not are_words or any(map(_has_node, graphs, first)):
        return pairs
    note(f"{path}: took {first[0]!r} and {first[1]!r} for a header")
    return pairs[1:]


def _features_in(paths: tuple[str, str], graphs: list[Graph]) -> list[Float64s]:
    """Return a row for each node, of the columns of numbers that both tables have."""
    tables = [read_table_of(path, storage_of(g).names, "node") for path, g in zip(paths, graphs)]
    ours, theirs = (
        [heading for heading, cells in table.columns.items() if cells.dtype.kind in "biuf"]
        for table in tables
    )
    headings = [heading for heading in ours if heading in theirs]
    if not headings:
        raise InputError(
            f"--features needs columns of numbers that both tables have, but {paths[0]} has "
            f"{listed(ours) or 'none'}, and {paths[1]} has {listed(theirs) or 'none'}"
        )
    if left_out := [h for table in tables for h in table.columns if h not in headings]:
        note(f"--features: left out {listed(dict.fromkeys(left_out))}, not numbers in both tables")
    return [
        np.column_stack([np.append(table.columns[h], np.nan)[table.rows] for h in headings])
        for table in tables
    ]


@with_option_groups
def align(
    a: str,
    b: str,
    reading: Reading,
    running: Running,
    output: PlottedOutput,
    known: Annotated[
        str | None, option(GENERAL, "FILE", "Pairs that are known: a node of A, then one of B.")
    ] = None,
    features: Annotated[
        tuple[str, str] | None,
        option(
            GENERAL, "FILE FILE", "For A and for B, a table of numbers with a row for each node."
        ),
    ] = None,
    candidates: Annotated[
        int, option(GENERAL, "N", "List so many likely partners for every node.", least=0)
    ] = 0,
    method: Annotated[str, option(GENERAL, "NAME", "auto, dense or sparse.")] = "auto",
    node_table: NodeTable = None,
) -> None:
    """Say which node of graph A is which node of graph B, whatever their names.

    Example: graphsim align monday.csv anonymous.csv --known sure.csv --out pairs.csv
    """
    one_of("method", method, pair.METHODS)
    running.check()
    require_stdout()  # The summary goes there in any case.
    output.check(a, b, known, node_table, *(features or ()))
    known_pairs = read_node_pairs(known) if known else []
    graphs = reading.graphs(a, b, running=running)
    if known:
        known_pairs = _without_header(known_pairs, graphs, known)
        known_pairs = list(zip(*map(_unquoted, zip(*known_pairs), graphs)))
    sides = SideTables(node_table_of(node_table, graphs))
    find: Callable[..., pair.Alignment] = pair.align
    result = find(
        *graphs,
        known=known_pairs,
        features=features and _features_in(features, graphs),
        candidates=candidates,
        method=method,
        **running.keywords(),
    )

    report = sides.report_of(result)
    output.write(report)
    if output.as_json:
        print_json(vars(result) | ({"table": report.table()} if node_table else {}))
        return
    if not output.out:
        print_table(report.table())
        print()
    print_fields(report.facts, as_json=False)
