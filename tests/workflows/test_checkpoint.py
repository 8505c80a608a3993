"""`pairwise(out=)` under kills, full disks and rivals."""

import errno
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import graphsim_gpu as gs
from graphsim_gpu.runtime import locking
from graphsim_gpu.workflows import tile_log
from graphsim_gpu.workflows.tiling import Tiling

from ..processes import python
from .test_pairwise import GRAPHS, MANY, SMALL_TILES


def count_tiles(monkeypatch, fail_after=None):
    written, append = [], tile_log.TileLog.append

    def counting(log, tile, values):
        if len(written) == fail_after:
            log._stream.write(b"half a record")
            raise OSError(errno.ENOSPC, "No space left on device")
        written.append(tile)
        append(log, tile, values)

    monkeypatch.setattr(tile_log.TileLog, "append", counting)
    return written


@pytest.mark.parametrize("others", [None, MANY[:7] * 2])
def test_a_full_disk_loses_nothing(others, tmp_path, monkeypatch):
    graphs, out = MANY + MANY[:5], tmp_path / "d.npy"
    with (
        monkeypatch.context() as patch,
        pytest.raises(gs.GraphsimError, match=r"No space.*resumes"),
    ):
        first = count_tiles(patch, 6)
        gs.pairwise(graphs, others, out=out, **SMALL_TILES)
    assert os.listdir(tmp_path) == ["d.npy.partial"]
    with pytest.raises(ValueError, match="pickled"):
        np.load(tmp_path / "d.npy.partial")
    for changed, options in ((graphs[::-1], {}), (graphs, {"coupling": "shared"})):
        with pytest.raises(gs.GraphsimError, match="other graphs or options"):
            gs.pairwise(changed, others, out=out, **options, **SMALL_TILES)
    second = count_tiles(monkeypatch)
    matrix = gs.pairwise(graphs, others, out=out, seed=0, memory="60kB")
    assert second and not set(first) & set(second)
    assert np.array_equal(matrix, gs.pairwise(graphs, others, **SMALL_TILES))
    assert os.listdir(tmp_path) == ["d.npy"]


def test_a_killed_job_resumes_and_damage_is_recomputed(tmp_path, monkeypatch):
    code = """if True:
        import os, pickle, signal, sys, graphsim_gpu as gs
        from graphsim_gpu.workflows.tile_log import TileLog
        append = TileLog.append
        def dying(log, *tile):
            append(log, *tile) if len(log.offsets) < 9 else os.kill(os.getpid(), signal.SIGKILL)
        TileLog.append = dying
        gs.pairwise(pickle.load(sys.stdin.buffer), out=sys.argv[1], memory="50kB")
    """
    out, log = tmp_path / "d.npy", tmp_path / "d.npy.partial"
    done = subprocess.run([sys.executable, "-c", code, out], input=pickle.dumps(MANY))
    assert (done.returncode, out.exists()) == (-signal.SIGKILL, False)
    content = log.read_bytes()
    log.write_bytes(content.replace(b'"version": 2', b'"version": 3'))
    with pytest.raises(gs.GraphsimError, match="newer"):
        gs.pairwise(MANY, out=out)
    log.write_bytes(content[:-20] + bytes([content[-20] ^ 1]) + content[-19:])
    written = count_tiles(monkeypatch)
    assert np.array_equal(gs.pairwise(MANY, out=out), gs.pairwise(MANY, **SMALL_TILES))
    n_blocks = written[-1][0] + 1
    assert len(written) == n_blocks * (n_blocks + 1) // 2 - 8


def test_a_strangers_file_is_not_overwritten(write, tmp_path):
    notes = write("my notes", "d.npy.partial")
    with pytest.raises(gs.GraphsimError, match="not a log of ours"):
        gs.pairwise(GRAPHS, out=tmp_path / "d.npy")
    assert notes.read_text() == "my notes"


def stop_after(n_tiles, monkeypatch, *arguments, **options):
    with monkeypatch.context() as patch, pytest.raises(gs.FileError, match="resumes"):
        count_tiles(patch, n_tiles)
        gs.pairwise(*arguments, **options)


@pytest.mark.parametrize("others", [None, MANY[:31] * 2])
def test_a_lower_memory_keeps_the_finished_tiles(others, tmp_path, monkeypatch):
    options = {"out": tmp_path / "d.npy", "measure": "branch"}
    truth = gs.pairwise(MANY, others, measure="branch")
    stop_after(3, monkeypatch, MANY, others, memory="30kB", **options)
    stop_after(2, monkeypatch, MANY, others, memory="2kB", **options)  # While it is cut finer.
    computed = []
    tiles = Tiling.tiles

    def watched(*arguments, **keywords):
        for tile, values in tiles(*arguments, **keywords):
            computed.append(values.distances.size)
            yield tile, values

    monkeypatch.setattr(Tiling, "tiles", watched)
    assert np.array_equal(gs.pairwise(MANY, others, memory="2kB", **options), truth)
    assert 32 * max(computed) <= 2000
    n_resumed = sum(computed)
    assert os.listdir(tmp_path) == ["d.npy"]
    gs.pairwise(MANY, others, memory="2kB", **options)
    assert n_resumed <= sum(computed) - n_resumed - 2 * 16 * 16


