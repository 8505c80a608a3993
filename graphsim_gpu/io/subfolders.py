"""Graphs whose groups are told by the folders in which they lie."""

from collections.abc import Sequence
from pathlib import Path

from ..core.errors import file_error
from ..core.types import FilePath
from ..graph.graphset import GraphSet, concatenate_sets
from ..runtime.progress import portion
from .clutter import without_clutter
from .collection import read_paths
from .decisions import decide
from .options import ReadOptions


def _subfolders(folder: Path) -> list[Path]:
    """Return a folder's subfolders, unless it has more files of its own, which are its graphs."""
    try:
        items = [item for item in sorted(folder.iterdir()) if not item.name.startswith((".", "__"))]
    except OSError as error:
        raise file_error(folder, error) from None
    subfolders = [item for item in items if item.is_dir()]
    files = without_clutter(item.name for item in items if not item.is_dir())
    is_data_set = {"raw", "processed"} & {subfolder.name for subfolder in subfolders}
    return [] if is_data_set or len(files) > len(subfolders) else subfolders


def read_grouped(paths: Sequence[FilePath], options: ReadOptions) -> GraphSet:
    """Read graphs. Those of several folders, or of one's subfolders, get those as their classes."""
    folders = [Path(path).expanduser() for path in paths]
    if len(folders) == 1 and folders[0].is_dir():
        folders = _subfolders(folders[0])
    if len(folders) < 2 or not all(folder.is_dir() for folder in folders):
        return read_paths(paths, options)
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = list(map(str, folders))
    decide("classes", ", ".join(names), "each folder is a group")
    sets: list[GraphSet] = []
    for folder in folders:
        with portion(1 / (len(folders) - len(sets))):
            sets.append(read_paths([folder], options))
    graphs = concatenate_sets(*sets)
    graphs.classes = [name for name, own in zip(names, sets) for _ in range(len(own))]
    return graphs
