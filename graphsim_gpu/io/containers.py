"""Folders, archives and workbooks: which of their files or sheets hold graphs."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError, about, file_error, listed, warn
from ..core.types import FilePath
from .archives import Files, files_in_archive, files_in_folder
from .clutter import without_clutter
from .decisions import decide, note
from .detection.choice import reading_of_file
from .detection.reading import NO_GRAPH, Reading
from .foreign import OGB
from .members import chosen, matching, several_error
from .options import ReadOptions
from .readers import tu, workbook
from .source import Source

_WITH_OWN_MEMBERS = (".mat", ".npz", ".xls", ".ods", ".paj", ".net", ".sif", ".sdf")
_FILES_OF_OGB = ("num-edge-list.csv", "num-node-list.csv")
_DEEPEST_TU_FOLDER = 3


class Found(NamedTuple):
    """A file to read, how to read it, and the options that are left for it."""

    source: Source
    reading: Reading
    options: ReadOptions


def _is_from_ogb(names: Iterable[str]) -> bool:
    return any(os.path.basename(name).startswith(_FILES_OF_OGB) for name in names)


def _tell_of_omission(source: Source, reading: Reading, noun: str) -> None:
    decide("left out", source.name, reading.reason)
    if reading.format == "prose":
        note(f"left out, since {reading.reason}")
    else:
        warn(
            f"left out, since {reading.reason}; nodes that only it lists are in no graph. "
            f"member= (--member) picks the {noun}s to read"
        )


@dataclass(frozen=True)
class Container:
    """A folder, an archive or a workbook.

    Messages call it `label`, and each of its files a `noun`.
    """

    label: str
    noun: str
    files: Files

    def names_to_read(self, options: ReadOptions) -> tuple[list[str], ReadOptions]:
        """Return the names that `member` picks, unless it is for content, and their options."""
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

    def readings(self, names: list[str], options: ReadOptions) -> Iterator[Found]:
        """Yield each of these files that may be a graph. A workbook among them gives its sheets."""
        has_company = len(names) > 1
        n_left_out = 0
        for name in names:
            source = self.files[name]()
            if workbook.is_workbook(source) and (book := container_in(source, "excel")):
                yield from book.readings(*book.names_to_read(options))
                continue
            with about(source.label):
                reading = reading_of_file(source, options, has_company)
                if is_left_out := has_company and reading.format in NO_GRAPH:
                    n_left_out += 1
                    _tell_of_omission(source, reading, self.noun)
            if not is_left_out:
                yield Found(source, reading, options)
        if n_left_out == len(names):
            raise InputError(f"none of its {self.noun}s holds a graph: {listed(self.files)}")


def _warn_of_subfolders(folder: Path, options: ReadOptions) -> None:
    subfolders = [
        item.name
        for item in sorted(folder.iterdir())
        if item.is_dir() and not item.name.startswith((".", "__"))
    ]
    if subfolders and options.member is None:
        warn(
            f"{folder}: only the files that lie directly in it were read; to read a subfolder, "
            f"give its own path: {listed(subfolders)}"
        )


def folder_at(path: FilePath, options: ReadOptions) -> Container | None:
    """Open a folder, or return `None` for a file. A data set may lie a few folders down."""
    folder = Path(path).expanduser()
    if not os.path.isdir(folder):
        return None
    try:
        files = files_in_folder(folder, options.encoding)
        if without_clutter(files):
            _warn_of_subfolders(folder, options)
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
    """Open an archive or a workbook, or return `None` for any other file."""
    with about(source.label):
        if format == "excel" or workbook.is_workbook(source):
            decide("container", "a workbook", "its first bytes say so")
            return Container(source.label, "sheet", workbook.sheets_in(source))
        files = files_in_archive(source)
    return None if files is None else Container(source.label, "file", files)


def sole_file(source: Source, options: ReadOptions) -> Found:
    """Return the file itself or, if it is an archive or a workbook, the one to read within it."""
    with about(source.label):
        if (container := container_in(source, options.format)) is None:
            return Found(source, reading_of_file(source, options), options)
        if tu.prefixes_in(container.files):
            raise InputError("it holds a TU data set; use read_graphs (graphsim pairwise, search)")
        names, options = container.names_to_read(options)
        first, *others = islice(container.readings(names, options), 2)
        if others:
            raise several_error(names, container.noun)
        return first
