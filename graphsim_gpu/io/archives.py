"""The files in a folder, or in a tar or zip archive. Nothing is ever unpacked to disk."""

import io
import os
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeAlias

from ..core.errors import reporting_damage
from .foreign import TORCH, foreign_binary
from .source import UNPACKING_ERRORS, ZIP_MAGIC, Source, read_all

Files: TypeAlias = dict[str, Callable[[], Source]]
"""Each file's name leads to a function that opens it."""

_TAR_END_MARK = bytes(1024)


def files_in_folder(folder: Path, encoding: str | None, pattern: str = "*") -> Files:
    """Return a folder's files that fit the `pattern`, or by default those directly in it."""
    os.listdir(folder)  # Unlike `glob`, this says if the folder cannot be read.
    return {
        file.relative_to(folder).as_posix(): partial(Source.open, file, encoding)
        for file in folder.glob(pattern)
        if file.is_file()
    }


def files_in_archive(source: Source) -> Files | None:
    """Return the files in an archive, or `None` if the file is no archive of other files."""
    with reporting_damage(f"{source.label}: the archive", *UNPACKING_ERRORS, tarfile.TarError):
        if source.is_tar:
            return _tar_members(source)
        if source.data.startswith(ZIP_MAGIC):
            return _zip_members(source)
    return None


def _tar_members(source: Source) -> Files:
    files: Files = {}
    with tarfile.open(fileobj=io.BytesIO(source.data), mode="r:") as archive:
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                data = read_all(stream, source.label)
                files[member.name] = partial(
                    Source, f"{source.label}/{member.name}", data, source.encoding
                )
    if not source.data.endswith(_TAR_END_MARK):  # `tarfile` does not mind a cut between members.
        raise EOFError("it has no end mark")
    return files


def _zip_members(source: Source) -> Files | None:
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if all(name.endswith(".npy") for name in archive.namelist()):
        return None  # Arrays, in the format npz.
    if any(name.endswith("/data.pkl") for name in archive.namelist()):
        raise TORCH.error()
    if foreign := foreign_binary(source.data, source.suffix):
        raise foreign.error()

    def open_member(name: str) -> Source:
        with reporting_damage(f"{source.label}: its member {name}", *UNPACKING_ERRORS):
            data = read_all(archive.open(name), source.label)
        return Source(f"{source.label}/{name}", data, source.encoding)

    return {name: partial(open_member, name) for name in archive.namelist()}
