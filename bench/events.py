"""`find_events` on labelled and simulated series, beside a count of rows, and its speed."""

import csv
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

import graphsim_gpu as gs
from tests import series

from .deltacon import MILLION
from .files import edge_table, graphsim, of_the_command
from .harness import Row, data_file, duration, in_turns, timed, under

SEEDS = range(100, 104)
"""The constants were set on the seeds from 0 to 3."""


def _auc(scores: np.ndarray, is_event: np.ndarray) -> float:
    n_events = is_event.sum()
    ranks = rankdata(scores)[is_event].sum() - n_events * (n_events + 1) / 2
    return ranks / n_events / (~is_event).sum()


def traffic(data: Path | None) -> Iterator[Row]:
    with data_file(data, "traffic/labels.csv").open() as stream:
        labels = list(csv.DictReader(stream))
    is_event = np.array([row["is_event"] == "1" for row in labels])
    path = data_file(data, "traffic/connections.parquet")
    directed = gs.read_snapshots(path, 1, directed=True, repeats="count")
    for case, snapshots in (("`traffic`, no options", path), ("`traffic`, directed", directed)):
        events = gs.find_events(snapshots)
        auc = _auc(events.scores, is_event)
        of_rows = _auc(events.to_frame("periods")["volume"].to_numpy(), is_event)
        yield Row(f"{case}: AUC", f"{auc:.3f}", ">= 0.85", auc >= 0.85, f"rows: {of_rows:.3f}")
        blamed = [
            any(str(node) in labels[step]["main_nodes"].split() for node in nodes[:3])
            for step, nodes in zip(events.flagged, events.nodes)
            if is_event[step]
        ]
        share = np.mean(blamed)
        detail = f"{len(events.flagged)} flagged, {len(blamed)} of them labelled"
        yield Row(f"{case}: blame", f"{share:.0%}", ">= 80%", share >= 0.8, detail)


def planted(data: Path | None) -> Iterator[Row]:
    settings = {"as it is": {}, "growing": {"growth": 0.5}, "half as strong": {"strength": 0.5}}
    for name, options in settings.items():
        found, by_rows, n_false = [], [], 0
        for seed in SEEDS:
            snapshots, truth = series.office(seed, **options)
            events = gs.find_events(snapshots)
            found += series.rightly_blamed(events, truth)
            n_false += len(set(events.flagged.tolist()) - set(truth))
            busiest = np.argsort([-graph.to_scipy().sum() for graph in snapshots])
            by_rows += [hour in busiest[: len(events.flagged)] for hour in truth]
        share = np.mean(found)
        detail = (
            f"of {len(found)}; {n_false} other hours flagged; "
            f"as many of the busiest hours hold {np.mean(by_rows):.0%}"
        )
        yield Row(
            f"Office, {name}: found and blamed", f"{share:.0%}", ">= 90%", share >= 0.9, detail
        )


def false_alarms(data: Path | None) -> Iterator[Row]:
    families = {"office": [series.office(seed, n_events=0)[0] for seed in SEEDS]}
    for shape in series.STEADY_SHAPES:
        sizes = zip((30, 200, 1000, 3000), SEEDS)
        families[shape] = [list(series.steady(shape, size, 300, seed)) for size, seed in sizes]
    for name, runs in families.items():
        rates = {}
        for rate in (0.01, 0.1):
            results = [gs.find_events(snapshots, rate) for snapshots in runs]
            rates[rate] = [len(result.flagged) / result.n_judged for result in results]
        is_met = all(np.mean(shares) <= 2 * rate for rate, shares in rates.items())
        measured = ", ".join(f"{np.mean(shares):.1%}" for shares in rates.values())
        worst = ", ".join(f"{max(shares):.1%}" for shares in rates.values())
        yield Row(
            f"Nothing planted, {name}: at 1%, 10%",
            measured,
            "<= 2%, 20%",
            is_met,
            f"worst series {worst}",
        )


def block_models(data: Path | None) -> Iterator[Row]:
    for name, only_lasting in (("events and changes", False), ("changes only", True)):
        counts = []
        for seed in SEEDS:
            scores = gs.find_events(series.block_models(seed, only_lasting=only_lasting)).scores
            counts.append(int(np.isin(np.argsort(-scores)[:7], series.LAD_CHANGES).sum()))
        yield Row(f"LAD, {name}: in the top 7", str(counts), "all 7", min(counts) == 7)


def weak_labels(data: Path | None) -> Iterator[Row]:
    path = data_file(data, "enron-employees/messages.csv.gz")
    read = partial(gs.read_snapshots, directed=True, repeats="count")
    inputs = {
        f"Enron, every {every}": read(path, every, start="1999-01-04") for every in ("1d", "1w")
    }
    inputs["`senate`"] = read(
        data_file(data, "senate/LegisEdgelist.txt"), 1, source=2, target=3, weight=4, directed=False
    )
    for name, snapshots in inputs.items():
        with warnings.catch_warnings(action="ignore"):  # The senate has only 12 periods.
            events = gs.find_events(snapshots)
        strongest = events.to_frame().nlargest(5, "score")
        detail = "; ".join(strongest["period"] + " " + strongest["what"]) if len(strongest) else ""
        yield Row(name, f"{len(events.flagged)} of {events.n_judged} flagged", detail=detail)


def large_csv(data: Path | None) -> Iterator[Row]:
    import polars

    table = edge_table(MILLION, 10 * MILLION)
    seconds = np.random.default_rng(2).integers(30 * 86_400, size=len(table))
    times = polars.Series((np.datetime64("2026-03-01") + seconds.astype("m8[s]")).astype("M8[ms]"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "timed.csv")
        table.with_columns(time=times.dt.strftime("%Y-%m-%dT%H:%M:%S")).write_csv(path)
        del table, times
        for name, options in (("by day", ["--every=1d"]), ("by hour", ["--every=1h"])):
            calls = [
                partial(graphsim, command, path, "--json", *options)
                for command in ("events", "timeline")
            ]
            mine, chart = map(of_the_command, in_turns(calls, 1))
            n_periods = len(mine.result["periods"])
            detail = (
                f"{duration(mine.seconds)} against {duration(chart.seconds)}; {n_periods} periods"
            )
            ratio = mine.seconds / chart.seconds
            yield under(f"`events`, 10M rows, {name}", ratio, 1.5, "of `timeline`", detail)
            yield under("Its memory", mine.peak_bytes / 1e9, 2, "GB")


def many_periods(data: Path | None) -> Iterator[Row]:
    snapshots = list(series.steady("heavy-tailed", 500, 4000, seed=0))
    few, many = (timed(partial(gs.find_events, snapshots[:count]), 1) for count in (400, 4000))
    detail = f"{duration(many.seconds)} for 4,000 periods of 2,000 rows"
    yield under("Ten times the periods", many.seconds / few.seconds, 12, "times as long", detail)


CASES = [traffic, planted, false_alarms, block_models, weak_labels, large_csv, many_periods]
