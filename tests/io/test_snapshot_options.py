"""`repeats`, `bad_times` and `every="auto"`."""

import numpy as np
import pandas as pd
import pytest

import graphsim_gpu as gs

ROWS = "time,source,target,weight\n1,a,b,5\n1,b,a,5\n1,a,b,2\n1,b,c,1\n2,a,b,3\n"


@pytest.mark.parametrize(
    ("options", "weight"),
    [
        ({"weight": None}, 1),
        ({"weight": None, "repeats": "count"}, 3),
        ({"weight": None, "repeats": "count", "directed": True}, 2),
        ({"repeats": "count"}, 12),
    ],
)
def test_repeats(write, options, weight):
    first = gs.read_snapshots(write(ROWS, "rows.csv"), 1, **options)[0]
    assert first.to_scipy()[0, 1] == weight


@pytest.mark.parametrize("n_rows", [6, 40_000])
@pytest.mark.parametrize("bad", ["", "n/a", "nan", "2026-02-31"])
@pytest.mark.parametrize(
    "times",
    [("2026-03-01", "2026-03-02"), ("1772323200", "1772409600"), ("25/03/2026", "26/03/2026")],
)
def test_bad_times_are_skipped_and_counted(write, times, bad, n_rows):
    rows = [f"a,b,{times[row % 2]}\n" for row in range(n_rows)]
    path = write("".join(["source,target,time\n", f"b,c,{bad}\n", *rows, f"a,c,{bad}\n"]), "t.csv")
    with pytest.raises(gs.InputError, match="line 2"):
        gs.read_snapshots(path)
    with pytest.warns(gs.GraphsimWarning, match=f"skipped 2 of {n_rows + 2:,} rows.*line 2"):
        snapshots = gs.read_snapshots(path, bad_times="skip", repeats="count")
    assert [graph.to_scipy().sum() for graph in snapshots] == [n_rows, n_rows]


def test_missing_times_of_a_frame():
    times = pd.to_datetime(["2026-03-01", None, "2026-03-02"])
    frame = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 1], "time": times})
    with pytest.raises(gs.InputError, match="bad_times='skip'"):
        gs.read_snapshots(frame)
    with pytest.warns(gs.GraphsimWarning, match="skipped 1 of 3"):
        assert gs.read_snapshots(frame, bad_times="skip").names == ["2026-03-01", "2026-03-02"]


def test_a_column_of_mostly_bad_times_is_refused(write):
    path = write("source,target,time\na,b,2026-03-01\nb,c,x\nc,a,y\n", "t.csv")
    with pytest.raises(gs.InputError, match="none were skipped"):
        gs.read_snapshots(path, bad_times="skip")


def moments(count, spacing):
    return pd.date_range("2026-03-01", periods=count, freq=spacing)


@pytest.mark.parametrize(
    ("times", "n_periods"),
    [
        (np.repeat(np.arange(50), 3), 50),
        (np.repeat(5 * np.arange(12), 30), 12),
        (np.arange(10_000), 1000),
        (moments(60 * 24, "1h"), 60),
        (moments(10 * 24 * 60, "1min"), 240),
        (moments(3 * 3600, "1s"), 180),
        (moments(50, "6h").repeat(20), 50),
        (moments(30, "7D"), 30),
        (moments(30, "MS"), 30),
        (moments(30, "YS"), 30),
    ],
)
def test_every_auto(times, n_periods):
    frame = pd.DataFrame({"source": 1, "target": 2, "time": times})
    assert len(gs.read_snapshots(frame, "auto")) == n_periods
