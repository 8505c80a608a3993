"""Each writer saves a network as its library's users do, with options drawn at random."""

import json
from dataclasses import dataclass, field

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas
import polars
import scipy.io
from scipy import sparse

WRITERS = []
ENDS = [
    *[("source", "target")] * 6,
    ("Source", "Target"),
    ("from", "to"),
    ("src", "dst"),
    ("u", "v"),
    ("node1", "node2"),
    ("gene_a", "gene_b"),
    ("protein1", "protein2"),
    ("pre", "post"),
    ("user_id", "friend_id"),
    ("parent", "child"),
    ("left", "right"),
]
WEIGHT_NAMES = [*["weight"] * 12, "Weight", "count", "score", "value", "w"]
DELIMITERS = [",", ",", ",", "\t", ";", " "]


@dataclass
class Written:
    """What a file holds of its network.

    Attributes:
        first_number: Nodes are numbered from it, since the file has no names.
        lacks_direction: The user has to say that it is directed.
        lacks_isolated: Nodes without an edge are not in it.
        columns: The options that name its columns, for a message that asks for them.
        tolerance: How far the writer has rounded the weights.
        prefix: What the writer puts before each node's number.
    """

    how: str
    first_number: int | None = None
    lacks_direction: bool = False
    lacks_isolated: bool = False
    columns: dict = field(default_factory=dict)
    tolerance: float = 1e-9
    prefix: str = ""


def writer(times):
    """Registers a writer, to be drawn so many times as often as the rarest."""

    def register(function):
        WRITERS.extend([function] * times)
        return function

    return register


def _as_edges(how, **details):
    return Written(how, lacks_direction=True, lacks_isolated=True, **details)


def _delimiter(rng, network):
    return rng.choice(DELIMITERS[:-1] if network.has_spaces else DELIMITERS)


def _edge_frame(rng, network):
    """A table of the edges, and the options that name its columns."""
    frame = nx.to_pandas_edgelist(network.graph)
    if rng.random() < 0.3:
        frame = frame.sample(frac=1, random_state=rng.randrange(99)).reset_index(drop=True)
    names = [*rng.choice(ENDS), rng.choice(WEIGHT_NAMES)][: frame.shape[1]]
    frame.columns = names
    return frame, dict(zip(("source", "target", "weight"), names))


def _with_extras(rng, frame):
    """Exports have further columns, and not always after the ends."""
    extras = {
        "edge_id": range(1, len(frame) + 1),
        "date": [f"2024-03-{rng.randint(10, 28)}" for _ in frame.index],
        "evidence": [rng.choice(["curated", "predicted"]) for _ in frame.index],
    }
    for name, values in extras.items():
        if rng.random() < 0.12:
            frame.insert(rng.choice([0, frame.shape[1]]), name, values)
    return frame


def _matrix_frame(network):
    return pandas.DataFrame(network.matrix(), network.names, network.names)


@writer(8)
def numpy_savetxt(rng, network, path):
    matrix = network.matrix()
    whole_formats = ["%d", "%d", "%.1f"] if matrix.dtype.kind == "i" else []
    format = rng.choice(["%.18e", "%.18e", "%g", "%.6f", "%.3f", "%10.5f", *whole_formats])
    delimiter = _delimiter(rng, network)
    has_names = rng.random() < 0.2
    header = delimiter.join(map(str, network.names)) if has_names else ""
    comments = rng.choice(["# ", ""])
    np.savetxt(path, matrix, format, delimiter, header=header, comments=comments, encoding="utf-8")
    how = f"{format} {delimiter!r} header={has_names} {comments!r}"
    return Written(how, None if has_names else 0, tolerance=6e-4)


@writer(2)
def numpy_edges(rng, network, path):
    graph = nx.convert_node_labels_to_integers(network.graph)
    rows = np.array([(*ends, *data.values()) for *ends, data in graph.edges(data=True)])
    columns = dict(zip(("source", "target", "weight"), range(1, rows.shape[1] + 1)))
    if rng.random() < 0.2:
        with path.open("wb") as file:
            np.save(file, rows)
        return _as_edges(
            "npy", first_number=0, columns={key: at - 1 for key, at in columns.items()}
        )
    format = rng.choice(["%.18e", "%g", "%.4f", ["%d", "%d", "%.5f"][: rows.shape[1]]])
    np.savetxt(path, rows, format, rng.choice(DELIMITERS))
    return _as_edges(str(format), first_number=0, columns=columns, tolerance=6e-4)


