"""The table of formats, and telling from a file's content which one it is."""

import re
from importlib import import_module
from itertools import islice
from types import ModuleType

from ..core.options import one_of
from .options import ReadOptions
from .readers import adjacency, metis, sif
from .source import ARROW_MAGIC, PARQUET_MAGIC, ZIP_MAGIC, Source
from .text.table import is_comment

READERS = {
    "edgelist": "edgelist",
    "csv": "edgelist",
    "tsv": "edgelist",
    "parquet": "parquet",
    "adjacency": "adjacency",
    "mtx": "matrix_market",
    "metis": "metis",
    "npy": "numpy_files",
    "npz": "numpy_files",
    "graphml": "graphml",
    "gml": "gml",
    "gexf": "gexf",
    "pajek": "pajek",
    "sif": "sif",
    "gxl": "gxl",
    "gspan": "gspan",
    "arrow": "stored",
}
"""Each format's module in `readers`. Such a module has:

    read(source, options)        gives a `Graph`; or else
    read_edges(source, options)  gives an `EdgeList`, for a table of edges; or else
    read_many(source, options)   gives a `GraphSet`, if a file can hold several graphs
    OPTIONS                      the options that can name a column or attribute of such a file
"""

_MAGIC_NUMBERS = {
    PARQUET_MAGIC: "parquet",
    b"\x93NUMPY": "npy",
    ZIP_MAGIC: "npz",
    ARROW_MAGIC: "arrow",
}
_OPENINGS = {
    "pajek": r"\*(vertices|network)\b",
    "gspan": r"t[ \t]+#|t[ \t]+[0-9][^\n]*\nv[ \t]",
    "gml": r'(\w++\s++("[^"]*+"|[-.0-9]++)\s++)*+graph\s*+\[',
}
"""How a file's first lines start, comments aside."""
_SUFFIXES_WITH_A_HEADER = (".graphml", ".gexf", ".gxl", ".gml", ".parquet", ".npy", ".npz", ".mtx")
_HEAD_BYTES = 2**16


def _xml_format(source: Source, head: str) -> str | None:
    if not re.match(r"<(\?xml|!|(\w+:)?(graphml|gexf|gxl|html)\b)", head, re.IGNORECASE):
        return None
    if root := re.search(r"<(?:\w+:)?(graphml|gexf|gxl)\b", head):
        return root[1]
    raise source.error("it is XML or a web page, but not GraphML, GEXF or GXL")


def _announced_format(source: Source) -> str | None:
    """The format of a text file that says what it is. One that we cannot read is an error."""
    head = source.utf8[:_HEAD_BYTES].decode(errors="ignore").lstrip()
    if re.match(r"\S{0,9}%\s*matrixmarket", head, re.IGNORECASE):
        return "mtx"
    if name := _xml_format(source, head):
        return name
    texts = (line.text.strip()[:1000] for line in source.lines() if not is_comment(line.text))
    first_lines = list(islice(filter(None, texts), 20))
    for name, opening in _OPENINGS.items():
        if re.match(opening, "\n".join(first_lines), re.IGNORECASE):
            return name

    if re.match(r'\{\s*"|\[\s*[\[{]', head):
        raise source.error("it looks like JSON, which we do not read; save it as CSV or GraphML")
    lacks_its_header = len(first_lines) < 2 and source.suffix in _SUFFIXES_WITH_A_HEADER
    is_gml_preamble = head.startswith(("Creator ", "Version ")) or head.strip() in ("graph", "gra")
    if lacks_its_header or (source.suffix == ".gml" and is_gml_preamble):
        raise source.error(f"it ends before the header of a {source.suffix} file: it is cut short")
    return None


def detect(source: Source, options: ReadOptions) -> str:
    """The name of the file's format. Text that is nothing else is an edge list."""
    for magic, name in _MAGIC_NUMBERS.items():
        if source.data.startswith(magic):
            return name
    if source.suffix == ".arrow":
        raise source.error("it does not start as an Arrow file does: it is cut short or damaged")
    if source.is_tar:
        raise source.error("it is an archive; a collection is read by read_graphs")
    if announced := _announced_format(source):
        return announced
    # These three show only in the shape of their lines. Naming a column rules them out.
    if options.source is None and options.target is None:
        for name, reader in (("sif", sif), ("metis", metis), ("adjacency", adjacency)):
            if reader.recognizes(source):
                return name
    return "edgelist"


def reader_for(source: Source, format: str | None, options: ReadOptions) -> ModuleType:
    """The module that reads the file, in the given format or else the detected one."""
    name = detect(source, options) if format is None else one_of("format", format, READERS)
    if source.data.startswith(ARROW_MAGIC) and name != "arrow":
        raise source.error(f"it is an Arrow file, not {name}; leave the format out")
    reader = import_module(f"{__package__}.readers.{READERS[name]}")
    options.refuse_all_but(reader.OPTIONS, name)
    return reader
