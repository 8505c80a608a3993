import os

# Spinning BLAS and OpenMP threads starve parallel test workers. Our own pool keeps two threads.
os.environ.update(OMP_NUM_THREADS="1", GRAPHSIM_THREADS="2")
os.environ.pop("GRAPHSIM_BACKEND", None)

import pytest
from hypothesis import HealthCheck, settings

from graphsim_gpu import cli
from graphsim_gpu.measures.deltacon import dense

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("GRAPHSIM_TEST_EXAMPLES", "30")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--backends",
        default="scipy,numba,torch@cpu",
        help="what the `on` fixture runs on, as name or name@device",
    )


def pytest_generate_tests(metafunc):
    """`on` holds the keywords that put a call on each backend in turn."""
    if "on" in metafunc.fixturenames:
        names = metafunc.config.getoption("backends").split(",")
        keywords = [dict(zip(("backend", "device"), name.split("@"))) for name in names]
        metafunc.parametrize("on", keywords, ids=names)


@pytest.fixture
def sparse_path(monkeypatch):
    """Makes DeltaCon sweep even graphs small enough for a dense solve."""
    monkeypatch.setattr(dense, "suits", lambda n_nodes, n_columns: False)


@pytest.fixture
def write(tmp_path):
    def write(content, name="graph.txt"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def graphsim(capsys):
    """Runs the command in this process, and gives its status, stdout and stderr."""

    def graphsim(*arguments):
        status = cli.run(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return graphsim