@writer(3)
def arrays(rng, network, path):
    matrix = network.matrix()
    dtype = rng.choice([matrix.dtype, "float64", "float32" if network.is_weighted else "bool"])
    matrix = matrix.astype("uint32" if matrix.dtype.kind == "i" and rng.random() < 0.2 else dtype)
    compressed = sparse.coo_array(matrix).asformat(rng.choice(["coo", "csr", "csc"]))
    saves = {
        "save": lambda file: np.save(file, matrix),
        "savez": lambda file: np.savez_compressed(file, adjacency=matrix),
        "save_npz": lambda file: sparse.save_npz(file, compressed),
        "savemat": lambda file: scipy.io.savemat(file, {"A": rng.choice([matrix, compressed])}),
        "mmwrite": lambda file: scipy.io.mmwrite(file, 1 * rng.choice([matrix, compressed])),
    }
    how = rng.choice(list(saves))
    with path.open("wb") as file:
        saves[how](file)
    return Written(f"{how} {matrix.dtype}", int(how == "mmwrite"), tolerance=1e-4)


@writer(8)
def pandas_matrix(rng, network, path):
    frame = _matrix_frame(network)
    index, header = rng.choice([(True, True)] * 4 + [(False, True), (False, False), (True, False)])
    options = {"sep": _delimiter(rng, network), "index": index, "header": header}
    if index and rng.random() < 0.3:
        options["index_label"] = rng.choice(["name", "region", "id", False])
    if rng.random() < 0.3:
        options["float_format"] = rng.choice(["%.4f", "%g"])
    if options["sep"] == ";" and "float_format" not in options:
        options["decimal"] = rng.choice(".,")
    has_blanks = options["sep"] != " " and rng.random() < 0.15
    frame = frame.where(frame != 0) if has_blanks else frame
    frame.to_csv(path, **options)
    return Written(f"{options} blanks={has_blanks}", None if index or header else 0, tolerance=6e-4)


@writer(10)
def pandas_edges(rng, network, path):
    frame, columns = _edge_frame(rng, network)
    options = {"sep": rng.choice(DELIMITERS), "index": rng.random() < 0.3}
    options["header"] = options["index"] or rng.random() < 0.7
    if options["header"]:
        frame = _with_extras(rng, frame)
    else:
        columns = dict(zip(columns, (1, 2, 3)))
    if rng.random() < 0.15:
        options["quoting"] = rng.choice([1, 2])
    if rng.random() < 0.15:
        options["encoding"] = rng.choice(["utf-8-sig", "utf-16", "cp1252"])
    if rng.random() < 0.1:
        options["compression"] = rng.choice(["gzip", "zip"])
    frame.to_csv(path, lineterminator=rng.choice(["\n", "\r\n"]), **options)
    return _as_edges(f"{list(frame)} {options}", columns=columns)


@writer(1)
def pandas_without_names(rng, network, path):
    frame, columns = _edge_frame(rng, network)
    frame.columns = range(frame.shape[1])
    index, header = rng.choice([(True, True), (False, True), (True, False)])
    frame.to_csv(path, index=index, header=header)
    names = map(str, frame.columns) if header else (2, 3, 4)
    return _as_edges(f"index={index} header={header}", columns=dict(zip(columns, names)))


@writer(1)
def pandas_crosstab(rng, network, path):
    frame = nx.to_pandas_edgelist(network.graph.to_directed())
    weights = frame.get("weight", frame.index * 0 + 1)
    pandas.crosstab(frame.source, frame.target, weights, aggfunc="sum").fillna(0).to_csv(path)
    return Written("crosstab", lacks_isolated=True)


@writer(3)
def pandas_typed(rng, network, path):
    how = rng.choice(["to_parquet", "to_parquet", "to_feather", "to_json"])
    if how != "to_json" and rng.random() < 0.4:
        getattr(_matrix_frame(network).rename(columns=str), how)(path)
        return Written(f"matrix {how}")
    frame, columns = _edge_frame(rng, network)
    if rng.random() < 0.2:
        frame = frame.astype(dict.fromkeys(frame.columns[:2], "category"))
    options = {"orient": "records", "lines": rng.random() < 0.5} if how == "to_json" else {}
    getattr(_with_extras(rng, frame), how)(path, **options)
    return _as_edges(f"{list(frame)} {how}", columns=columns)


