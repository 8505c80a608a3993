import json
import pickle
import threading
from datetime import datetime, timedelta
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.runtime import files
from graphsim_gpu.workflows.events import ledger, state
from graphsim_gpu.workflows.events.traffic import keys_of_nodes

from .. import series


@pytest.fixture(scope="module")
def office():
    return series.office(seed=7, n_events=12, n_weeks=3)


def days(count=40, burst_at=(30,)):
    graphs = [nx.gnm_random_graph(100, 300, seed=day) for day in range(count)]
    for day in burst_at:
        graphs[day].add_edges_from((7, node) for node in range(40, 100))
    return graphs


def as_rows(graph):
    return "".join(f"{source},{target}\n" for source, target in graph.edges)


def test_planted_events_are_found_blamed_and_named(office):
    snapshots, planted = office
    events = gs.find_events(snapshots)
    assert sum(series.rightly_blamed(events, planted)) >= 11
    assert len(set(events.flagged.tolist()) - set(planted)) <= 0.02 * len(snapshots)
    kinds = dict(zip(events.flagged.tolist(), events.kinds))
    expected = {"scan": "burst out", "ring": "dense group", "rerouting": "burst in"}
    named = [kinds.get(at) == expected[e.kind] for at, e in planted.items() if e.kind in expected]
    assert sum(named) >= len(named) - 1


@pytest.mark.parametrize("shape", series.STEADY_SHAPES)
@pytest.mark.parametrize("rate", [0.01, 0.1])
def test_steady_series_keep_the_rate(shape, rate):
    events = gs.find_events(series.steady(shape, 150, 300, seed=7), rate)
    assert len(events.flagged) <= 2 * rate * 300


def test_changes_of_structure_lead():
    events = gs.find_events(series.block_models(seed=7))
    assert sorted(np.argsort(-events.scores)[:7]) == list(series.LAD_CHANGES)


def test_a_lasting_change_is_flagged_where_it_begins():
    events = gs.find_events(days(60, burst_at=range(30, 60)))
    assert (events.flagged.tolist(), events.nodes) == ([30], [[7]])


def test_a_period_is_judged_by_its_past_alone(office):
    snapshots, _ = office
    whole, part = gs.find_events(snapshots), gs.find_events(snapshots[:250])
    assert np.array_equal(whole.scores[:250], part.scores)


def test_culprits_show_what_they_did():
    graphs = days(35)
    events = gs.find_events(graphs)
    (row,) = events.to_frame("culprits").to_dict("records")
    assert (row["period"], row["node"], row["weight"]) == (30, 7, graphs[30].degree[7])
    usual = np.mean([graph.degree[7] for graph in graphs[:30]])
    assert row["usual_weight"] == pytest.approx(usual, rel=0.2)
    assert f"7 had {graphs[30].degree[7]}" in events._repr_html_()
    assert (
        pickle.loads(pickle.dumps(events)).to_frame("culprits").equals(events.to_frame("culprits"))
    )


@settings(max_examples=10)
@given(st.randoms(use_true_random=False), st.sampled_from([1e-6, 0.5, 1e9]), st.integers(0, 3))
def test_order_unit_and_empty_periods_play_no_part(random, unit, n_empty):
    graphs = days(12, burst_at=[10])
    changed = [nx.empty_graph(3)] * n_empty
    for graph in graphs:
        edges = random.sample(list(graph.edges), graph.number_of_edges())
        changed.append(nx.Graph([(b, a, {"weight": unit}) for a, b in edges]))
    with pytest.warns(gs.GraphsimWarning, match="too short"):
        scores = [gs.find_events(one).scores for one in (graphs, changed)]
    assert scores[0][10] > 2
    assert scores[1][n_empty:] == pytest.approx(scores[0])


def test_bad_series():
    with pytest.warns(gs.GraphsimWarning, match="too short: none of 5 periods"):
        assert "No period was judged" in gs.find_events(days(5, ()))._repr_html_()
    with pytest.raises(gs.InputError, match="snapshot 1 is directed, but"):
        gs.find_events([nx.path_graph(3), nx.path_graph(3, nx.DiGraph)])
    with pytest.raises(gs.InputError, match="no snapshots"):
        gs.find_events([])
    with pytest.raises(gs.InputTypeError, match="use Monitor"):
        gs.find_events(nx.path_graph(3))
    with pytest.raises(gs.InputError, match="false_alarms is 5"):
        gs.Monitor(5)


