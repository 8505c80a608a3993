"""METIS files: a header, then one line of neighbours for each node. Nodes are numbered from 1."""

import operator
from itertools import chain, dropwhile, islice

import numpy as np

from ...core.errors import InputError
from ...core.segments import offsets_of, segment_ids
from ...graph.build import check_weights, require_nodes
from ...graph.endpoints import Numbered
from ...graph.graph import Graph, assemble
from ..source import ReadOptions, Source
from ..text import cells

OPTIONS = ()


def recognizes(source: Source) -> bool:
    """Only the count of lines tells METIS from an edge list, unless the name vouches for it."""
    lines = (line.text.split() for line in source.lines() if not line.text.startswith("%"))
    header, *rows = list(islice(dropwhile(operator.not_, lines), 200)) or [[]]
    if not (2 <= len(header) <= 4 and all(map(cells.is_count, header))):
        return False
    if not all(cells.is_number(field) for row in rows[:20] for field in row):
        return False
    named, ragged = (
        source.stem_and_suffix[1] in (".graph", ".metis"),
        len({len(row) for row in (header, *rows) if row}) > 1,
    )
    if not (named or ragged):
        return False
    body = [text for text in source.all_lines() if not text.startswith("%")]
    n_filled, n_nodes = sum(map(bool, map(str.strip, body))) - 1, int(header[0])
    if named:
        return ragged or (n_filled <= n_nodes and int(header[1]) <= n_nodes**2)
    listed = sum(len(text.split()) for text in body) - len(header)
    return (
        n_filled <= n_nodes <= len(body)
        and listed >= 2 * int(header[1]) > 0
        and (len(header) > 2 or listed == 2 * int(header[1]))
    )


def read(source: Source, options: ReadOptions) -> Graph:
    lines = [
        (n, text.split())
        for n, text in enumerate(source.all_lines(), 1)
        if not text.startswith("%")
    ]
    first = next((at for at, (_, fields) in enumerate(lines) if fields), None)
    if (
        first is None
        or not 2 <= len(header := lines[first][1]) <= 4
        or not all(map(cells.is_count, header))
    ):
        raise source.error("expected a METIS header: the numbers of nodes and edges")
    n_nodes, n_edges = int(header[0]), int(header[1])
    require_nodes(n_nodes)
    flags = (header[2] if len(header) > 2 else "").zfill(3)
    if set(flags) - {"0", "1"}:
        raise source.error(f"{header[2]} is not a METIS format code", lines[first][0])
    skipped = int(flags[-3]) + int(flags[-2]) * (int(header[3]) if len(header) > 3 else 1)
    step, rows = 1 + int(flags[-1]), lines[first + 1 :]
    if any(fields for _, fields in rows[n_nodes:]):
        raise source.error(f"{n_nodes:,} nodes are declared, but more lines follow")
    if len(rows) < n_nodes - 1:  # The empty line of a last, isolated node is easily lost.
        raise source.error(
            f"{n_nodes:,} nodes are declared, but {len(rows):,} lines follow: the file is cut short"
        )
    for number, fields in rows[:n_nodes]:
        if len(fields) < skipped or (len(fields) - skipped) % step:
            raise source.error("a weight is missing", number)
    tokens = list(chain.from_iterable(fields[skipped:] for _, fields in rows))
    sources = segment_ids(
        offsets_of(np.array([len(fields[skipped:]) // step for _, fields in rows], int))
    )

    def blame(message: str, at: int) -> InputError:
        return source.error(message, rows[sources[at]][0])

    targets = cells.from_one(cells.parse_counts(tokens[::step], blame), n_nodes, blame)
    loops = int(np.sum(sources == targets))
    if len(targets) not in (2 * n_edges, 2 * n_edges - loops):
        raise source.error(
            f"{n_edges:,} edges are declared, so twice as many neighbours should be listed, but "
            f"there are {len(targets):,}: the file is cut short, or not METIS (pass format=)"
        )
    weights = None
    if step == 2 and options.weight is not None:
        weights = cells.parse_reals(tokens[1::2], blame)
        check_weights(weights, lambda at: str(blame("an edge", at)))
    return assemble(Numbered(np.arange(1, n_nodes + 1), sources, targets), weights, False)