def test_a_lower_memory_holds_when_resuming(tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    graphs = [gs.Graph.from_edges(*random.integers(40, size=(2, 80)), nodes=40) for _ in range(400)]
    stop_after(1, monkeypatch, graphs, out=tmp_path / "d.npy", memory="1GB")
    peaks = []
    for name in ("d.npy", "fresh.npy"):
        tracemalloc.start()
        gs.pairwise(graphs, out=tmp_path / name, memory="1MB")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[0] < 1.3 * peaks[1]


def test_one_job_at_a_time_writes_a_file(tmp_path, monkeypatch):
    """The rivals come in the middle of the job. The thread's attempt must not free the lock."""
    out = tmp_path / "d.npy"
    (tmp_path / "link").symlink_to(tmp_path)
    code = """
        import sys, graphsim_gpu as gs
        try:
            gs.pairwise("not even read", out=sys.argv[1])
        except gs.FileError as error:
            print(error)
    """
    append = tile_log.TileLog.append

    def with_rivals(log, tile, values):
        if len(log.offsets) == 1:
            with (
                ThreadPoolExecutor(1) as thread,
                pytest.raises(gs.FileError, match="another thread"),
            ):
                thread.submit(gs.pairwise, MANY, out=tmp_path / "link" / "d.npy").result()
            assert "another process" in python(code, out).stdout
        append(log, tile, values)

    monkeypatch.setattr(tile_log.TileLog, "append", with_rivals)
    assert np.array_equal(
        gs.pairwise(MANY, out=out, **SMALL_TILES), gs.pairwise(MANY, **SMALL_TILES)
    )


def test_a_lock_on_a_removed_file_is_taken_again(tmp_path, monkeypatch):
    path = tmp_path / "log"
    try_lock = locking._try_lock

    def after_a_removal(stream):
        monkeypatch.setattr(locking, "_try_lock", try_lock)
        path.unlink()
        return try_lock(stream)

    monkeypatch.setattr(locking, "_try_lock", after_a_removal)
    with locking.locked(path) as file:
        file.stream.write(b"kept")
    assert path.read_bytes() == b"kept"


def test_a_disk_that_is_too_small_is_refused_at_the_start(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=30_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    written = count_tiles(monkeypatch)
    with pytest.raises(gs.FileError, match=r"needs 4\d.\d kB more"):
        gs.pairwise(MANY, out=tmp_path / "d.npy")
    assert (written, os.listdir(tmp_path)) == ([], [])


def test_damaged_cuts_are_refused(tmp_path, monkeypatch):
    log = tmp_path / "d.npy.partial"
    stop_after(1, monkeypatch, MANY, out=tmp_path / "d.npy", **SMALL_TILES)
    log.write_bytes(log.read_bytes().replace(b"[[[0,", b"[[[1,"))
    with pytest.raises(gs.InputError, match="damaged"):
        gs.pairwise(MANY, out=tmp_path / "d.npy")


def test_out_may_lie_among_the_graphs(write, tmp_path, monkeypatch):
    for size in range(1, 5):
        write("".join(f"0 {leaf + 1}\n" for leaf in range(size)), f"{size}.txt")
    stop_after(1, monkeypatch, tmp_path, out=tmp_path / "d.npy", memory="1kB")
    assert gs.pairwise(tmp_path, out=tmp_path / "d.npy").shape == (4, 4)


@pytest.mark.filterwarnings("ignore:.* is a function of labels")
def test_edit_distances_resume_with_their_costs_and_their_doubts(tmp_path, monkeypatch):
    graphs = [nx.gnm_random_graph(30, 150, seed) for seed in range(4)]

    def run(cost):
        costs = gs.EditCosts(edge_insert=lambda label: cost)
        options = {"costs": costs, "budget": 2, "memory": 100_000, "out": tmp_path / "d.npy"}
        return gs.pairwise(graphs, measure="ged", **options)

    with monkeypatch.context() as patch, pytest.raises(gs.FileError):
        count_tiles(patch, fail_after=9)
        run(2)
    with pytest.raises(gs.InputError, match="other graphs or options"):
        run(3)
    written = count_tiles(monkeypatch)
    with pytest.warns(gs.GraphsimWarning, match="of 12 pairs are not proven"):
        assert run(2).min() == 0
    assert len(written) == 16 - 9
