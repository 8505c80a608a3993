"""One small file for each format and form. All but the collections hold the same graph."""

import io
import tarfile

import numpy as np
import pyarrow
import pyarrow.parquet
from scipy import sparse

MATRIX = np.array(
    [[0, 2, 0, 0, 0], [2, 0, 0.5, 0, 0], [0, 0.5, 0, 1, 0], [0, 0, 1, 0, 3], [0, 0, 0, 3, 0]]
)
EDGES = [("a", "b", 2), ("b", "c", 0.5), ("c", "d", 1), ("d", "e", 3)]


def saved(save, value):
    save(stream := io.BytesIO(), value)
    return stream.getvalue()


def each(node, edge):
    return "".join(map(node.format, "abcde")), "".join(edge.format(*row) for row in EDGES)


def rows(delimiter, labelled):
    lines = (
        [name] * labelled + [f"{value:g}" for value in row] for name, row in zip("abcde", MATRIX)
    )
    return "".join(delimiter.join(line) + "\n" for line in lines)


GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight"/>
<key id="k" for="node" attr.name="kind"><default>C</default></key>
<graph edgedefault="undirected">{}{}</graph></graphml>""".format(
    *each('<node id="{}"/>\n', '<edge source="{}" target="{}"><data key="w">{}</data></edge>\n')
)
GEXF = """<gexf xmlns="http://www.gexf.net/1.3"><graph defaultedgetype="undirected">
<attributes class="node"><attribute id="0" title="kind"/></attributes>
<nodes>{}</nodes><edges>{}</edges></graph></gexf>""".format(
    *each(
        '<node id="{}"><attvalues><attvalue for="0" value="C"/></attvalues></node>\n',
        '<edge source="{}" target="{}" weight="{}"/>\n',
    )
)
GXL = """<?xml version="1.0"?><!DOCTYPE gxl SYSTEM "absent.dtd">
<gxl><graph edgemode="undirected">{}{}</graph></gxl>""".format(
    *each(
        '<node id="{}"><attr name="kind"><String>C  </String></attr></node>\n',
        '<edge from="{}" to="{}"><attr name="weight"><float>{}</float></attr></edge>\n',
    )
)
GML = 'Creator "x [y]"\n# note\ngraph\n[\n{}{}]'.format(
    *each(
        'node [ id "{0}" kind "C" graphics [ x 1 ] ]\n',
        'edge [ source "{}" target "{}" weight {} ]\n',
    )
)
VERTICES = "% note\n*Network n\n*Vertices 5\n" + "".join(
    f'{at} "{n}" 0.1 0.2\n' for at, n in enumerate("abcde", 1)
)
TABLE = pyarrow.table(dict(zip(("Source", "target", "weight"), map(list, zip(*EDGES)))))

NAMED = {
    "g.graphml": GRAPHML,
    "g.gexf": GEXF,
    "g.gxl": GXL,
    "g.gml": GML,
    "edges.net": VERTICES + "*Arcs\n*Edges\n1 2 2\n2 3 0.5 c Red\n3 4\n4 5 3\n",
    "matrix.net": VERTICES + "*Matrix\n" + rows(" ", False),
    "both.csv": ",a,b,c,d,e\n" + rows(",", True),
    "corner.csv": "name;a;b;c;d;e\n" + rows(";", True).replace(".", ","),
    "r.txt": '"a" "b" "c" "d" "e"\n' + rows(" ", True),
    "above.tsv": "a\tb\tc\td\te\n" + rows("\t", False),
    "titled.csv": "Our network,,,,,\n\n,a,b,c,d,e\n" + rows(",", True),
    "beside.csv": rows(",", True),
    "g.csv": "source,target,weight\n" + each("", "{},{},{}\n")[1],
    "g.parquet": saved(lambda stream, table: pyarrow.parquet.write_table(table, stream), TABLE),
}
NUMBERED = {
    "bare.csv": rows(" ", False),
    "g.npy": saved(np.save, np.asfortranarray(MATRIX)),
    "dense.npz": saved(np.savez, MATRIX),
    **{
        f"{f}.npz": saved(sparse.save_npz, sparse.coo_array(MATRIX).asformat(f))
        for f in ("csr", "coo", "dia")
    },
    "g.graph": "% note\n5 4 11\n9 2 2\n9 1 2 3 0.5\n9 2 0.5 4 1\n9 3 1 5 3\n9 4 3\n",
    "g.mtx": "%%MatrixMarket matrix coordinate real symmetric\n5 5 4\n"
    "2 1 2\n3 2 .5\n4 3 1\n5 4 3\n",
}
SIF = "a pp b c\nd\nc pd a2\n"
GSPAN = "t # 7\nv 0 C\nv 1 Cl\ne 0 1 2\n\nt # 8 * 3\nt # 9\nv 5 O\ne 5 5 1\nt # -1\n"
TU = {
    "X_A.txt": "1, 2\n2, 1\n3, 3\n",
    "X_graph_indicator.txt": "1\n1\n2\n2\n",
    "X_graph_labels.txt": "1\n-1\n",
    "X_node_labels.txt": "0\n1\n2\n2\n",
    "X_edge_labels.txt": "5\n5\n6\n",
    "README.txt": "About X",
}


def tarred(files):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(f"set/{name}")
            member.size = len(as_bytes(text))
            archive.addfile(member, io.BytesIO(as_bytes(text)))
    return stream.getvalue()


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()
