"""The table of formats."""

from importlib import import_module
from types import ModuleType

READERS = {
    "edgelist": "edgelist",
    "csv": "edgelist",
    "tsv": "edgelist",
    "parquet": "parquet",
    "feather": "feather",
    "adjacency": "adjacency",
    "mtx": "matrix_market",
    "metis": "metis",
    "npy": "numpy_files",
    "npz": "numpy_files",
    "mat": "matlab",
    "graphml": "graphml",
    "gml": "gml",
    "gexf": "gexf",
    "json": "node_link",
    "pajek": "pajek",
    "sif": "sif",
    "gxl": "gxl",
    "gspan": "gspan",
    "sdf": "sdf",
    "smiles": "smiles",
    "arrow": "stored",
}
"""Each format's module in `readers`. Such a module has:

    read(source, options)                gives a `Graph`, a `GraphSet` or an `EdgeList`
    read_timed(source, options, timing)  gives an `EdgeList` with times, if the format is a table
    OPTIONS                              those that can name a column, attribute or member of it
"""

CONTAINERS = ("tu", "excel")
"""Further values of `format`, for what is made of several files or sheets."""


def reader_of(format: str) -> ModuleType:
    return import_module(f"{__package__}.readers.{READERS[format]}")
