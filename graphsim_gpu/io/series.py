"""Snapshots that are cut into periods already: a folder, an archive, several files, or a store."""

import os
import re
from collections.abc import Sequence

from ..core.errors import listed, warn
from ..core.types import FilePath
from ..graph.graphset import GraphSet
from .collection import read_paths
from .containers import container_in
from .detection.choice import reading_of_file
from .options import ReadOptions
from .source import Source, is_stored

_ARCHIVE = re.compile(r".*\.(zip|tar|tgz|tar\.\w+)", re.IGNORECASE)


def holds_stored_graphs(path: FilePath) -> bool:
    """Tell stored graphs from a table of edges, which may be an Arrow file too."""
    return is_stored(path) and reading_of_file(Source.open(path), ReadOptions()).format == "arrow"


def holds_periods(path: FilePath, member: object = None) -> bool:
    """Tell a path with a graph for each period from a table of timed edges.

    An archive of several files is the former, unless `member` names one of them.
    """
    if os.path.isdir(os.path.expanduser(path)):
        return True
    if _ARCHIVE.fullmatch(os.fsdecode(path)) and (member is None or "*" in str(member)):
        archive = container_in(Source.open(path), None)
        options = ReadOptions(member=None if member is None else str(member))
        return archive is not None and len(archive.names_to_read(options)[0]) > 1
    return holds_stored_graphs(path)


def _natural_key(name: object) -> list[str | int]:
    """Return a key by which `day2` comes before `day10`."""
    parts = re.split(r"([0-9]+)", str(name))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def read_series(paths: Sequence[FilePath], options: ReadOptions) -> GraphSet:
    """Read a graph for each period. A folder's files are ordered by the numbers in their names."""
    graphs = read_paths(paths, options)
    names = list(map(str, graphs.names))
    order = sorted(range(len(names)), key=lambda position: _natural_key(names[position]))
    if len(paths) == 1 and is_stored(paths[0]):
        return graphs
    if len(paths) == 1:
        if any(re.search(r"(?<![0-9])[0-9]{1,2}[-._][0-9]{1,2}[-._][0-9]{4}", n) for n in names):
            warn(
                f"the files are taken in order of name ({listed([names[at] for at in order], 3)}), "
                "which is that of time only if the year comes first; list them in order otherwise"
            )
        return graphs if order == sorted(order) else graphs[order]
    if names == sorted(names) and order != sorted(order):  # As a shell expands `day*`.
        warn(
            f"the files are taken as given ({listed(names, 4)}), which is not the order of their "
            "numbers; pass their folder to have that"
        )
    return graphs
