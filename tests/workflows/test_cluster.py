"""Collections on a Dask cluster of two processes."""

import os
import signal

import networkx as nx
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_task_stream
from distributed.comm import CommClosedError

import graphsim_gpu as gs
from graphsim_gpu.graph.stored import writing
from graphsim_gpu.runtime import cluster
from graphsim_gpu.workflows import staged_tiles, tiling

from ..processes import ROOT
from .test_pairwise import MANY, SMALL_TILES


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers,
        Client(workers) as client,
    ):
        yield client


@pytest.fixture
def sent(monkeypatch):
    """The names of the graphs that went to the workers, by whether they went whole."""
    names, pack = {True: [], False: []}, staged_tiles._Packer.parcel

    def parcel(packer, batch):
        packed = pack(packer, batch)
        for item in packed.content:
            names[isinstance(item.graph, gs.Graph)].append(item.name)
        return packed

    monkeypatch.setattr(staged_tiles._Packer, "parcel", parcel)
    return names


@pytest.mark.filterwarnings("ignore:.* is a function of labels")
def test_on_a_cluster(client, sent, monkeypatch, tmp_path, graphsim, write):
    """One test, since each process that runs any of it must start a cluster."""
    each_graph_is_solved_once(client, sent)
    stored_graphs_are_opened_on_the_workers(client, sent, monkeypatch, tmp_path)
    signatures_and_searches_are_spread(client)
    a_failed_delivery_is_tried_again(client, monkeypatch)
    killed_workers_lose_nothing(client, monkeypatch)

    files = write("0 1\n1 2\n", "a"), write("0 1\n1 2\n2 0\n", "b")
    status, out, _ = graphsim("pairwise", *files, "--scheduler", client.scheduler.address)
    assert (status, "0.4868" in out) == (0, True)


def each_graph_is_solved_once(client, sent):
    with get_task_stream(client) as stream:
        matrix = gs.pairwise(MANY, executor=client, **SMALL_TILES)
    assert np.array_equal(matrix, gs.pairwise(MANY, **SMALL_TILES))
    assert sorted(sent[True]) == list(range(len(MANY)))
    keys = [task["key"] for task in stream.data]
    assert 1 < sum("vectors" in key for key in keys) < sum("tile" in key for key in keys) / 2

    found = gs.nearest(MANY[:3], MANY, top=1, executor=client, **SMALL_TILES)
    assert found.indices.tolist() == [[0], [1], [2]]
    with pytest.raises(gs.InputError, match=r"graph 1: coupling 0\.4 makes"):
        gs.pairwise([nx.path_graph(9), nx.complete_graph(9)], coupling=0.4, executor=client)


def stored_graphs_are_opened_on_the_workers(client, sent, monkeypatch, tmp_path):
    monkeypatch.setattr(writing, "_SMALL_GRAPH", 0)
    path = tmp_path / "many.arrow"
    gs.read_graphs(ROOT / "examples/molecules.gspan")[:].save(path)
    graphs = gs.read_graphs(path)
    expected = gs.pairwise(graphs)
    sent[True].clear()
    assert np.array_equal(gs.pairwise(path, executor=client), expected)
    assert (sent[True], len(sent[False]) > 3) == ([], True)

    graphs[::-1].save(path)  # The workers now see other graphs than we have.
    assert np.array_equal(gs.pairwise(graphs, executor=client), expected)
    assert sent[True] == sent[False]


def a_failed_delivery_is_tried_again(client, monkeypatch):
    """As when a worker dies while the scheduler is sending to it."""
    scatter = client.scatter
    failures = []

    def unreliable(*arguments, **options):
        if failures:
            raise failures.pop()
        return scatter(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_SECONDS_TO_NOTICE", 0)
        patch.setattr(client, "scatter", unreliable)
        failures += [CommClosedError("reset"), TimeoutError("no workers")]
        assert np.array_equal(gs.pairwise(MANY[:3], executor=client), gs.pairwise(MANY[:3]))
        failures += [CommClosedError("reset")] * 3
        with pytest.raises(gs.BackendError, match="keeps losing them: reset"):
            gs.pairwise(MANY[:3], executor=client)


def killed_workers_lose_nothing(client, monkeypatch):
    monkeypatch.setattr(cluster, "_SENT_WITH_ITS_TASK", 0)
    results_of = tiling.Tiling._results
    killed = []

    def killing(count):
        def results(*arguments):
            for done, result in enumerate(results_of(*arguments)):
                if done == 2:
                    killed.extend(list(client.run(os.getpid).values())[:count])
                    for process in killed[-count:]:
                        os.kill(process, signal.SIGKILL)
                yield result

        return results

    for measure, count in (("deltacon", 1), ("deltacon", 2), ("branch", 2)):
        options = {"measure": measure, "backend": "scipy", "memory": "20kB"}
        expected = gs.pairwise(MANY[:30], **options)
        with monkeypatch.context() as patch:
            patch.setattr(tiling.Tiling, "_results", killing(count))
            assert np.array_equal(gs.pairwise(MANY[:30], executor=client, **options), expected)
        client.wait_for_workers(2, timeout=60)
    assert len(killed) == 5


def signatures_and_searches_are_spread(client):
    graphs = [nx.gnm_random_graph(3 + seed // 10, 5, seed) for seed in range(70)]
    options = {"measure": "spectral", "matrix": "adjacency"}
    spread = gs.pairwise(graphs, executor=client, **options, **SMALL_TILES)
    np.testing.assert_allclose(spread, gs.pairwise(graphs, **options), atol=1e-9)
    # The workers get tables of costs, and never the function.
    options = {"measure": "ged", "top": 2, "costs": gs.EditCosts(edge_insert=lambda label: 2)}
    spread = gs.nearest(graphs[:4], graphs[:20], executor=client, **options)
    assert np.array_equal(spread.indices, gs.nearest(graphs[:4], graphs[:20], **options).indices)
