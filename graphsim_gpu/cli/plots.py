"""Pictures, drawn without a screen. Names are text, never mathematics."""

import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.types import Float64s, Int64s
from ..measures.table import measure_named
from ..runtime.files import atomic_write, require_writable
from ..workflows.timeline import DistanceTimeline, Timeline
from .streams import note, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf")
_MAX_LABELS = 60
_MAX_LABEL_LENGTH = 30
MAX_CLUSTERED = 5000


def check_plot(path: str | None) -> None:
    """Refuse a picture that could not be drawn, before the work is done in vain."""
    if path is None:
        return
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"--plot is {path!r}; its name must end in {', '.join(_FORMATS)}")
    require_writable(path)
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError("--plot needs matplotlib: pip install matplotlib") from None


@contextmanager
def writing_figure(path: str, size: tuple[float, float]) -> Iterator["Figure"]:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 9}):
        figure = Figure(size, layout="constrained")
        yield figure
        with atomic_write(path) as scratch:
            figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=110)
    note(f"wrote {path}")


def short_label(name: Hashable) -> str:
    return printable(str(name))[-_MAX_LABEL_LENGTH:]


def heat_map(path: str, distances: Float64s, names: Sequence[Hashable], measure: str) -> None:
    """Draw the distances in the order of a clustering, under its dendrogram."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    method = "ward" if measure_named(measure).is_euclidean else "average"
    # At unequal edit costs, the two ways between a pair differ.
    merges = hierarchy.linkage(squareform((distances + distances.T) / 2), method)
    order = hierarchy.leaves_list(merges)
    with writing_figure(path, (8.5, 8)) as figure:
        from matplotlib.collections import LineCollection

        tree, cells = figure.subplots(2, sharex=True, height_ratios=(1, 4))
        lines = _dendrogram(merges, order)
        tree.add_collection(LineCollection(lines, colors="0.25", linewidths=0.9))
        root_height = max(point.height for point in lines[-1])
        tree.set(title=f"{measure}, {method} linkage", ylim=(0, 1.05 * root_height or 1))
        tree.set_axis_off()
        shown = np.ma.masked_array(distances[np.ix_(order, order)], np.eye(len(order), dtype=bool))
        image = cells.imshow(shown, aspect="auto", interpolation="nearest")
        labels = []
        if len(order) <= _MAX_LABELS:
            labels = [short_label(names[graph]) for graph in order]
        cells.set_xticks(range(len(labels)), labels, rotation=90, fontsize=7)
        cells.set_yticks(range(len(labels)), labels, fontsize=7)
        figure.colorbar(image, ax=cells, label="distance", shrink=0.7)


class _Point(NamedTuple):
    x: float
    height: float


def _dendrogram(merges: Float64s, order: Int64s) -> list[list[_Point]]:
    """Return a line for each merge. SciPy's drawing recurses, and so fails on deep trees."""
    cluster_tops = [_Point(float(x), 0.0) for x in np.argsort(order)]
    lines = []
    for left_cluster, right_cluster, height, _ in merges.tolist():
        left = cluster_tops[int(left_cluster)]
        right = cluster_tops[int(right_cluster)]
        lines.append([left, _Point(left.x, height), _Point(right.x, height), right])
        cluster_tops.append(_Point((left.x + right.x) / 2, height))
    return lines


def _dates_or_steps(periods: list[Hashable]) -> np.ndarray:
    """Return the periods as dates, or as step numbers, since snapshots may have any names."""
    if all(re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", str(period)) for period in periods):
        with suppress(ValueError):
            return np.array(list(map(str, periods)), "datetime64[us]")
    return np.arange(1, len(periods) + 1)


def charted(timeline: Timeline | DistanceTimeline) -> tuple[str, Float64s]:
    """Return what a timeline's values are called, and the values."""
    if isinstance(timeline, Timeline):
        return "similarity", timeline.similarities
    return "distance", timeline.distances


def control_chart(path: str, timeline: Timeline | DistanceTimeline) -> None:
    """Draw the values over time, between their limits."""
    times = _dates_or_steps(timeline.periods)
    quantity, values = charted(timeline)
    lower, upper = timeline.lower, timeline.upper
    if quantity == "similarity":
        lower, upper = max(lower, 0), min(upper, 1)
    with writing_figure(path, (9, 3.8)) as figure:
        from matplotlib.dates import ConciseDateFormatter

        axes = figure.subplots()
        axes.plot(times, values, ".-", linewidth=0.6, markersize=3, color="tab:blue")
        axes.axhline(timeline.median, color="0.2", linewidth=1, label="median")
        for limit, label in ((lower, "median ± 3 sigma"), (upper, None)):
            axes.axhline(limit, color="tab:red", linewidth=1, linestyle="--", label=label)
        largest = timeline.ranking[:3]
        label = "most changed: " + ", ".join(str(timeline.periods[step]) for step in largest)
        axes.plot(times[largest], values[largest], "o", mfc="none", color="black", label=label)
        anomalies = timeline.anomalies
        if len(anomalies):
            axes.plot(times[anomalies], values[anomalies], "x", color="tab:red", label="anomalies")
        if times.dtype.kind == "M":
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.set_ylabel(f"{quantity} to the period before")
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
