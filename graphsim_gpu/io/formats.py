"""These are the values of the option `format`."""

READERS = {
    "edgelist": "edge_table",
    "csv": "edge_table",
    "tsv": "edge_table",
    "parquet": "parquet",
    "feather": "feather",
    "adjacency": "matrix_table",
    "adjlist": "adjacency_list",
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
"""Each format has a module in `readers`, which defines these:

    OPTIONS                                     the options that can name a field or member of it
    read(source, options)                       gives an `EdgeList`, `Graph`, `GraphSet` or `Table`
    read_table(table, layout, options, stem)    does so for a table that detection has laid out
"""
EDGE_FORMATS = ("edgelist", "csv", "tsv")
TABLE_FORMATS = (*EDGE_FORMATS, "adjacency", "smiles")
"""These say what a table holds, whether it is text, Parquet or Feather."""
CONTAINERS = ("tu", "excel")
"""These are made of several files or sheets."""
