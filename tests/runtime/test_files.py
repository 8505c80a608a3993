import os
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import graphsim_gpu as gs
from graphsim_gpu.runtime.files import atomic_write, require_writable


def test_of_many_writers_one_wins_whole(tmp_path):
    graphs = [gs.as_graph(nx.path_graph(size)) for size in range(2000, 2008)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda graph: graph.save(tmp_path / "g.arrow"), graphs))
    graph = gs.read_graph(tmp_path / "g.arrow")
    assert graph.n_edges + 1 == graph.n_nodes >= 2000
    assert os.listdir(tmp_path) == ["g.arrow"]


def test_a_long_name_and_a_private_file(write):
    path = write("old", "x" * 250)
    path.chmod(0o600)
    require_writable(path)
    with atomic_write(path) as scratch:
        scratch.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_link_into_nowhere_is_refused(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "absent" / "file")
    with pytest.raises(gs.FileError, match="absent is not a folder"):
        require_writable(tmp_path / "link")
