"""Folders, archives and workbooks: which of their files or sheets hold graphs."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import InputError, about, file_error, listed
from ..core.types import FilePath
from .archives import Files, files_in_archive, files_in_folder
from .clutter import without_clutter
from .companions import is_companion
from .decisions import decide
from .detection import format_of
from .foreign import OGB
from .members import chosen, matching, several_error
from .options import ReadOptions
from .readers import tu, workbook
from .source import Source

_WITH_OWN_MEMBERS = (".mat", ".npz", ".xls", ".ods", ".paj", ".net", ".sif", ".sdf")
_FILES_OF_OGB = ("num-edge-list.csv", "num-node-list.csv")
_DEEPEST_TU_FOLDER = 3


def _is_from_ogb(names: Iterable[str]) -> bool:
    return any(os.path.basename(name).startswith(_FILES_OF_OGB) for name in names)


@dataclass(frozen=True)
class Container:
    """`label` is what messages call it, and `noun` what they call each of its `files`."""

    label: str
    noun: str
    files: Files

    def names_to_read(self, options: ReadOptions) -> tuple[list[str], ReadOptions]:
        """Those that `member` picks, unless it is meant for their content, and their options."""
        names = list(self.files)
        if self.noun == "file":
            names = without_clutter(names)
            if _is_from_ogb(names):
                raise OGB.error()
            others = self.files.keys() - names
            if clutter := sorted(name for name in others if not name.endswith("/")):
                decide("left out", listed(clutter), "their names show that they hold no graphs")
        if not names:
            raise InputError(f"it holds no {self.noun}s that could be graphs")
        if options.member is None:
            return names, options
        may_have_members = len(names) == 1 or any(
            suffix in name.lower() for name in names for suffix in _WITH_OWN_MEMBERS
        )
        if may_have_members and not matching(names, options.member):
            return names, options
        positions = chosen(names, replace(options, wants_one=False), self.noun)
        return [names[position] for position in positions], replace(options, member=None)

    def formats_of(
        self, names: list[str], format: str | None, options: ReadOptions, has_times: bool = False
    ) -> Iterator[tuple[Source, str | None]]:
        """Each file that may be a graph, with its format, or `None` for a workbook."""
        if format == "excel":  # That is the container's. Its sheets are text.
            format = None
        for name in names:
            source = self.files[name]()
            if workbook.is_workbook(source):
                yield source, None
                continue
            with about(source.label):
                own_format = format_of(source, format, options, has_times)
                is_left_out = len(names) > 1 and own_format == "edgelist" and is_companion(source)
            if not is_left_out:
                yield source, own_format

    def no_graphs_error(self) -> InputError:
        return InputError(f"none of its {self.noun}s holds a graph: {listed(self.files)}")


def folder_at(path: FilePath, options: ReadOptions) -> Container | None:
    """`None` if it is no folder. One without files may have a data set a few folders down."""
    folder = Path(path).expanduser()
    if not os.path.isdir(folder):
        return None
    try:
        files = files_in_folder(folder, options.encoding)
        if without_clutter(files):
            return Container(str(path), "file", files)
        for depth in range(1, _DEEPEST_TU_FOLDER + 1):
            below = files_in_folder(folder, options.encoding, "*/" * depth + "*")
            if tu.prefixes_in(below) or _is_from_ogb(below):
                return Container(str(path), "file", below)
        subfolders = sorted(item.name for item in folder.iterdir() if item.is_dir())
    except OSError as error:
        raise file_error(path, error) from None
    if subfolders:
        raise InputError(
            f"{path} holds no files, only folders; give one or more of those: {listed(subfolders)}"
        )
    return Container(str(path), "file", files)


def container_in(source: Source, format: str | None) -> Container | None:
    """`None` if the file is no archive and no workbook."""
    with about(source.label):
        if format == "excel" or workbook.is_workbook(source):
            decide("container", "a workbook", "its first bytes say so")
            return Container(source.label, "sheet", workbook.sheets_in(source))
        files = files_in_archive(source)
    return None if files is None else Container(source.label, "file", files)


def sole_file(
    source: Source, format: str | None, options: ReadOptions, has_times: bool = False
) -> tuple[Source, str, ReadOptions]:
    """The file itself, or the one to read within it; its format; and the options left for it."""
    container = container_in(source, format)
    with about(source.label):
        if container is None:
            return source, format_of(source, format, options, has_times), options
        if tu.prefixes_in(container.files):
            raise InputError("it holds a TU data set; use read_graphs (graphsim pairwise, search)")
        names, options = container.names_to_read(options)
        found = container.formats_of(names, format, options, has_times)
        first = next(found, None)
        if first is None:
            raise container.no_graphs_error()
        if next(found, None) is not None:
            raise several_error(names, container.noun)
    inner, own_format = first
    if own_format is None:
        return sole_file(inner, None, options, has_times)
    return inner, own_format, options
