"""The table of formats, and telling from a file's content which one it is."""

import re
from importlib import import_module
from itertools import islice
from types import ModuleType

from ..core.options import one_of
from .readers import adjacency, metis, sif
from .source import ReadOptions, Source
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
}
"""Each format's module. It has `read(source, options)`, or for collections `read_many`, and
`OPTIONS`, the options that can name something in such a file."""

_MAGIC = ((b"PAR1", "parquet"), (b"\x93NUMPY", "npy"), (b"PK\x03\x04", "npz"))
_HEAD_BYTES = 2**16
_OPENINGS = (
    (r"\*(vertices|network)\b", "pajek"),
    (r"t[ \t]+#|t[ \t]+[0-9][^\n]*\nv[ \t]", "gspan"),
    (r'(\w++\s++("[^"]*+"|[-.0-9]++)\s++)*+graph\s*+\[', "gml"),
)
_SUFFIXES_WITH_A_HEADER = (".graphml", ".gexf", ".gxl", ".gml", ".parquet", ".npy", ".npz")


def _xml_format(source: Source, head: str) -> str | None:
    if not re.match(r"<(\?xml|!|(\w+:)?(graphml|gexf|gxl|html)\b)", head, re.IGNORECASE):
        return None
    if root := re.search(r"<(?:\w+:)?(graphml|gexf|gxl)\b", head):
        return root[1]
    raise source.error("it is XML or a web page, but not GraphML, GEXF or GXL")


def detect(source: Source, options: ReadOptions) -> str:
    for magic, name in _MAGIC:
        if source.data.startswith(magic):
            return name
    if source.data[257:262] == b"ustar":
        raise source.error("it is an archive; a collection is read by read_graphs")
    head, suffix = (
        source.utf8[:_HEAD_BYTES].decode(errors="ignore").lstrip(),
        source.stem_and_suffix[1],
    )
    if re.match(r"\S{0,9}%\s*matrixmarket", head, re.IGNORECASE):
        return "mtx"
    if root := _xml_format(source, head):
        return root
    lines = (line.text.strip()[:1000] for line in source.lines() if not is_comment(line.text))
    rows = list(islice(filter(None, lines), 20))
    for pattern, name in _OPENINGS:
        if re.match(pattern, "\n".join(rows), re.IGNORECASE):
            return name
    if re.match(r'\{\s*"|\[\s*[\[{]', head):
        raise source.error("it looks like JSON, which we do not read; save it as CSV or GraphML")
    gml_preamble = head.startswith(("Creator ", "Version ")) or head.strip() in ("graph", "gra")
    if (len(rows) < 2 and suffix in (*_SUFFIXES_WITH_A_HEADER, ".mtx")) or (
        suffix == ".gml" and gml_preamble
    ):
        raise source.error(f"it ends before the header of a {suffix} file: it is cut short")
    if options.source is None and options.target is None:
        for name, module in (("sif", sif), ("metis", metis), ("adjacency", adjacency)):
            if module.recognizes(source):
                return name
    return "edgelist"


def reader_for(source: Source, format: str | None, options: ReadOptions) -> ModuleType:
    name = detect(source, options) if format is None else one_of("format", format, READERS)
    reader = import_module(f"{__package__}.readers.{READERS[name]}")
    options.refuse_all_but(reader.OPTIONS, name)
    return reader
