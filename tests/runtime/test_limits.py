"""Clusters and containers: their limits on memory and time, and their file systems."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time

import distributed
import networkx as nx
import pytest

import graphsim_gpu as gs
from graphsim_gpu.runtime import control_groups, files, memory, threads
from graphsim_gpu.runtime.background import interruptibly
from graphsim_gpu.runtime.executors import run_tasks

from ..processes import python

JOB = "slurm/job_42"
LIMIT = 2**28


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Lays out control groups under a root of the test's own."""
    read_text = control_groups.Path.read_text

    def lay_out(own, contents):
        for name, text in contents.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(control_groups, "_ROOT", str(tmp_path))
        monkeypatch.setattr(
            control_groups.Path,
            "read_text",
            lambda path: own if str(path) == "/proc/self/cgroup" else read_text(path),
        )
        control_groups.cores_allowed.cache_clear()

    yield lay_out
    control_groups.cores_allowed.cache_clear()


@pytest.mark.parametrize(
    ("own", "contents"),
    [
        (
            f"0::/{JOB}/step\n",
            {
                f"{JOB}/memory.max": f"{LIMIT}\n",
                f"{JOB}/memory.stat": "anon 700\nfile 99999\nshmem 300\n",
                f"{JOB}/step/memory.max": "max\n",
            },
        ),
        (
            f"5:cpu,cpuacct:/\n4:memory:/{JOB}\n",
            {
                f"memory/{JOB}/memory.limit_in_bytes": f"{LIMIT}\n",
                f"memory/{JOB}/memory.stat": "rss 5\ntotal_rss 1000\n",
            },
        ),
        ("0::/not/mounted\n", {"memory.max": f"{LIMIT}\n", "memory.stat": "anon 1000\n"}),
    ],
)
def test_a_memory_limit_on_any_enclosing_group_counts(groups, own, contents):
    groups(own, contents)
    assert memory.available_bytes() == LIMIT - 1000


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        ({f"{JOB}/cpu.max": "max 100000\n", "slurm/cpu.max": "250000 100000\n"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 64),
    ],
)
def test_a_quota_of_time_limits_the_threads(groups, monkeypatch, contents, expected):
    groups(f"0::/{JOB}\n", contents)
    for name in ("GRAPHSIM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(threads, "_first_environment", dict)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    assert threads.thread_count() == expected


def test_a_variable_overrides_the_memory(monkeypatch):
    monkeypatch.setenv("GRAPHSIM_MEMORY", "5TB")
    assert memory.available_bytes() == 5 * 10**12
    monkeypatch.setenv("GRAPHSIM_MEMORY", "plenty")
    with pytest.raises(gs.InputError, match="GRAPHSIM_MEMORY is 'plenty'"):
        memory.available_bytes()


def test_no_job_is_refused_on_a_guess(monkeypatch):
    with pytest.raises(gs.TooLargeError):
        memory.require_memory(10**15, "a job", "split it")
    monkeypatch.setattr(memory, "_limits", list)
    memory.require_memory(10**15, "a job", "split it")


def test_a_local_cluster_does_not_take_the_callers_threads():
    code = """if True:
        import dask.config, distributed.nanny, os
        from graphsim_gpu.runtime.threads import thread_count
        os.environ.pop("GRAPHSIM_THREADS")
        for name, value in dask.config.get("distributed.nanny.pre-spawn-environ").items():
            os.environ[name] = str(value)
        print(os.environ["OMP_NUM_THREADS"], thread_count())
    """
    assert python(code, OMP_NUM_THREADS=5).stdout.split() == ["1", "5"]


def no_locks(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")


def test_a_file_system_without_locks(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "lockf", no_locks)
    monkeypatch.setattr("fcntl.flock", no_locks)
    graphs = [nx.path_graph(4), nx.cycle_graph(4)]
    assert gs.pairwise(graphs, out=tmp_path / "d.npy")[0, 1] == gs.pairwise(graphs)[0, 1]
    assert not list(tmp_path.glob(".*"))


def test_killed_writers_leave_nothing_after_the_next(tmp_path):
    killed = """if True:
        import os, sys
        from graphsim_gpu.runtime.files import atomic_write
        with atomic_write(sys.argv[1]) as scratch:
            scratch.write_text("half of a long text")
            os._exit(9)
    """
    for _ in range(3):
        assert subprocess.run([sys.executable, "-c", killed, tmp_path / "g"]).returncode == 9
    assert len(os.listdir(tmp_path)) == 1
    with files.atomic_write(tmp_path / "g") as scratch, scratch.open("a") as stream:
        stream.write("whole")
    assert os.listdir(tmp_path) == ["g"] and (tmp_path / "g").read_text() == "whole"


def test_writers_at_one_time_share_no_scratch_and_follow_no_link(tmp_path):
    with files.atomic_write(tmp_path / "g") as first, files.atomic_write(tmp_path / "g") as second:
        first.write_text("first")
        second.write_text("second")
    assert os.listdir(tmp_path) == ["g"] and (tmp_path / "g").read_text() == "first"
    (tmp_path / "other").write_text("kept")
    first.symlink_to(tmp_path / "other")
    with files.atomic_write(tmp_path / "g") as third:
        third.write_text("third")
    assert (tmp_path / "other").read_text() == "kept"


def worker_of(shared, task):
    time.sleep(0.05)
    return distributed.get_worker().address


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_may_start_empty_and_grow():
    where = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    cluster = distributed.LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **where)
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        adaptive = cluster.adapt(maximum=1, interval="100ms")
        workers = set()
        for _, worker in run_tasks(client, worker_of, "shared", range(150)):
            if not workers:
                adaptive.stop()
                cluster.scale(8)
                client.wait_for_workers(8)
            workers.add(worker)
    assert len(workers) > 5


def test_ctrl_c_does_not_wait_for_a_long_call():
    release, was_told = threading.Event(), threading.Event()
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        interruptibly(lambda: release.wait(60), on_leaving=was_told.set)
    release.set()
    assert was_told.is_set() and interruptibly(lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0)
