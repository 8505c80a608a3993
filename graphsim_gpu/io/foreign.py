"""Formats that we know but do not read, so that an error can name them and a way out."""

import re
from typing import NamedTuple

from ..core.errors import InputError


class Foreign(NamedTuple):
    """A format that shows in how a file starts, or else in its suffix.

    Attributes:
        opening: A pattern for a binary file's first bytes, or for a text's first lines without
            its comments.
    """

    name: str
    way_out: str
    opening: str = ""
    suffixes: tuple[str, ...] = ()

    def error(self) -> InputError:
        return InputError(f"it is {self.name}, which we do not read; {self.way_out}")


def _load_with(call: str) -> str:
    return f"load it with {call}, and pass the result, or save that as GraphML"


_BY_GEPHI = "open it in Gephi, and export it as GraphML"
_BY_CYTOSCAPE = "open it in Cytoscape, and export it as GraphML"
_BY_OPEN_BABEL = "convert it to SDF, for instance with Open Babel"
_UNPACK = "unpack it first; we open .gz, .bz2, .xz, .zip and .tar"
_FROM_R = "export it from R with write.csv, or with igraph's write_graph as GraphML"

MULTILINE_ADJLIST = Foreign("a multiline adjacency list", _load_with("read_multiline_adjlist"))
OCTAVE = Foreign(
    "Octave's text, with more than one full matrix",
    "in Octave, save it again with the option '-v7'",
    r"# Created by Octave.*\s+# name: .*\s+(# type: sparse|(?s:.*)# name: )",
)
OGB = Foreign(
    "a data set of the Open Graph Benchmark (OGB)",
    "load it with ogb's PygGraphPropPredDataset or PygNodePropPredDataset, and pass the result",
)
TORCH = Foreign(
    "a file of torch.save", "if you trust it, pass what torch.load gives", suffixes=(".pt", ".pth")
)
OTHER_JSON = Foreign(
    "JSON, but not in node-link form",
    "save it as networkx's node_link_data, Cytoscape or to_json(orient='records') do, or as CSV",
)
OTHER_XML = Foreign("XML or a web page, but not GraphML, GEXF or GXL", "export it as one of those")

_BINARY = (
    Foreign(
        "a MATLAB file of version 7.3",
        "in MATLAB, save it again with the option '-v7', or load the matrix with h5py",
        r"MATLAB 7\.3",
    ),
    Foreign("HDF5", "load the matrix with h5py, and pass it", r"\x89HDF\r\n"),
    Foreign(
        "a Python pickle",
        "opening one can run any code. If you trust it, pass what pickle.load gives",
        r"\x80[\x02-\x05][\x00-\x9f]",
        (".pkl", ".pickle", ".gpickle"),
    ),
    TORCH,
    Foreign(
        "a file of R", _FROM_R, r"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", (".rds", ".rdata", ".rda")
    ),
    Foreign("an SQLite database", "pass a table from pandas.read_sql", r"SQLite format 3\0"),
    Foreign(
        "a NIfTI or CIFTI image", "load its matrix with nibabel", r"(?s:.{344}n\+1\0|.{4}n\+2\0)"
    ),
    Foreign("a file of graph-tool", "save it from there as GraphML", r"\xe2\x9b\xbe gt"),
    Foreign(
        "an Arrow stream", "pass pyarrow.ipc.open_stream(path).read_all()", r"\xff{4}", (".arrows",)
    ),
    Foreign("a Zstandard archive", _UNPACK, r"\x28\xb5\x2f\xfd"),
    Foreign("an LZ4 archive", _UNPACK, r"\x04\x22\x4d\x18"),
    Foreign("a 7z archive", _UNPACK, r"7z\xbc\xaf"),
    Foreign("a RAR archive", _UNPACK, r"Rar!\x1a"),
    Foreign("a PDF document", "give the data that it was made from", r"%PDF-"),
    Foreign("an image", "give the data that it was drawn from", r"\x89PNG|\xff\xd8\xff|GIF8[79]a"),
    Foreign("a project of Gephi", _BY_GEPHI, suffixes=(".gephi",)),
    Foreign("a session of Cytoscape", _BY_CYTOSCAPE, suffixes=(".cys",)),
)