def test_a_monitor_gives_the_same_events_across_saves(office, tmp_path):
    snapshots, _ = office
    monitor = gs.Monitor()
    found = []
    for hour, graph in enumerate(snapshots):
        if hour % 37 == 0:
            monitor.save(tmp_path / "state")
            monitor = pickle.loads(pickle.dumps(gs.Monitor.load(tmp_path / "state")))
        if event := monitor.update(graph):
            found.append((event.period, event.score, event.kind, event.nodes))
    events = gs.find_events(snapshots)
    scores = events.scores[events.flagged]
    assert found == list(zip(events.flagged, scores, events.kinds, events.nodes))
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


def test_the_state_is_bounded_though_nodes_are_ever_new(monkeypatch):
    monkeypatch.setattr(ledger, "_LEAST_ROOM", 1)
    random = np.random.default_rng(0)
    monitor = gs.Monitor()
    sizes = []
    for period in range(300):
        monitor.update(series.graph_of(*random.integers(200, size=(2, 300)) + 200 * period))
        sizes.append(len(pickle.dumps(monitor)))
    assert max(sizes[200:]) < 1.05 * max(sizes[:100])


def test_a_snapshot_given_twice_is_noticed():
    first, second = days(2, ())
    monitor = gs.Monitor()
    monitor.update(first, "new")
    monitor.update(second, "new")
    with pytest.warns(gs.GraphsimWarning, match="given before"):
        monitor.update(first, "new")
    with pytest.warns(gs.GraphsimWarning, match="counted as a new period"):
        monitor.update(second, "2026-03-02")
    with pytest.warns(gs.GraphsimWarning, match="not later"):
        monitor.update(nx.path_graph(3), "2026-03-01")
    assert repr(monitor) == "Monitor(false_alarms=0.01, 3 periods)"


@pytest.fixture
def saved(tmp_path):
    monitor = gs.Monitor()
    for graph in days(30, ()):
        monitor.update(graph)
    monitor.save(tmp_path / "state")
    return tmp_path / "state"


def test_damage_is_an_error_or_harmless(saved):
    whole = saved.read_bytes()
    content = pickle.dumps(gs.Monitor.load(saved))
    for place in [*range(0, len(whole), 499), *range(len(whole) - 300, len(whole))]:
        flipped = whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]
        for data in (whole[:place], flipped):
            saved.write_bytes(data)
            try:
                assert pickle.dumps(gs.Monitor.load(saved)) == content
            except gs.InputError as error:
                assert "damaged" in str(error)


def test_a_newer_state_is_refused(saved, monkeypatch):
    monkeypatch.setattr(state, "_VERSION", 0)
    with pytest.raises(gs.InputError, match="newer"):
        gs.Monitor.load(saved)


def test_version_1_opens_whole():
    monitor = gs.Monitor.load(Path(__file__).parents[1] / "release/monitor-1.state")
    assert repr(monitor) == "Monitor(false_alarms=0.02, 12 periods)"
    star = nx.compose(nx.cycle_graph(40), nx.star_graph(39))
    event = monitor.update(star)
    assert (event.period, event.nodes) == (12, [0])
    assert 2 <= event.to_frame()["usual_weight"][0] < 4  # Its old share of up to twice the volume.


def test_a_failed_save_loses_nothing_and_leftovers_go(saved, monkeypatch):
    before = saved.read_bytes()
    stale = saved.with_name(f".state.{'a' * 16}.tmp")
    stale.touch()

    def fail(descriptor):
        raise OSError("full")

    monkeypatch.setattr(files.os, "fsync", fail)
    with pytest.raises(gs.FileError):
        gs.Monitor().save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_writers_take_turns(saved, monkeypatch):
    before = saved.read_bytes()
    writer = threading.Thread(target=gs.Monitor().save, args=[saved])
    with state.holding(saved):
        writer.start()
        writer.join(0.2)
        assert saved.read_bytes() == before
    writer.join()
    assert repr(gs.Monitor.load(saved)).endswith("0 periods)")
    monkeypatch.setattr(state, "_PATIENCE_SECONDS", 0)
    with state.holding(saved), pytest.raises(gs.FileError, match="another thread"):
        gs.Monitor().save(saved)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "days").mkdir()
    for day, graph in enumerate(days()):
        (tmp_path / f"days/day{day}.csv").write_text("source,target\n" + as_rows(graph))
    return tmp_path / "days"


