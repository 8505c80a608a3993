"""Any bytes give a graph or our own error. GRAPHSIM_FUZZ_ROUNDS makes the run longer."""

import json
import os
import random
import warnings
from contextlib import suppress
from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import graphsim_gpu as gs
from graphsim_gpu.io.tables import delimited
from graphsim_gpu.runtime import memory

from .. import samples
from ..samples import saved
from ..workflows.test_timeline import ISO
from .test_edgelist import FORMS
from .test_matrix_files import cells, matlab
from .test_molecules import FORMS as MOLECULES
from .test_tables import EDGES, feather, parquet, with_part_changed, workbook

ROUNDS = int(os.environ.get("GRAPHSIM_FUZZ_ROUNDS", "150"))
SEEDS = samples.NAMED | samples.NUMBERED | {"g.sif": samples.SIF, "g.gspan": samples.GSPAN}
SEEDS |= {
    "tu.tar": samples.tarred(samples.TU),
    "timed.csv": ISO,
    "timed.txt": "1 2 3 100\n2 3 1 90000\n",
}
SEEDS |= {f"form{at}.txt": form for at, form in enumerate(FORMS) if at % 3 == 0}
SEEDS |= {
    "g.json": json.dumps(nx.node_link_data(nx.path_graph("abc"), edges="links")),
    "g.mat": saved(
        matlab, {"s": {"fc": cells([np.eye(2), sparse.csc_array(np.eye(2))]), "x": "a"}}
    ),
    "packed.mat": saved(partial(matlab, do_compression=True), {"fc": np.ones((2, 2, 3), bool)}),
    "old.mat": saved(
        partial(matlab, format="4"), {"a": np.eye(2), "b": sparse.csc_array(np.eye(2))}
    ),
    "several.npz": saved(lambda stream, matrix: np.savez(stream, a=matrix, b=matrix), np.eye(2)),
    "g.feather": saved(feather, EDGES),
    "g.sdf": "$$$$".join(MOLECULES[0].split("$$$$")[:2]),
    "g.smi": MOLECULES[2],
    "molecules.csv": MOLECULES[-1],
    "blanks.csv": ",a,b,c\na,,1,NA\nb,TRUE,,\nc,,0.5,\n",
    "contacts.txt": "20 101 102 x\n40 101 103 x\n60 102 103 y\n",
    "relations.net": '*Network a\n*Vertices 2\n*Arcs :1 "x"\n1: 1 2\n*Partition\n*Vertices 2\n1\n',
    "out.konect": "% bip dynamic\n% 2 2 3\n1 2 +1 10\n1 2 -1 20\n",
    "timed-dates.csv": "date,time,from,to\n13/02/2021,9:30 PM,a,b\n1 Mar 2021,10:00,b,c\n",
    "timed-compact.csv": "from,to,day\na,b,20210301\nb,c,20210302\n",
    "timed.parquet": saved(
        parquet, {"u": [1, 2], "v": [2, 3], "time": ["2021-03-01", "2021-03-02"]}
    ),
}
TOKENS = [
    *(bytes([byte]) for byte in b'\n\r\t ,;"#%*[]<>&{}-.0\x00\xff'),
    *b"-1 1e999 nan 99999999999999999999 2000000000 *Matrix".split(),
    *map(str.encode, "\xb2\xa0\ufeff"),
    b"9" * 5000,
]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        stop = at + rng.choice([0, 1, 1, 2, 9, len(data)])
        inserted = rng.choice(
            [
                b"",
                rng.choice(TOKENS),
                rng.choice(TOKENS),
                rng.randbytes(1),
                data[other : other + 20],
            ]
        )
        data[at:stop] = inserted
    return bytes(data)


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(name, write, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**8)
    warnings.simplefilter("ignore", UserWarning)
    rng, read = (
        random.Random(name),
        gs.read_snapshots if name.startswith("timed") else gs.read_graphs,
    )
    n_read = 0
    for turn in range(ROUNDS):
        data = samples.as_bytes(SEEDS[name])
        data = mutated(data, rng) if turn else data
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", rng.choice([1, 10**9]))
        try:
            graphs = read(write(data, name), weight=rng.choice(["weight", None]))[:3]
        except gs.GraphsimError:
            assert turn, "the sound file is refused"
            continue
        except Exception as error:
            error.add_note(f"on {data[:400]!r}")
            raise
        n_read += 1
        for graph in graphs:
            graph.to_scipy().check_format(full_check=True)
            assert graph.to_scipy().shape[0] == len(set(graph.nodes))
    # Checksums leave hardly any damage to an archive unnoticed.
    assert n_read > 1 or name.endswith((".npz", "packed.mat")), "every damaged file is refused"


def test_damaged_workbooks(write):
    """Each takes a process, so there are few rounds."""
    warnings.simplefilter("ignore", UserWarning)
    rng = random.Random(0)
    book = workbook(Edges=[["from", "to", "weight"], ["a", "b", 1.5], ["b", 7, 2]])
    assert gs.read_graph(write(book)).n_nodes == 3
    for _ in range(ROUNDS // 25):
        damaged = with_part_changed(book, partial(mutated, rng=rng))
        with suppress(gs.GraphsimError):
            assert (
                gs.read_graph(write(rng.choice([damaged, damaged, mutated(book, rng)]))).n_nodes
                <= 6
            )
