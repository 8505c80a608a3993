"""Many formats announce themselves, in a binary file's first bytes or a text's first lines.

One that we know but do not read is refused here, by its name.
"""

import re
from contextlib import suppress
from itertools import islice

from ..foreign import OCTAVE, foreign_binary, foreign_text, foreign_xml
from ..formats import TABLE_FORMATS
from ..source import ARROW_MAGIC, NUMPY_MAGIC, PARQUET_MAGIC, ZIP_MAGIC, Source
from ..text.fields import is_comment
from .reading import Evidence, Reading

_FIRST_BYTES = {
    "parquet": PARQUET_MAGIC,
    "npy": NUMPY_MAGIC,
    "npz": ZIP_MAGIC,
    "mat": rb"MATLAB 5\.0 MAT|(?!MATLAB 7)(?s:.{124})(\x00\x01IM|\x01\x00MI)",
}
_FIRST_TEXT = {
    "mtx": r"(?i)\S{0,9}%\s*matrixmarket",
    "json": r'(//.*\s+)?(\{\s*("|//)|\[\s*[\[{])',
    "gspan": r"#[ \t]*t[ \t]+[0-9]+\s+v[ \t]",
}
_FIRST_LINES_BUT_COMMENTS = {
    "pajek": r"(?i)(.*\n){0,10}?\*(vertices|network)\b",
    "gspan": r"t[ \t]+#|t[ \t]+[0-9].*\nv[ \t]",
    "gml": r'(?i)(\w++\s++("[^"]*+"|[-.0-9]++)\s++)*+graph\s*+\[|\w++\s(?s:.*)\ngraph\s*+\[\s',
}
_SUFFIXES_WITH_A_HEADER = (".graphml", ".gexf", ".gxl", ".gml", ".parquet", ".npy", ".npz", ".mtx")
_HEAD_BYTES = 2**16
_HEAD_LINES = 20
_PREAMBLE_LINES = 500
_MOLFILE = re.compile(rb"M  END| V[23]000[ \t]*[\r\n]")


def _stated(format: str, reason: str = "it starts as that format does") -> Reading:
    return Reading(format, Evidence.STATED, reason)


def _arrow_format(source: Source) -> Reading:
    import pyarrow

    from ...graph.stored.layout import VERSION_KEY

    # The reader of stored graphs also reports any damage.
    with suppress(pyarrow.ArrowException, OSError, ValueError):
        schema = pyarrow.ipc.open_file(pyarrow.py_buffer(source.buffer)).schema
        if VERSION_KEY not in (schema.metadata or {}) and "indptr" not in schema.names:
            return _stated("feather", "it is an Arrow file that we did not write")
    return _stated("arrow", "it is an Arrow file of stored graphs")


def _binary_format(source: Source) -> Reading | None:
    data = source.data
    if data.startswith(ARROW_MAGIC):
        return _arrow_format(source)
    if source.suffix == ".arrow":
        raise source.error("it does not start as an Arrow file does: it is cut short or damaged")
    if source.is_tar or (data.startswith(ZIP_MAGIC) and b".npy" not in data[:1000]):
        raise source.error("it is an archive among other files; give its own path, or unpack it")
    for format, first_bytes in _FIRST_BYTES.items():
        if re.match(first_bytes, data):
            return _stated(format)
    if foreign := foreign_binary(data, source.suffix):
        raise foreign.error()
    if source.suffix == ".mat" and b"\0\0" in data[:20]:
        return _stated("mat", "it is binary and ends in .mat, as MATLAB's version 4 does")
    return None


def _announced_format(source: Source) -> Reading | None:
    # An SDF's data fields may mix encodings, so its own bytes are searched first.
    if b"M  END" in source.data[:_HEAD_BYTES] or _MOLFILE.search(source.utf8, 0, 2**12):
        return _stated("sdf", "it holds a molecule's connection table")
    head = source.utf8[:_HEAD_BYTES].decode(errors="ignore").lstrip()
    if re.match(r"<(\?xml|!|(\w+:)?(graphml|gexf|gxl|html|graph|rdf)\b)", head, re.IGNORECASE):
        if root := re.search(r"<(?:\w+:)?(graphml|gexf|gxl)\b", head):
            return _stated(root[1], f"it is XML with the element <{root[1]}>")
        raise foreign_xml(head).error()

    texts = (line.text.strip()[:1000] for line in source.lines() if not is_comment(line.text))
    has_preamble = source.suffix == ".gml" or re.match(r"c\s|/\*|Creator", head)
    lines = list(islice(filter(None, texts), _PREAMBLE_LINES if has_preamble else _HEAD_LINES))
    opening = "\n".join([*lines, ""])
    for patterns, text in ((_FIRST_TEXT, head), (_FIRST_LINES_BUT_COMMENTS, opening)):
        for format, pattern in patterns.items():
            if re.match(pattern, text):
                return _stated(format)
    foreign = OCTAVE if re.match(OCTAVE.opening, head) else foreign_text(opening, source.suffix)
    if foreign:
        raise foreign.error()
    is_gml_preamble = source.suffix == ".gml" and head.startswith(("Creator ", "Version "))
    if is_gml_preamble or (len(lines) < 2 and source.suffix in _SUFFIXES_WITH_A_HEADER):
        raise source.error(f"it ends before the header of a {source.suffix} file: it is cut short")
    is_molfile = source.suffix in (".sdf", ".mol")
    return _stated("sdf", f"it ends in {source.suffix}") if is_molfile else None


def known_format(source: Source) -> Reading | None:
    """Return the format that a file announces, or `None` if it may be a table or a list."""
    return _binary_format(source) or _announced_format(source)


def stated_format(source: Source, format: str) -> Reading | None:
    """Return the `format` that the options name, or `None` if that leaves a text to be laid out."""
    if source.data.startswith(ARROW_MAGIC) and format not in ("arrow", "feather"):
        if format in TABLE_FORMATS and (reading := _arrow_format(source)).format == "feather":
            return reading
        raise source.error(f"it is an Arrow file, not {format}; leave the format out")
    if format not in TABLE_FORMATS:
        return _stated(format, "the options say so")
    return _binary_format(source) if source.data.startswith((PARQUET_MAGIC, NUMPY_MAGIC)) else None
