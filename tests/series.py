"""Simulated series of snapshots with known events. The benchmarks use them too."""

from typing import NamedTuple

import numpy as np

import graphsim_gpu as gs

KINDS = ("scan", "flood", "ring", "rerouting")
LAD_CHANGES = (16, 31, 61, 76, 91, 106, 136)


class Planted(NamedTuple):
    kind: str
    culprits: list


def graph_of(sources, targets, directed=True):
    return gs.Graph.from_edges(sources, targets, np.ones(len(sources)), directed=directed)


def _rhythm(hour):
    daily = 0.03 + np.exp(-(((hour % 24 - 13) / 3.5) ** 2))
    return daily * (0.15 if hour // 24 % 7 > 4 else 1)


def _with_event(kind, sources, targets, n_nodes, strength, random):
    culprits = random.choice(n_nodes, 8, replace=False)
    if kind == "rerouting":  # The same rows, of which a share goes through one node.
        targets = np.where(random.random(len(targets)) < 0.2 * strength, culprits[0], targets)
        return sources, targets, culprits[:1]
    if kind == "scan":
        more = np.full(int(40 * strength), culprits[0]), random.choice(n_nodes, int(40 * strength))
    elif kind == "flood":
        more = np.repeat(culprits[:2, None], int(100 * strength), axis=1)
    else:
        more = np.tile(culprits[np.array(np.triu_indices(8, 1))], max(1, int(2 * strength)))
    n_culprits = {"scan": 1, "flood": 2, "ring": 8}[kind]
    return np.append(sources, more[0]), np.append(targets, more[1]), culprits[:n_culprits]


def office(seed, n_events=16, n_nodes=200, peak_rows=1000, n_weeks=4, growth=0.0, strength=1.0):
    """Hours with a daily and a weekly rhythm, in which each node has a few usual partners."""
    random = np.random.default_rng(seed)
    activity = random.lognormal(sigma=0.8, size=n_nodes)
    partners = random.choice(n_nodes, (n_nodes, 10), p=activity / activity.sum())
    n_hours = 168 * n_weeks
    busy = [hour for hour in range(168, n_hours, 2) if _rhythm(hour) > 0.35]
    kind_at = dict(zip(random.choice(busy, n_events, replace=False).tolist(), KINDS * n_events))
    snapshots, planted = [], {}
    for hour in range(n_hours):
        n_present = int(n_nodes * (1 - growth * (1 - hour / n_hours)))
        rate = peak_rows * _rhythm(hour) * random.lognormal(sigma=0.1) * n_present / n_nodes
        shares = activity[:n_present] / activity[:n_present].sum()
        sources = random.choice(n_present, random.poisson(rate), p=shares)
        targets = partners[sources, np.minimum(random.geometric(0.3, len(sources)) - 1, 9)]
        is_stray = (random.random(len(sources)) < 0.05) | (targets >= n_present)
        targets = np.where(is_stray, random.integers(n_present, size=len(sources)), targets)
        if hour in kind_at:
            event = _with_event(kind_at[hour], sources, targets, n_present, strength, random)
            sources, targets, culprits = event
            planted[hour] = Planted(kind_at[hour], culprits.tolist())
        snapshots.append(graph_of(sources, targets))
    return snapshots, planted


def steady(shape, n_nodes, n_periods, seed):
    """Periods of one shape, in which nothing happens."""
    random = np.random.default_rng(seed)
    n_rows = 4 * n_nodes
    tail = 1 / np.arange(1, n_nodes + 1) ** 0.8
    kept = random.integers(n_nodes, size=(2, n_rows))
    for period in range(n_periods):
        if shape == "uniform":
            yield gs.Graph.from_edges(*random.integers(n_nodes, size=(2, n_rows)))
        elif shape == "heavy-tailed":
            yield graph_of(*random.choice(n_nodes, (2, n_rows), p=tail / tail.sum()))
        elif shape == "churning":  # One graph, of whose edges 3% are replaced in each period.
            lost = random.random(n_rows) < 0.03
            kept[:, lost] = random.integers(n_nodes, size=(2, lost.sum()))
            yield gs.Graph.from_edges(*kept)
        elif shape == "weighted":
            yield gs.Graph.from_edges(*kept, 1e-3 * random.lognormal(sigma=0.7, size=n_rows))
        elif shape == "moody":  # Each node's activity varies from period to period.
            moods = random.lognormal(sigma=0.7, size=n_nodes)
            rows = np.repeat(np.arange(n_rows), random.poisson(moods[kept[0]]))
            yield graph_of(*kept[:, rows])
        elif shape == "growing":
            size = int(n_nodes * (0.3 + period / n_periods))
            yield graph_of(*random.integers(size, size=(2, 4 * size)))
        elif shape == "sparse":
            yield graph_of(*random.integers(n_nodes, size=(2, random.poisson(3))))
        else:
            assert shape == "weekly"  # Days, with other edges at weekends, and a weekly report.
            ends = kept[:, : n_rows // 4] if period % 7 > 4 else kept[:, n_rows // 4 :]
            ends = np.repeat(ends, random.poisson(1, ends.shape[1]), axis=1)
            report = np.array([np.zeros(n_nodes, int), np.arange(n_nodes)])
            yield graph_of(*(np.hstack([ends, report]) if period % 7 == 2 else ends))


STEADY_SHAPES = (
    "uniform",
    "heavy-tailed",
    "churning",
    "weighted",
    "moody",
    "growing",
    "sparse",
    "weekly",
)


def block_models(seed, n_nodes=500, only_lasting=False):
    """LAD's series (Huang and others, 2020): 151 periods, each drawn afresh."""
    random = np.random.default_rng(seed)
    lasting = dict(zip(LAD_CHANGES, (10, 2, 4) * 3)) if only_lasting else {31: 10, 76: 2, 106: 4}
    n_blocks = 4
    rows, columns = np.triu_indices(n_nodes, 1)
    for period in range(151):
        n_blocks = lasting.get(period, n_blocks)
        between = 0.15 if period in LAD_CHANGES and period not in lasting else 0.05
        is_inside = rows * n_blocks // n_nodes == columns * n_blocks // n_nodes
        is_edge = random.random(len(rows)) < np.where(is_inside, 0.25, between)
        yield gs.Graph.from_edges(rows[is_edge], columns[is_edge], nodes=n_nodes)


def rightly_blamed(events, planted):
    """For each planted event, whether it is flagged with a culprit among its first three nodes."""
    blamed = dict(zip(events.flagged.tolist(), events.nodes))
    return [bool(set(blamed.get(hour, [])[:3]) & set(e.culprits)) for hour, e in planted.items()]
