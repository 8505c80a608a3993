"""Every result gives a table, a page and, where one helps, a picture."""

import dataclasses
import pickle
import subprocess
import sys
import tracemalloc
from html import escape

import networkx as nx
import numpy as np
import polars
import pyarrow
import pytest
from matplotlib.figure import Figure

import graphsim_gpu as gs

from ..release.test_releases import RELEASES
from .samples import HOSTILE, RESULTS, WITHOUT_NAMES

each_result = pytest.mark.parametrize("name", RESULTS)


@each_result
def test_one_table_for_pandas_polars_and_arrow(name):
    result = RESULTS[name]()
    frame = result.to_frame()
    if isinstance(result, list):  # Both libraries would take it for a list of rows or columns.
        result = pyarrow.RecordBatchReader.from_stream(result).read_all()
    assert len(frame) == len(polars.DataFrame(result)) > 0
    assert list(frame.columns) == pyarrow.table(result).column_names
    if name not in (*WITHOUT_NAMES, "edits"):
        assert set(HOSTILE) & set(frame.to_numpy().ravel().tolist())


@each_result
def test_a_page_is_whole_and_its_names_are_text(name, tmp_path):
    result = RESULTS[name]()
    result.to_html(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert f"graphsim-gpu {gs.__version__}" in page and "backend=auto" in page
    assert ("<svg" in page) == (name not in WITHOUT_NAMES)
    for text in (page, result._repr_html_()):
        assert not any(sign in text for sign in ("<script", "<img", "http:", "https:"))
    assert (escape(HOSTILE[2]) in page) == (name not in WITHOUT_NAMES)


@pytest.mark.parametrize("name", [name for name in RESULTS if name not in WITHOUT_NAMES])
def test_a_result_draws_into_any_axes(name):
    result = RESULTS[name]()
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert result.plot(ax=right) is right
    assert not left.has_data() and (right.has_data() or right.child_axes)
    figure.draw_without_rendering()  # A name taken for mathematics would fail here.
    result.plot().figure.canvas.draw()


@each_result
def test_a_pickled_result_keeps_its_names_and_hides_them_from_its_fields(name):
    result = RESULTS[name]()
    opened = pickle.loads(pickle.dumps(result))
    assert opened == result and opened._repr_html_() == result._repr_html_()
    if dataclasses.is_dataclass(result):
        assert list(vars(result)) == [field.name for field in dataclasses.fields(result)]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_results_of_earlier_releases_show_themselves(release, tmp_path):
    opened = (pickle.loads(path.read_bytes()) for path in release.glob("*.pickle"))
    results = [result for result in opened if hasattr(result, "to_frame")]
    assert len(results) >= 7
    for result in results:
        assert len(result.to_frame().columns) and "<p" in result._repr_html_()


def test_tables_have_the_right_names():
    graphs = gs.GraphSet([nx.path_graph(4), nx.cycle_graph(4), nx.star_graph(3)], ["p", "c", "s"])
    found = gs.nearest(graphs[["c"]], graphs, measure="ged", top=2).to_frame()
    assert found.to_numpy().tolist() == [["c", 1, "c", 0], ["c", 2, "p", 1]]
    a, b = nx.path_graph("abc"), nx.star_graph("xyz")
    nodes = gs.ned_nearest(a, b, nodes_a=["b"], nodes_b=["z", "x"], top=1).to_frame()
    assert nodes.to_numpy().tolist() == [["b", 1, "x", 0]]
    matched = gs.neighbor_matching(a, b, damping=0.1).to_frame().set_index("node")
    assert matched.loc["b"].tolist() == ["x", 1.0]
    pairs = gs.linear_assignment([[[1, 0], [0, 1]], [[5], [4]]]).to_frame()
    assert pairs.to_numpy().tolist() == [[0, 0, 1], [0, 1, 0], [1, 1, 0]]
    with pytest.raises(gs.InputError, match=r"edges.*nodes.*regions"):
        RESULTS["changes"]().to_frame("region")


def test_names_that_arrow_has_no_type_for_become_text():
    grid = nx.grid_2d_graph(2, 2)
    grid.add_edge((0, 0), "tail")
    result = gs.align(grid, grid)
    assert (0, 1) in result.to_frame()["node"].tolist()
    assert "(0, 1)" in pyarrow.table(result)["node"].to_pylist()


def test_a_large_result_shows_its_head_and_makes_no_object_for_each_row():
    count = 200_000
    found = gs.Nearest(np.arange(count)[:, None] + 1000, np.ones((count, 1)), "scipy")
    found._repr_html_(), found.to_frame(), pyarrow.table(found)  # The imports are then done.
    tracemalloc.start()
    before = sys.getallocatedblocks()
    shown, frame, table = found._repr_html_(), found.to_frame(), pyarrow.table(found)
    n_objects = sys.getallocatedblocks() - before
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(frame) == table.num_rows == count and "10 of 200,000 rows" in shown
    assert len(shown) < 10_000 and n_objects < 5000 and peak < 100 * count


def test_a_missing_extra_is_named_and_a_page_does_without_it(tmp_path):
    code = f"""
import sys
sys.modules["pandas"] = sys.modules["matplotlib"] = None
import networkx as nx, graphsim_gpu as gs
changes = gs.deltacon_changes(nx.path_graph(4), nx.cycle_graph(4))
changes.to_html({str(tmp_path / "r.html")!r})
for call in (changes.to_frame, changes.plot):
    try:
        call()
    except gs.InputError as error:
        print(error)
"""
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "extra 'pandas'" in said and "extra 'plot'" in said
    assert "needs matplotlib" in (tmp_path / "r.html").read_text()


def test_the_legend_of_an_hourly_timeline_lies_inside_its_picture():
    names = [f"2024-01-01T{hour:02}:00:00" for hour in range(24)]
    snapshots = [nx.complete_graph(9) if hour == 20 else nx.path_graph(9) for hour in range(24)]
    ax = gs.deltacon_timeline(gs.GraphSet(snapshots, names)).plot()
    ax.figure.canvas.draw()
    for corner in ax.get_tightbbox().get_points():
        assert ax.figure.bbox.padded(1).contains(*corner)


def test_steps_between_empty_periods_do_not_set_the_limits():
    day = [nx.gnm_random_graph(30, 60, seed) for seed in range(8)] + [nx.empty_graph(30)] * 16
    line = gs.deltacon_timeline(day * 3)
    assert line.median < 0.5 and set(line.anomalies) <= {23, 47}  # The mornings.
    assert gs.timeline(day * 3, measure="xor").median > 60


def test_spectra_whose_width_depends_on_the_call_are_warned_of():
    graphs = [nx.path_graph(4), nx.path_graph(9)]
    with pytest.warns(gs.GraphsimWarning, match="pass k"):
        gs.embed(graphs, measure="spectral")
    assert gs.embed(graphs, measure="spectral", k=6).shape == (2, 6)
