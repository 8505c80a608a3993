"""How a column of times is read, and cut into periods."""

from datetime import datetime, timedelta

import pandas
import polars
import pyarrow
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.io.tables import delimited

from ..graphs import edges_of

MOMENTS = [datetime(2021, 3, 12, 9, 30), datetime(2021, 3, 12, 21, 5), datetime(2021, 3, 14, 13, 0)]
DAYS = (["2021-03-12", "2021-03-13", "2021-03-14"], [2, 0, 1])


@pytest.fixture(params=["by line", "arrow"])
def parser(request, monkeypatch):
    if request.param == "arrow":
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 1)


def timed(times, name="time"):
    return f"source\ttarget\t{name}\n" + "".join(
        f"a\tb{at}\t{time}\n" for at, time in enumerate(times)
    )


def summary(snapshots):
    return snapshots.names, [graph.n_edges for graph in snapshots]


@pytest.mark.parametrize(
    "format",
    [
        *("%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y.%m.%d"),
        *("%d/%m/%Y", "%m/%d/%Y %H:%M", "%d-%m-%y %H:%M:%S", "%d.%m.%Y", "%m/%d/%Y %I:%M %p"),
        *(
            "%d %b %Y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%a, %d %b %Y %H:%M:%S +0000",
            "%a %b %d %H:%M:%S +0000 %Y",
        ),
    ],
)
def test_dates_as_people_write_them(format, write, parser):
    path = write(timed(moment.strftime(format) for moment in MOMENTS))
    assert summary(gs.read_snapshots(path)) == DAYS
    assert summary(gs.read_snapshots(path, time_format=format)) == DAYS
    for start in ("2021-03-13", datetime(2021, 3, 13).strftime(format)):
        assert summary(gs.read_snapshots(path, start=start)) == (DAYS[0][1:], [0, 1])


def test_a_date_and_a_time_of_day_in_two_columns(write):
    path = write(timed((moment.strftime("%d/%m/%Y\t%H:%M") for moment in MOMENTS), "date\ttime"))
    assert summary(gs.read_snapshots(path, "12h"))[1] == [1, 1, 0, 0, 1]


def test_the_order_of_day_and_month_is_never_guessed(write, parser):
    path = write(timed(["01/02/2021", "03/02/2021"]))
    with pytest.raises(gs.InputError, match=r"line 2: .* time_format='%d/%m/%Y' or '%m/%d/%Y'"):
        gs.read_snapshots(path)
    assert gs.read_snapshots(path, time_format="%d/%m/%Y").names[-1] == "2021-02-03"
    assert gs.read_snapshots(path, time_format="%m/%d/%Y").names[-1] == "2021-03-02"
    with pytest.raises(gs.InputError, match="line 3: '31/02/2021'"):
        gs.read_snapshots(write(timed(["13/02/2021", "31/02/2021"])))


@pytest.mark.parametrize(
    ("times", "name", "options", "names", "counts"),
    [
        (
            [2001, 2003],
            "time",
            {"every": "1y"},
            ["2001-01-01", "2002-01-01", "2003-01-01"],
            [1, 0, 1],
        ),
        ([2001, 2003], "year", {"every": "2y", "start": 2002}, ["2002-01-01"], [1]),
        ([2001, 2003], "year", {"every": 2}, ["2001", "2003"], [1, 1]),
        ([202111, 202201], "month", {"every": "2mo"}, ["2021-11-01", "2022-01-01"], [1, 1]),
        (["2021-11", "2022-01"], "month", {"every": "2mo"}, ["2021-11-01", "2022-01-01"], [1, 1]),
        ([3, 4, 6], "step", {"every": 2, "end": 6}, ["3", "5"], [2, 0]),
        ([1, 1, 3], "day", {}, ["1", "2", "3"], [2, 0, 1]),
        ([44267.4, 44267.9, 44269], "date", {}, *DAYS),
        ([44267.4, 44267.9, 44269], "time", {"time_format": "excel"}, *DAYS),
        ([20210301, 20210302], "date", {"every": "1y", "start": "2021"}, ["2021-01-01"], [2]),
        ([1615541400, 1615726800], "time", {"start": "20210314"}, ["2021-03-14"], [1]),
        ([0, 86_400_000], "time", {"time_format": "ms"}, ["1970-01-01", "1970-01-02"], [1, 1]),
    ],
)
def test_numbers_as_times(times, name, options, names, counts, write):
    assert summary(gs.read_snapshots(write(timed(times, name)), **options)) == (names, counts)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (timed([2001, 2002], "year"), {}, "every='1y'"),
        (timed([1]), {"time_format": "days"}, "time_format is 'days'"),
        (timed(["2021-03-01"]), {"time_format": "%d/%m/%Y"}, "line 2: .* does not fit"),
        (timed([1]), {"window": "long"}, "window is 'long'"),
        ("% sym dynamic\n1 2 +1 5\n", {}, "rows also remove edges"),
        ("*Vertices 2\n*Edges\n1 2\n", {}, "format pajek, but snapshots need a table"),
    ],
)
def test_refusals(content, options, message, write):
    with pytest.raises(gs.InputError, match=message):
        gs.read_snapshots(write(content), **options)


