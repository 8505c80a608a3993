import importlib.util
import os

# Spinning BLAS and OpenMP threads starve parallel test workers. Our own pool keeps two threads.
os.environ.update(OMP_NUM_THREADS="1", GRAPHSIM_THREADS="2")
os.environ.pop("GRAPHSIM_BACKEND", None)

import pytest
from hypothesis import HealthCheck, settings

from graphsim_gpu import cli
from graphsim_gpu.compiled.mode import Mode, running
from graphsim_gpu.measures.deltacon import dense

from .emulator.program import why_unavailable

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("GRAPHSIM_TEST_EXAMPLES", "20")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--backends",
        default="scipy,numba,torch@cpu",
        help="what the `on` fixture runs on, as name or name@device",
    )
    parser.addoption(
        "--emulate",
        metavar="SANITIZER,ORDER",
        help="run the cupy backend on the emulator: address, thread or none; forward or backward",
    )


def pytest_configure(config):
    if not config.getoption("emulate"):
        return
    sanitizer, order = config.getoption("emulate").split(",")
    config.option.backends = "cupy"
    has_cupy = importlib.util.find_spec("cupy") is not None
    config.cannot_emulate = why_unavailable(sanitizer) if has_cupy else "CuPy is not installed"
    if not config.cannot_emulate:
        from graphsim_gpu.backends import choice

        from .emulator import standin

        standin.install(sanitizer, order == "backward")
        # The stand-in is no faster than a CPU, and a few blocks already make kernels stride.
        # The tests that need a large grid ask for it.
        importlib.import_module(
            "graphsim_gpu.backends.cupy_backend.launch"
        )._BLOCKS_PER_MULTIPROCESSOR = 2
        choice._NO_GPU_UNDER = float("inf")


def pytest_collection_modifyitems(config, items):
    """With cupy, only what uses it runs; without, its own tests do not."""
    with_cupy, emulated = "cupy" in config.getoption("backends"), config.getoption("emulate")

    def wanted(item):
        if emulated and emulated.startswith("thread") and item.get_closest_marker("no_new_races"):
            return False
        if item.path.name == "test_cupy.py":
            return with_cupy and (emulated or "card" not in item.fixturenames)
        too_large = emulated and item.get_closest_marker("large")
        return not with_cupy or ("on" in item.fixturenames and not too_large)

    items[:] = filter(wanted, items)
    for item in items if emulated and config.cannot_emulate else ():
        item.add_marker(pytest.mark.skip(reason=config.cannot_emulate))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"a skip is a failure in CI: {report.longrepr}"
    return report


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


@pytest.fixture(params=[Mode.PLAIN, Mode.COMPILED], ids=["arrays", "kernels"])
def either_way(request):
    """Reads and converts once as small input is, and once with the kernels for large input."""
    with running(request.param):
        yield


@pytest.fixture
def write(tmp_path):
    def write(content, name="graph.txt"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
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
