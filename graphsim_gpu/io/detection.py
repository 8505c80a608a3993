"""Telling a file's format from its content, by the strongest evidence first.

1. A binary file's first bytes.
2. What a text says of itself in its first lines, such as `*Vertices` or `<graphml>`.
3. The shape of its rows, for the formats that have no such mark.

What is left is a table, and `text.roles` then weighs which of its columns can be an edge's ends.
"""

import re
from itertools import islice
from typing import NamedTuple

from ..core.options import one_of
from .decisions import decide
from .foreign import ADJACENCY_LIST, foreign_binary, foreign_text, foreign_xml
from .formats import READERS
from .options import ReadOptions
from .readers import adjacency, metis, sif, smiles
from .source import ARROW_MAGIC, NUMPY_MAGIC, PARQUET_MAGIC, ZIP_MAGIC, Source
from .text.delimiters import read_head
from .text.table import SPACES, is_comment


class Detected(NamedTuple):
    format: str
    reason: str


_MAGIC_NUMBERS = {PARQUET_MAGIC: "parquet", NUMPY_MAGIC: "npy", ZIP_MAGIC: "npz"}
_MATLAB_VERSIONS = (b"\x00\x01IM", b"\x01\x00MI")
_OPENINGS = {
    "pajek": (r"(?i)(.*\n){0,10}?\*(vertices|network)\b", "it has a line *Vertices or *Network"),
    "gspan": (r"t[ \t]+#|t[ \t]+[0-9].*\nv[ \t]", "it starts with lines 't' and 'v'"),
    "gml": (
        r'(?i)(\w++\s++("[^"]*+"|[-.0-9]++)\s++)*+graph\s*+\[|\w++\s(?s:.*)\ngraph\s*+\[\s',
        "it has a block graph [ ... ]",
    ),
}
"""How a file's first lines start, comments aside, and that in words."""
_SUFFIXES_WITH_A_HEADER = (".graphml", ".gexf", ".gxl", ".gml", ".parquet", ".npy", ".npz", ".mtx")
_HEAD_BYTES = 2**16
_HEAD_LINES = 20
_PREAMBLE_LINES = 500
_MOLFILE_COUNTS = re.compile(r" V[23]000[ \t]*[\r\n]")


def _arrow_format(source: Source) -> Detected:
    from .readers import feather

    if feather.is_plain_table(source):
        return Detected("feather", "it is an Arrow file that we did not write")
    return Detected("arrow", "it is an Arrow file of stored graphs")


def _binary_format(source: Source) -> Detected | None:
    data = source.data
    if data.startswith(ARROW_MAGIC):
        return _arrow_format(source)
    if source.suffix == ".arrow":
        raise source.error("it does not start as an Arrow file does: it is cut short or damaged")
    if source.is_tar or (data.startswith(ZIP_MAGIC) and b".npy" not in data[:1000]):
        raise source.error("it is an archive among other files; give its own path, or unpack it")
    for magic, name in _MAGIC_NUMBERS.items():
        if data.startswith(magic):
            return Detected(name, "its first bytes say so")
    if foreign := foreign_binary(data, source.suffix):
        raise foreign.error()
    if data[124:128] in _MATLAB_VERSIONS or re.match(rb"MATLAB 5\.0 MAT", data):
        return Detected("mat", "its first bytes say so")
    if source.suffix == ".mat" and b"\0\0" in data[:20]:
        return Detected("mat", "it is binary and ends in .mat, as MATLAB's version 4 does")
    return None