@pytest.mark.parametrize("row", ["{t} a {b}", "a {b} {t}", "a {b} {t} 1", "{t} a {b} x y"])
def test_times_are_found_without_a_header(row, write):
    seconds = [int((moment - datetime(1970, 1, 1)).total_seconds()) for moment in MOMENTS]
    text = "".join(row.format(t=t, b=b) + "\n" for t, b in zip(seconds, "bca"))
    assert summary(gs.read_snapshots(write(text))) == DAYS


def test_an_undirected_row_among_arcs_goes_both_ways(write):
    path = write("Source,Target,Type,Time\na,b,Directed,2021-03-01\nb,c,Undirected,2021-03-01\n")
    assert set(edges_of(gs.read_snapshots(path)[0])) == {("a", "b"), ("b", "c"), ("c", "b")}


@pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
@pytest.mark.parametrize(
    "convert",
    [
        lambda moment: moment,
        datetime.date,
        str,
        "{:%d/%m/%Y}".format,
        lambda moment: int(f"{moment:%Y%m%d}"),
    ],
)
def test_tables_in_memory(make, convert):
    frame = make({"when": list(map(convert, MOMENTS)), "from": list("aaa"), "to": list("bcd")})
    assert summary(gs.read_snapshots(frame, time="when")) == DAYS


def test_an_index_of_times():
    frame = pandas.DataFrame(
        {"u": [1, 1, 1], "v": [2, 3, 4]}, pandas.DatetimeIndex(MOMENTS, tz="UTC")
    )
    assert summary(gs.read_snapshots(frame)) == DAYS
    assert gs.deltacon_timeline(frame).periods == DAYS[0][1:]


@given(
    st.lists(
        st.tuples(st.integers(0, 3), st.integers(4, 6), st.integers(1, 3), st.integers(0, 20)),
        min_size=1,
    ),
    st.integers(1, 5),
    st.integers(1, 9),
    st.sampled_from([None, 3]),
)
def test_windows_against_a_plain_filter(write, rows, every, window, min_weight):
    text = "source,target,weight,time\n" + "".join("{},{},{},{}\n".format(*row) for row in rows)
    snapshots = gs.read_snapshots(
        write(text), every, window=window, min_weight=min_weight, directed=True, start=0
    )
    starts = range(0, max(row[3] for row in rows) + 1, every)
    assert snapshots.names == list(map(str, starts))
    for period, start in enumerate(starts):
        sums = {}
        for a, b, weight, time in rows:
            if start <= time < start + window:
                sums[a, b] = sums.get((a, b), 0) + weight
        assert edges_of(snapshots[period]) == {
            edge: w for edge, w in sums.items() if w >= (min_weight or 0)
        }


def test_windows_of_months(write):
    path = write(timed(["2021-01-31", "2021-02-28", "2021-03-01"]))
    assert summary(gs.read_snapshots(path, "1mo", window="2mo"))[1] == [2, 2, 1]
    assert summary(gs.read_snapshots(path, "1mo", window=timedelta(days=1)))[1] == [0, 0, 1]


@pytest.mark.parametrize("names", ["start,end", "onset,terminus", "valid_from,valid_to"])
def test_an_edge_lasts_from_its_start_to_its_end(names, write):
    path = write(f"source,target,{names}\na,b,2021-05-03,2021-05-06\nb,c,2021-05-04,2021-05-05\n")
    assert summary(gs.read_snapshots(path)) == (
        [f"2021-05-0{n}" for n in range(3, 7)],
        [1, 2, 2, 1],
    )
    assert summary(gs.read_snapshots(path, start="2021-05-05"))[1] == [2, 1]
    assert summary(gs.read_snapshots(path, time=names.split(",")[0]))[1] == [1, 1]
    with pytest.raises(gs.InputError, match=r"line 2: this edge ends.*before it starts"):
        gs.read_snapshots(write(f"source,target,{names}\na,b,2021-05-03,2021-05-01\n"))


def test_a_second_column_of_dates_is_named(write):
    with pytest.warns(gs.GraphsimWarning, match="'paid' as the times, and not column 'sent'"):
        gs.read_snapshots(write("from,to,sent,paid\na,b,2021-05-03,2021-05-04\n"))


def test_days_are_those_of_the_times_own_zone(write, parser):
    # Daylight saving starts between the second and the third.
    clock = ["2024-03-09 08:00", "2024-03-09 23:30", "2024-03-11 00:15"]
    local = pandas.DatetimeIndex(clock, tz="America/Los_Angeles")
    frame = pandas.DataFrame({"source": "a", "target": list("bcd"), "time": local})
    days = (["2024-03-09", "2024-03-10", "2024-03-11"], [2, 0, 1])
    for table in (frame, write(frame.to_csv(index=False))):
        assert summary(gs.read_snapshots(table)) == days
        assert summary(gs.read_snapshots(table, start="2024-03-10T08:00Z")) == (days[0][1:], [0, 1])
    with pytest.warns(gs.GraphsimWarning, match="several zones.*UTC"):
        path = write(timed(["2024-01-08T20:00-08:00", "2024-01-09T12:00+09:00"]))
        assert summary(gs.read_snapshots(path)) == (["2024-01-09"], [2])


def test_a_time_format_finds_its_column(write):
    path = write("a,b,06/01/1998-07:10,-\nb,c,06/01/1998-08:20,-\n")
    assert summary(gs.read_snapshots(path, "1h", time_format="%m/%d/%Y-%H:%M"))[1] == [1, 1]
