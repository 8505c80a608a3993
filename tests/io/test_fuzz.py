"""Any bytes give a graph or our own error. GRAPHSIM_FUZZ_ROUNDS makes the run longer."""

import os
import random
import warnings

import pytest

import graphsim_gpu as gs
from graphsim_gpu.io.text import table
from graphsim_gpu.runtime import memory

from .. import samples
from ..workflows.test_timeline import ISO
from .test_edgelist import FORMS

ROUNDS = int(os.environ.get("GRAPHSIM_FUZZ_ROUNDS", "150"))
SEEDS = samples.NAMED | samples.NUMBERED | {"g.sif": samples.SIF, "g.gspan": samples.GSPAN}
SEEDS |= {
    "tu.tar": samples.tarred(samples.TU),
    "timed.csv": ISO,
    "timed.txt": "1 2 3 100\n2 3 1 90000\n",
}
SEEDS |= {f"form{at}.txt": form for at, form in enumerate(FORMS) if at % 3 == 0}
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
    for _ in range(ROUNDS):
        data = mutated(samples.as_bytes(SEEDS[name]), rng)
        monkeypatch.setattr(table, "ARROW_FROM_BYTES", rng.choice([1, 10**9]))
        try:
            graphs = read(write(data, name), weight=rng.choice(["weight", None]))[:3]
        except gs.GraphsimError:
            continue
        except Exception as error:
            error.add_note(f"on {data[:400]!r}")
            raise
        for graph in graphs:
            graph.to_scipy().check_format(full_check=True)
            assert graph.to_scipy().shape[0] == len(set(graph.nodes))