def _announced_format(source: Source) -> Detected | None:
    head = source.utf8[:_HEAD_BYTES].decode(errors="ignore")
    if "M  END" in head or ("  0  0" in head and _MOLFILE_COUNTS.search(head)):
        return Detected("sdf", "it holds a molecule's connection table")
    head = head.lstrip()
    if re.match(r"\S{0,9}%\s*matrixmarket", head, re.IGNORECASE):
        return Detected("mtx", "its banner says so")
    if re.match(r"<(\?xml|!|(\w+:)?(graphml|gexf|gxl|html|graph|rdf)\b)", head, re.IGNORECASE):
        if root := re.search(r"<(?:\w+:)?(graphml|gexf|gxl)\b", head):
            return Detected(root[1], f"it is XML with the element <{root[1]}>")
        raise foreign_xml(head).error()
    if re.match(r'(//.*\s+)?(\{\s*("|//)|\[\s*[\[{])', head):
        return Detected("json", "it starts as JSON does")
    if re.match(r"#[ \t]*t[ \t]+[0-9]+\s+v[ \t]", head):
        return Detected("gspan", "it starts with lines '# t' and 'v'")

    texts = (line.text.strip()[:1000] for line in source.lines() if not is_comment(line.text))
    lines = filter(None, texts)
    first_lines = list(islice(lines, _HEAD_LINES))
    opening = "\n".join([*first_lines, ""])
    if source.suffix == ".gml" or opening.startswith(("c ", "c\n", "/*", "Creator")):
        # A preamble may be long.
        opening = "\n".join([*first_lines, *islice(lines, _PREAMBLE_LINES), ""])
    for name, (pattern, reason) in _OPENINGS.items():
        if re.match(pattern, opening):
            return Detected(name, reason)
    if foreign := foreign_text(opening, source.suffix):
        raise foreign.error()
    lacks_its_header = len(first_lines) < 2 and source.suffix in _SUFFIXES_WITH_A_HEADER
    is_gml_preamble = head.startswith(("Creator ", "Version ")) or head.strip() in ("graph", "gra")
    if lacks_its_header or (source.suffix == ".gml" and is_gml_preamble):
        raise source.error(f"it ends before the header of a {source.suffix} file: it is cut short")
    if source.suffix in (".sdf", ".mol"):
        return Detected("sdf", f"it ends in {source.suffix}")
    return None


def _is_adjacency_list(source: Source) -> bool:
    """Each row is a node and its neighbours, so the rows differ in length and no start repeats."""
    head = read_head(source)
    if any(line.text.startswith("# GMT ") for line in head.comments):  # As networkx writes it.
        return True
    if len(set(map(len, head.rows))) < 3:
        return False
    starts = [row[0].removesuffix(":") for row in head.rows]
    if len(set(starts)) < len(starts):
        return False
    others = [field for row in head.rows for field in row[1:]]
    later = [field for row in head.rows for field in row[2:]]
    are_numbers = head.delimiter == SPACES and all(map(str.isdecimal, starts + others))
    return are_numbers or 2 * sum(field in starts for field in later) > len(later)


def _format_by_shape(source: Source) -> Detected | None:
    for name, reader in (
        ("smiles", smiles),
        ("sif", sif),
        ("metis", metis),
        ("adjacency", adjacency),
    ):
        if reason := reader.evidence(source):
            return Detected(name, reason)
    if _is_adjacency_list(source):
        raise ADJACENCY_LIST.error()
    return None


def _detect(source: Source, options: ReadOptions, has_times: bool) -> Detected:
    if found := _binary_format(source) or _announced_format(source):
        return found
    if options.names_an_end or has_times:
        return Detected("edgelist", "the options ask for its columns")
    return _format_by_shape(source) or Detected("edgelist", "it is a table, and no matrix")


def format_of(
    source: Source, format: str | None, options: ReadOptions, has_times: bool = False
) -> str:
    """The given one, or else the detected one. An error names one that we do not read.

    Args:
        has_times: The caller expects a table of timed edges, whatever its shape.
    """
    if format is None:
        format, reason = _detect(source, options, has_times)
    else:
        reason = "the options say so"
        one_of("format", format, (*READERS, "excel"))
        if source.data.startswith(ARROW_MAGIC) and format not in ("arrow", "feather"):
            raise source.error(f"it is an Arrow file, not {format}; leave the format out")
    decide("format", format, reason)
    return format
