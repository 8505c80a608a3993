"""What the results of a search under a threshold show a reader."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..measures.hits import Hits, report_of_hits
from ..reports.molecules import Edit
from ..reports.report import Naming, Report
from ..reports.table import Table, looked_up
from ..reports.text import cell_text, counted


class Found(NamedTuple):
    """One query's matches on the host. In `hits`, the undecided graphs follow them."""

    hits: Hits
    quantity: str
    values: np.ndarray
    edits: list[list[Edit]] | None
    backend: str


def _joined(parts: Sequence[Hits]) -> Hits:
    def joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
        is_mixed = len({array.dtype for array in arrays}) > 1
        return np.concatenate(arrays, dtype=object if is_mixed else None)

    structures = [part["query_structures"] for part in parts]
    known = [own for own in structures if own is not None]
    headings = [name for name in parts[0]["columns"] if all(name in p["columns"] for p in parts)]
    return {
        "are_nodes": False,
        "queries": joined([part["queries"] for part in parts]),
        "matches": joined([part["matches"] for part in parts]),
        "columns": {name: joined([part["columns"][name] for part in parts]) for name in headings},
        "query_structures": joined(known) if len(known) == len(parts) else None,
        "mappings": [mapping for part in parts for mapping in part["mappings"]],
    }


def report_of_search(queries: Sequence[Found], max_edits: object, naming: Naming) -> Report:
    """Return the report of some queries' results. An undecided graph has a row without a value."""
    title = "Matches"
    if not queries:
        nothing = Table(dict.fromkeys(("query", "match", "distance"), np.zeros(0)))
        return Report(title, "There were no queries.", {"matches": 0}, {"matches": nothing})
    hits = _joined([found.hits for found in queries])
    n_rows = [len(found.hits["matches"]) for found in queries]
    is_match = np.concatenate([np.arange(n) < len(f.values) for n, f in zip(n_rows, queries)])
    values = np.concatenate([found.values for found in queries])
    quantity = queries[0].quantity
    columns = {quantity: looked_up(values, np.where(is_match, np.cumsum(is_match) - 1, -1))}
    n_undecided = len(is_match) - len(values)
    if n_undecided:
        columns["undecided"] = ~is_match
    edits: list[list[Edit] | None] | None = None
    if all(found.edits is not None for found in queries):
        edits = []
        for count, found in zip(n_rows, queries):
            edits += [*(found.edits or ()), *[None] * (count - len(found.values))]

    matches = counted(len(values), "match", "matches") if len(values) else "no match"
    likely = "By GBDA's guess, the" if quantity == "score" else "The"
    within = "" if max_edits is None else f" within a distance of {cell_text(max_edits)}"
    if len(queries) == 1:
        answer = f"{likely} query has {matches}{within}."
    else:
        n_without = sum(not len(found.values) for found in queries)
        answer = f"{likely} {len(queries):,} queries have {matches}{within}"
        answer += f"; {n_without:,} of them found none." if n_without and len(values) else "."
    if n_undecided:
        answer += f" The budget left {counted(n_undecided, 'pair')} undecided."
    facts = {"queries": len(queries), "matches": len(values), "backend": queries[0].backend}
    return report_of_hits(title, answer, facts, hits, columns, edits, naming)