@writer(4)
def polars_tables(rng, network, path):
    how = rng.choice(["write_csv", "write_csv", "write_parquet", "write_ipc"])
    if rng.random() < 0.4:
        has_names = rng.random() < 0.7
        frame = polars.DataFrame(
            network.matrix(), list(map(str, network.names)) if has_names else None, orient="row"
        )
        if has_names and rng.random() < 0.5:
            frame.insert_column(rng.choice([0, frame.width]), polars.Series("node", network.names))
        getattr(frame, how)(path)
        return Written(f"matrix {how} names={has_names}", None if has_names else 0)
    frame, columns = _edge_frame(rng, network)
    frame = polars.from_pandas(_with_extras(rng, frame))
    if rng.random() < 0.3:
        frame = frame.cast({polars.String: polars.Categorical})
    getattr(frame, how)(path)
    return _as_edges(f"{frame.columns} {how}", columns=columns)


@writer(5)
def networkx_lists(rng, network, path):
    delimiter = _delimiter(rng, network)
    columns = dict(zip(("source", "target", "weight"), range(1, 3 + network.is_weighted)))
    how = rng.choice(
        ["dictionaries", "plain", "plain", "plain" if network.is_weighted else "adjlist"]
    )
    if how == "adjlist":
        nx.write_adjlist(network.graph, path, delimiter=delimiter)
        return Written(f"adjlist {delimiter!r}", lacks_direction=True)
    data = True if how == "dictionaries" else ["weight"]
    nx.write_edgelist(network.graph, path, delimiter=delimiter, data=data)
    return _as_edges(f"{how} {delimiter!r}", columns=columns)


@writer(4)
def networkx_formats(rng, network, path):
    how = rng.choice(["graphml", "gml", "gexf", "pajek", "node_link", "cytoscape", "adjacency"])
    if hasattr(nx, f"write_{how}"):
        getattr(nx, f"write_{how}")(nx.relabel_nodes(network.graph, str), path)
    else:
        path.write_text(json.dumps(getattr(nx, f"{how}_data")(network.graph)))
    return Written(how)


@writer(3)
def igraph_formats(rng, network, path):
    plain = nx.convert_node_labels_to_integers(network.graph)
    graph = igraph.Graph(len(plain), list(plain.edges), plain.is_directed())
    how = rng.choice(["graphml", "gml", "pajek", "adjacency", "ncol", "edgelist"])
    if network.is_weighted:
        graph.es["weight"] = [weight for *_, weight in plain.edges(data="weight")]
        how = "ncol" if how == "edgelist" else how
    columns = dict(zip(("source", "target", "weight"), range(1, 3 + network.is_weighted)))
    if how == "ncol":
        is_named = not network.has_spaces
        graph.vs["name"] = list(map(str, network.names if is_named else plain))
        graph.write_ncol(str(path), weights="weight" if network.is_weighted else None)
        return _as_edges(how, first_number=None if is_named else 0, columns=columns)
    if how == "edgelist":
        graph.write_edgelist(str(path))
        return _as_edges(how, first_number=0, columns=columns)
    if how == "adjacency":
        graph.to_directed("mutual")  # Or igraph would count a self-loop twice.
        graph.simplify(loops=False, combine_edges="first")
        graph.write_adjacency(str(path), attribute="weight" if network.is_weighted else None)
        return Written(how, 0)
    graph.write(str(path), how)
    return Written(how, int(how == "pajek"), prefix="n" * (how == "graphml"))


@writer(1)
def workbook(rng, network, path):
    is_matrix = len(network.graph) <= 100 and rng.random() < 0.5
    if is_matrix:
        rows = [[None, *network.names]]
        rows += [[name, *row] for name, row in zip(network.names, network.matrix().tolist())]
    else:
        frame, columns = _edge_frame(rng, network)
        rows = [list(frame), *frame.itertuples(index=False)]
    book = openpyxl.Workbook()
    has_title = rng.random() < 0.3
    margin = [None] * rng.choice([0, 0, 1])
    for row in [["Supplementary Table 3"], []] * has_title + rows:
        book.active.append([*margin, *row])
    book.save(path)
    how = f"title={has_title} margin={len(margin)}"
    return Written(f"matrix {how}") if is_matrix else _as_edges(how, columns=columns)