_XML = (
    Foreign("XGMML", _BY_CYTOSCAPE, r"(?s:.*)(XGMML|xgmml)"),
    Foreign("RDF", "export its triples as CSV, for instance with rdflib", r"(?s:.*)<rdf:RDF"),
    Foreign("a molecule in CML", _BY_OPEN_BABEL, r"(?s:.*)<(cml|molecule)\b"),
)

_TEXT = (
    Foreign(
        "in Graphviz's DOT language",
        _load_with("networkx.nx_pydot.read_dot"),
        r'(?i)(/\*(?s:.*?)\*/\s*|//.*\n)*+(strict\s+)?(di)?graph\b\s*("[^"]*"|[\w.]+)?\s*\{(?![}\'])',
    ),
    Foreign(
        "in a DIMACS format",
        "keep its lines that start with 'e' or 'a', without that letter, as an edge list",
        r"(c\b.*\n)*+p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+",
    ),
    Foreign(
        "in UCINET's DL format",
        _load_with("igraph.Graph.Read_DL"),
        r"(?i)dl[\s,]+(n[rcm]?\s*=\s*[0-9]|format\s*=)|dl\s(?s:.*)\ndata:",
    ),
    Foreign("in LEDA's format", _load_with("networkx.read_leda"), r"LEDA\.GRAPH"),
    Foreign(
        "in graph6 or sparse6",
        _load_with("networkx.read_graph6 or read_sparse6"),
        r">>(di)?(graph|sparse)6<<",
        (".g6", ".s6", ".d6", ".graph6", ".sparse6"),
    ),
    Foreign("in Trivial Graph Format (TGF)", _BY_GEPHI, suffixes=(".tgf",)),
    Foreign("in Tulip's format", _BY_GEPHI, r"\(tlp\b"),
    Foreign("in GUESS's format GDF", _BY_GEPHI, r"(?i)nodedef>"),
    Foreign("in Netdraw's format VNA", _BY_GEPHI, r"(?i)\*(node|tie) (data|properties)"),
    Foreign("in the LGL format", _load_with("igraph.Graph.Read_Lgl"), suffixes=(".lgl",)),
    Foreign(
        "a Harwell-Boeing matrix",
        "load it with scipy.io.hb_read, or take its Matrix Market version",
        r".*\n.*\n(?i:[rpi][sur]a) +[0-9]+ +[0-9]+ +[0-9]+.*\n\(",
    ),
    Foreign(
        "RDF",
        "export its triples as CSV, for instance with rdflib",
        r"@(prefix|base) |PREFIX \w*: *<|<\w+:[^>\s]+> <\w+:[^>\s]+> .* \.\n",
    ),
    Foreign("a molecule in mol2", _BY_OPEN_BABEL, r"@<TRIPOS>"),
    Foreign(
        "a molecule in PDB, mmCIF or XYZ",
        _BY_OPEN_BABEL,
        r"HEADER {4}|(ATOM  |HETATM) {1,4}[0-9]+ .{50}",
        (".pdb", ".cif", ".xyz"),
    ),
    Foreign("a list of InChI strings", "convert them to SMILES with RDKit", r"InChI=1"),
)


def _found(formats: tuple[Foreign, ...], start: str, suffix: str) -> Foreign | None:
    for foreign in formats:
        if suffix in foreign.suffixes or (foreign.opening and re.match(foreign.opening, start)):
            return foreign
    return None


def foreign_binary(data: bytes, suffix: str) -> Foreign | None:
    start = data[:512].decode("latin-1")
    is_plain_text = (
        start.isascii() and "\0" not in start and not start.startswith(("%PDF", "MATLAB"))
    )
    return None if is_plain_text else _found(_BINARY, start, suffix)


def foreign_xml(head: str) -> Foreign:
    return _found(_XML, head, "") or OTHER_XML


def foreign_text(first_lines: str, suffix: str) -> Foreign | None:
    return _found(_TEXT, first_lines, suffix)
