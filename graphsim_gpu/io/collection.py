"""Many graphs: from files, folders and archives, or from the caller's objects."""

import io
import os
import tarfile
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ..core.errors import InputError, InputTypeError, file_error
from ..core.options import one_of
from ..graph.convert import is_one_graph
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, chained, set_of
from .formats import READERS
from .load import as_graphs, is_path, read_source
from .readers import tu
from .source import UNPACKING_ERRORS, ReadOptions, Source, drain, is_clutter

Files = dict[str, Callable[[], Source]]


def _archive_members(source: Source) -> Files | None:
    """Unpacked in memory; nothing is ever written."""
    packed, contents = io.BytesIO(source.data), {}
    try:
        if source.data[257:262] == b"ustar":
            with tarfile.open(fileobj=packed, mode="r:") as tar:
                for member in filter(tarfile.TarInfo.isfile, tar):
                    contents[member.name] = drain(tar.extractfile(member), source.label)
                if not source.data.endswith(bytes(1024)):
                    raise EOFError("it has no end mark")
        elif source.data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(packed)
            if all(name.endswith(".npy") for name in archive.namelist()):
                return None

            def unpacked(name: str) -> Source:
                try:
                    return Source(f"{source.label}/{name}", drain(archive.open(name), source.label))
                except InputError:
                    raise
                except UNPACKING_ERRORS as error:
                    raise source.error(f"its member {name} is damaged ({error})") from None

            return {name: partial(unpacked, name) for name in archive.namelist()}
        else:
            return None
    except (*UNPACKING_ERRORS, tarfile.TarError) as error:
        raise source.error(f"the archive is cut short or damaged ({error})") from None
    return {
        name: partial(Source, f"{source.label}/{name}", data) for name, data in contents.items()
    }


def _read_files(label: str, files: Files, format: str | None, options: ReadOptions) -> GraphSet:
    names = sorted(name for name in files if not is_clutter(name))
    if indicators := [name for name in names if name.endswith(tu.INDICATOR)]:
        prefixes = (name.removesuffix(tu.INDICATOR) for name in indicators)
        return chained(*(tu.read_folder(prefix, files, options) for prefix in prefixes))
    if format == "tu" or not names:
        raise InputError(
            f"{label} holds no {'file NAME' + tu.INDICATOR if format == 'tu' else 'files'}"
        )
    lists = [name for name in names if name.endswith(".cxl")]
    names = [name for name in names if name.endswith(".gxl")] if lists else names
    graphs = chained(*(read_source(files[name](), format, options) for name in names))
    if lists:
        from .readers.gxl import classes_in

        class_of = {file: kind for name in lists for file, kind in classes_in(files[name]())}
        graphs.classes = [class_of.get(name) for name in graphs.names]
    return graphs


def _read_path(path: Any, format: str | None, options: ReadOptions) -> GraphSet:
    folder = Path(path).expanduser()
    if not os.path.isdir(folder):
        source = Source.open(path)
        if (members := _archive_members(source)) is None:
            return read_source(source, None if format == "tu" else format, options)
        return _read_files(source.label, members, format, options)
    try:
        files: Files = {
            file.name: partial(Source.open, file) for file in folder.iterdir() if file.is_file()
        }
    except OSError as error:
        raise file_error(path, error) from None
    return _read_files(str(path), files, format, options)


def read_graphs(
    path_or_paths: Any,
    format: str | None = None,
    *,
    directed: bool | None = None,
    weight: Any = "weight",
    node_label: Any = None,
    edge_label: Any = None,
    source: Any = None,
    target: Any = None,
) -> GraphSet:
    """Read a collection: a gSpan file, a TU folder, a folder or archive of files, or several such.

    The files of a folder are taken in order of name. The options are those of `read_graph`.
    """
    options = ReadOptions(directed, weight, node_label, edge_label, source, target)
    if format is not None:
        one_of("format", format, (*READERS, "tu"))
    paths = [path_or_paths] if is_path(path_or_paths) else path_or_paths
    if not isinstance(paths, Iterable) or not all(map(is_path, paths := list(paths))):
        raise InputTypeError(
            f"read_graphs takes a path or a list of paths, not {path_or_paths!r:.80}"
        )
    return chained(*(_read_path(path, format, options) for path in paths))


def as_collection(graphs: Any, weighted: bool) -> GraphSet:
    """The collection argument of a call. A single graph counts as a collection of one."""
    if isinstance(graphs, GraphSet):
        return graphs
    if is_path(graphs):
        return read_graphs(graphs, weight="weight" if weighted else None)
    if is_one_graph(graphs):
        graphs = [graphs]
    if not isinstance(graphs, Iterable):
        raise InputTypeError(f"expected a sequence of graphs or a path, not {graphs!r:.80}")
    members: list[Graph] = []
    for graph in graphs:
        try:
            members.append(
                graph if isinstance(graph, Graph) else as_graphs(graph, weighted=weighted)[0]
            )
        except InputError as error:
            raise type(error)(f"graph {len(members)}: {error}") from None
    return set_of(members)