@pytest.fixture
def table(write):
    rows = (
        f"{datetime(2026, 3, 1, 9) + timedelta(day, minutes=a)},{a},{b}\n"
        for day, graph in enumerate(days())
        for a, b in graph.edges
    )
    return write("time,source,target\n" + "".join(rows), "timed.csv")


def test_all_inputs_agree(graphsim, folder, table, tmp_path):
    expected = gs.find_events(days())
    paths = [folder / f"day{day}.csv" for day in range(40)]
    for source in (folder, table, paths):
        assert np.array_equal(gs.find_events(source).scores, expected.scores)
    for arguments in ([folder], [table], paths):
        status, out, _ = graphsim("events", *arguments, "--json")
        assert (status, json.loads(out)["scores"]) == (0, expected.scores.tolist())
    outputs = [
        f"--{flag}={tmp_path / name}" for flag, name in (("html", "e.html"), ("out", "e.csv"))
    ]
    assert "2026-03-31" in graphsim("events", table, *outputs)[1]
    assert "2026-03-31" in (tmp_path / "e.csv").read_text()
    assert "<svg" in (page := (tmp_path / "e.html").read_text()) or "<img" in page


def test_timeline_takes_a_folder_or_files(graphsim, folder):
    expected = gs.deltacon_timeline(days()).similarities
    assert gs.deltacon_timeline(folder).similarities == pytest.approx(expected)
    assert json.loads(graphsim("timeline", folder, "--json")[1])["periods"][9] == "day10"
    _, _, err = graphsim("timeline", *sorted(folder.iterdir()))
    assert "not the order of their numbers" in err
    assert "drop --every" in graphsim("timeline", folder, "--every=1w")[2]


def test_cron(graphsim, folder, tmp_path):
    flag = f"--state={tmp_path / 'state'}"
    statuses = [graphsim("events", flag, folder / f"day{day}.csv")[0] for day in range(33)]
    assert statuses == [0] * 30 + [1, 0, 0]
    before = (tmp_path / "state").read_bytes()
    status, _, err = graphsim("events", flag, folder / "day30.csv")
    assert (status, "it was an event then" in err) == (0, True)
    assert graphsim("events", flag, folder / "day33.csv", "--false-alarms=0.1")[0] == 2
    assert graphsim("events", flag, folder / "day33.csv", "--directed")[0] == 2
    assert (tmp_path / "state").read_bytes() == before
    (tmp_path / "state").write_bytes(before[:100])
    assert graphsim("events", flag, folder / "day33.csv")[0] == 2


def test_a_state_begins_with_a_table(graphsim, table, tmp_path):
    arguments = ["events", f"--state={tmp_path / 'state'}", table, "--every=1d"]
    assert graphsim(*arguments, "--end=2026-03-20")[0] == 0
    status, out, _ = graphsim(*arguments, "--json")
    assert status == 1
    assert json.loads(out)["scores"] == gs.find_events(days()).scores[19:].tolist()


def test_a_ledger_is_a_dictionary():
    random = np.random.default_rng(0)
    all_keys = np.sort(random.integers(2**64, size=4000, dtype=np.uint64))
    all_keys[:20] = np.arange(20)  # These share their leading bits.
    book, expected = ledger.Ledger.empty(2), np.zeros((2, 4000))
    for count in [3000, *[60] * 200]:
        chosen = np.sort(random.choice(4000, count, replace=False))
        places, sums = book.look_up(all_keys[chosen])
        assert np.array_equal(sums, expected[:, chosen])
        amounts = random.random((2, count))
        book.add(places, amounts)
        expected[:, chosen] += amounts


def test_texts_of_one_checksum_stay_apart():
    keys = keys_of_nodes(np.array(["plumless", "buckeroo", "7"], object))
    assert keys[0] != keys[1]
    assert keys[2] == keys_of_nodes(np.array([7]))[0]
