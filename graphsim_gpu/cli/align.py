"""The command `graphsim align`."""

from collections.abc import Callable, Hashable
from typing import Annotated

from ..core.options import one_of
from ..graph.endpoints import positions_in
from ..graph.graph import Graph, storage_of
from ..graph.names import name_array
from ..io.node_lists import read_node_pairs
from ..io.text.numbers import is_number
from ..measures.alignment import pair
from ..runtime.files import require_writable
from .help import GENERAL, OUTPUT
from .options import Json, Running, option, with_option_groups
from .output import Row, print_fields, print_json, print_table, write_csv
from .reading import Reading
from .streams import note, require_stdout


def _has_node(graph: Graph, name: Hashable) -> bool:
    return bool(positions_in(storage_of(graph).names, name_array([name]))[0] >= 0)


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


@with_option_groups
def align(
    a: str,
    b: str,
    reading: Reading,
    running: Running,
    known: Annotated[
        str | None, option(GENERAL, "FILE", "Pairs that are known: a node of A, then one of B.")
    ] = None,
    method: Annotated[str, option(GENERAL, "NAME", "auto, dense or sparse.")] = "auto",
    out: Annotated[str | None, option(OUTPUT, "FILE", "Write the pairs as CSV.")] = None,
    as_json: Json = False,
) -> None:
    """Say which node of graph A is which node of graph B, whatever their names.

    Example: graphsim align monday.csv anonymous.csv --known sure.csv --out pairs.csv
    """
    one_of("method", method, pair.METHODS)
    running.check()
    require_stdout()  # The summary goes there in any case.
    if out:
        require_writable(out)
    known_pairs = read_node_pairs(known) if known else []
    graphs = reading.graphs(a, b, running=running)
    if known:
        known_pairs = _without_header(known_pairs, graphs, known)
    find: Callable[..., pair.Alignment] = pair.align
    result = find(*graphs, known=known_pairs, method=method, **running.keywords())

    rows: list[Row] = [("node", "match", "confidence")]
    rows += [(node, match, result.confidence[node]) for node, match in result.matching.items()]
    if out:
        write_csv(out, rows)
    if as_json:
        print_json(vars(result))
        return
    if not out:
        print_table(rows)
        print()
    summary = {name: getattr(result, name) for name in ("edges_kept", "method", "backend")}
    print_fields({"pairs": len(result.matching), **summary}, as_json=False)
