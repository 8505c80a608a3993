"""The kernels that sort edges and number names, against plain Python and the array code."""

import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.compiled.mode import Mode, running
from graphsim_gpu.core.keys import splitmix64
from graphsim_gpu.graph import name_table, radix
from graphsim_gpu.graph.digests import content_digest
from graphsim_gpu.graph.endpoints import positions_in
from graphsim_gpu.graph.names import is_integer_text, object_array, stable_hash

from ..graphs import edges_of

TEXTS = st.text("ab7-0\n\0é\ud800", max_size=3) | st.text("ab", min_size=7, max_size=18)


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.integers(0, 4)), max_size=40),
    st.booleans(),
    st.booleans(),
)
def test_sorting_edges(monkeypatch, edges, directed, weighted):
    monkeypatch.setattr(radix, "_ENTRIES_PER_BUCKET", 8)
    edges += [(7, 8, 1)]  # So that the list is never one that names each edge twice.
    expected = {}
    for source, target, weight in edges:
        edge = (source, target) if directed else (min(source, target), max(source, target))
        expected[edge] = expected.get(edge, 0) + weight if weighted else 1
    sources, targets, weights = zip(*edges)
    with running(Mode.COMPILED):
        graph = gs.Graph.from_edges(sources, targets, weights if weighted else None, 9, directed)
    assert edges_of(graph) == expected


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("n_nodes", "n_edges"), [(5, 60), (150, 40_000), (200_000, 40_000)])
def test_both_ways_give_the_same_bits(n_nodes, n_edges, directed):
    """A stored log resumes only for graphs with the digests that it was written for."""
    random = np.random.default_rng(0)
    columns = (*random.integers(n_nodes, size=(2, n_edges)), random.random(n_edges))
    digests = set()
    for mode in (Mode.PLAIN, Mode.COMPILED):
        with running(mode):
            digests.add(content_digest(gs.Graph.from_edges(*columns, n_nodes, directed)))
    assert len(digests) == 1


@given(st.lists(st.lists(TEXTS, max_size=30), max_size=4))
def test_the_name_table_numbers_as_a_dict_does(batches):
    table, numbers = name_table.NameTable(), {}
    for batch in batches:
        expected = [numbers.setdefault(text, len(numbers)) for text in batch]
        assert table.number_keys(batch).tolist() == expected


def test_names_with_equal_hashes_stay_apart():
    """Among so many, about ten pairs share their 32 bits."""
    names = [f"{number * 2654435761:x}" for number in range(300_000)]
    table = name_table.NameTable()
    assert np.array_equal(table.number_keys(names), np.arange(len(names)))
    assert table.names() == names


@given(st.lists(TEXTS, unique=True), st.lists(TEXTS, unique=True))
def test_positions_of_names(either_way, names, wanted):
    expected = [names.index(name) if name in names else -1 for name in wanted]
    assert positions_in(object_array(names), object_array(wanted)).tolist() == expected


@given(st.lists(TEXTS, unique=True))
def test_groups_keep_their_hash(names):
    numbers = [
        int(name) % 2**64
        if is_integer_text(name)
        else zlib.crc32(name.encode("utf-8", "surrogatepass")) | 2**62
        for name in names
    ]
    salt = splitmix64(np.array([3], np.uint64))
    expected = splitmix64(np.array(numbers, np.uint64) ^ salt)
    assert np.array_equal(stable_hash(object_array(names), 3), expected)
