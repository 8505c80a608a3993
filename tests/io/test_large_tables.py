"""The fast ways through a large table must give what the line-by-line parser gives."""

import contextlib
import threading
import warnings

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.compiled.mode import Mode, running
from graphsim_gpu.graph.digests import content_digest
from graphsim_gpu.io.tables import delimited
from graphsim_gpu.io.text import number_table
from graphsim_gpu.runtime import progress

from .test_edgelist import FORMS

DIGITS = st.text("0123456789", min_size=1, max_size=22)
DECIMALS = st.builds(
    "{}{}.{}e{}".format, st.sampled_from(["", "-"]), DIGITS, DIGITS, st.integers(-99, 99)
)
NAMES = st.sampled_from(["1", "2", "30", "-4", "0", "007", "-0", "5000000000", "1.0", "a", "é b"])


@pytest.fixture
def as_if_large(monkeypatch):
    @contextlib.contextmanager
    def as_if_large():
        with monkeypatch.context() as patch, running(Mode.COMPILED):
            patch.setattr(delimited, "ARROW_FROM_BYTES", 1)
            patch.setattr(number_table, "_PIECE_BYTES", 16)
            yield

    return as_if_large


def outcome(read):
    with warnings.catch_warnings(action="ignore"):
        try:
            return read()
        except gs.InputError as error:
            return str(error)


def scanned(texts):
    data = "".join(f"{text}\n" for text in texts).encode()
    return number_table._scan(data, 0, ",", [number_table._REAL])


@given(DECIMALS | st.floats(1e-200, 1e200).map(repr))
@example("9007199254740993.0000000000000000000001")
@example("9007199254740993e-22")
@example("9007199254740991e-23")
@example("0.1000000000000000055511151231257827")
def test_a_decimal_is_pythons_float_or_left_alone(text):
    columns = scanned([text])
    assert columns is None or columns[0].tobytes() == np.float64(float(text)).tobytes()


def test_ordinary_decimals_are_not_left_alone():
    random = np.random.default_rng(0)
    numbers = random.random(20_000) * 10.0 ** random.integers(-30, 12, 20_000)
    for form in ("{!r}", "{:.3f}", "{:.18e}"):
        texts = list(map(form.format, numbers.tolist()))
        assert scanned(texts)[0].tolist() == list(map(float, texts))


def test_two_files_are_parsed_at_the_same_time(write, monkeypatch):
    monkeypatch.setenv("GRAPHSIM_THREADS", "2")
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 1)
    both_have_begun = threading.Barrier(2, timeout=60)
    parse = number_table.number_columns

    def parse_in_company(*arguments):
        both_have_begun.wait()
        return parse(*arguments)

    monkeypatch.setattr(number_table, "number_columns", parse_in_company)
    paths = [write("1,2\n2,3\n3,4\n", name) for name in ("a.csv", "b.csv")]
    assert gs.deltacon(*paths).distance == 0


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_edge_list(form, write, as_if_large):
    path = write(form)
    expected = outcome(lambda: content_digest(gs.read_graph(path)))
    with as_if_large():
        assert outcome(lambda: content_digest(gs.read_graph(path))) == expected


@given(
    st.lists(st.tuples(NAMES, NAMES, st.sampled_from(["1", "2.5", "1e3", "", "x"])), max_size=3),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([2, 3]),
)
def test_an_odd_row_after_the_sample(write, as_if_large, monkeypatch, rows, line_end, width):
    monkeypatch.setattr(number_table, "_SAMPLE_BYTES", 30)
    rows = [("source", "target", "weight"), *[("1", "2", "3")] * 8, *rows]
    path = write(line_end.join(",".join(row[:width]) for row in rows), "edges.csv")
    expected = outcome(lambda: content_digest(gs.read_graph(path)))
    with as_if_large():
        assert outcome(lambda: content_digest(gs.read_graph(path))) == expected


@pytest.mark.parametrize(
    "time",
    [
        "2021-03-0{}",
        "2021/03/0{} 23:59",
        "2021-03-0{}T23:30:00-02:00",
        "2021-03-0{}T00:00:00.123456789Z",
        "2021-03-0{} 10:00:00 UTC",
        "2021-02-2{}9",
    ],
)
def test_iso_times(time, write, as_if_large):
    path = write("source,target,time\n" + "".join(f"a,{n},{time.format(n)}\n" for n in (3, 1, 4)))

    def read():
        snapshots = gs.read_snapshots(path, "6h")
        return snapshots.names, list(map(content_digest, snapshots))

    expected = outcome(read)
    with as_if_large():
        assert outcome(read) == expected


EDGES = st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=6)


@given(EDGES, EDGES, st.sampled_from(["auto", 2]))
def test_two_files_numbered_together(either_way, write, first, second, groups):
    paths = [
        write("source,target\n" + "".join(f"{u},{v}\n" for u, v in edges), name)
        for name, edges in (("a.csv", first), ("b.csv", second))
    ]
    with warnings.catch_warnings(action="ignore"):
        apart = gs.deltacon_changes(*map(gs.read_graph, paths), groups=groups)
        together = gs.deltacon_changes(*paths, groups=groups)
    assert together.distance == pytest.approx(apart.distance, rel=1e-12)
    assert (together.nodes, together.edges) == (apart.nodes, apart.edges)


def test_a_bar_fills_while_files_are_read(write, as_if_large, graphsim, monkeypatch):
    steps_by_bar = {}

    def advance(bar, amount=1, note=""):
        steps_by_bar.setdefault(bar, []).append(amount)

    monkeypatch.setattr(progress.Progress, "advance", advance)
    path = write("".join(f"{node} {node + 1}\n" for node in range(99)))
    with as_if_large():
        assert graphsim("compare", path, path, "--progress")[0] == 0
    steps, *_ = steps_by_bar.values()
    assert sum(steps) == pytest.approx(1)
    assert 0 <= min(steps) < max(steps) < 0.25
