"""A square matrix of distances between graphs, as a table and as a report."""

import numpy as np

from ..core.segments import chunk_ranges
from ..core.types import Float64s, Int64s
from ..graph.labels import Labels
from ..graph.names import Names
from .clusters import MOST_CLUSTERED, clustered_matrix
from .joining import SideTables
from .report import Report
from .table import Table, coded
from .text import counted

_ENTRIES_AT_ONCE = 2**22


def labelled_matrix(names: Names, values: np.ndarray) -> Table:
    """Return a table with the names under an empty heading, and then a column for each."""
    headings = tuple(map(str, names.tolist()))
    columns = {f"\0{at}": cells for at, cells in enumerate(np.asarray(values).T)}
    return Table({"": names, **columns}, graphs=("",), titles=dict(zip(columns, headings)))


def _nearest_others(distances: Float64s) -> Int64s:
    """Return each row's nearest column but its own. The matrix may be a file's, and is cut up."""
    nearest = np.zeros(len(distances), np.int64)
    for start, stop in chunk_ranges(len(distances), _ENTRIES_AT_ONCE // max(len(distances), 1)):
        rows = np.array(distances[start:stop])
        np.fill_diagonal(rows[:, start:], np.inf)
        nearest[start:stop] = rows.argmin(axis=1)
    return nearest


def matrix_report(
    distances: Float64s,
    names: Names,
    measure: str,
    linkage: str,
    groups: Labels | None,
    sides: SideTables,
) -> Report:
    """Return a report with each graph's nearest other, and the matrix clustered by `linkage`."""
    count = len(names)
    title = "Distances between graphs"
    facts = {"graphs": count, "measure": measure}
    if count < 2:
        return Report(title, f"There is no pair among {counted(count, 'graph')}.", facts)
    nearest = _nearest_others(distances)
    gaps = distances[np.arange(count), nearest]
    columns = {"graph": names, "nearest": names[nearest], "distance": gaps}
    labels = sides.naming.graphs(names)
    closest = int(gaps.argmin())
    answer = (
        f'By {measure}, the closest of the {count:,} graphs are "{labels[closest]}" and '
        f'"{labels[nearest[closest]]}", at a distance of {gaps[closest]:.4g}.'
    )
    if groups is not None:
        n_alike = np.count_nonzero(groups.codes == groups.codes[nearest])
        answer += f" The nearest graph is of the same group for {n_alike:,} of them."
        if sides.graphs is None:
            columns["class"] = coded(groups.codes, groups.values)
    tables = {"nearest graphs": sides.joined(Table(columns, graphs=("graph", "nearest")))}
    if count > MOST_CLUSTERED:
        return Report(title, answer, facts, tables)
    tables["distances"] = labelled_matrix(names, distances)
    picture = clustered_matrix(distances, labels, measure, linkage, groups)
    return Report(title, answer, facts, tables, picture)
