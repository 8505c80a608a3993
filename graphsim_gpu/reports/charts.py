"""The charts that results share: values over time, bars, histograms and matrices."""

import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.types import Float64s, Int64s
from .report import Picture
from .text import short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TICK_LABELS = 60
MOST_BARS = 25
_RASTER_FROM = 2000
"""So many marks are drawn as pixels, since each would otherwise be an element of a page."""
_MOST_NAMED_PERIODS = 8


def _dates_or_steps(periods: Sequence[Hashable]) -> np.ndarray | None:
    """Return the periods as dates or as rising numbers, or `None` if they are neither."""
    if all(re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", str(period)) for period in periods):
        with suppress(ValueError):
            return np.array(list(map(str, periods)), "datetime64[us]")
    with suppress(ValueError):
        numbers = np.array(list(map(str, periods)), np.float64)
        if np.all(np.diff(numbers) > 0):
            return numbers
    return None


def time_axis(ax: "Axes", periods: Sequence[Hashable]) -> np.ndarray:
    """Label the x axis with these periods, and return where each lies on it."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    times = _dates_or_steps(periods)
    if times is None:
        ticks = range(0, len(periods), len(periods) // _MOST_NAMED_PERIODS + 1)
        labels = [short_label(periods[tick], 14) for tick in ticks]
        ax.set_xticks(ticks, labels, parse_math=False)
        return np.arange(len(periods))
    if times.dtype.kind == "M":
        locator = AutoDateLocator(minticks=3)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        ax.xaxis.get_major_locator().set_params(integer=bool(np.all(times % 1 == 0)))
    return times


def series(ax: "Axes", times: np.ndarray, values: Float64s) -> None:
    is_long = len(values) >= _RASTER_FROM
    ax.plot(times, values, ".-", linewidth=0.6, markersize=3, color="tab:blue", rasterized=is_long)


def legend_above(ax: "Axes", n_columns: int) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=n_columns, frameon=False)


class Limits(NamedTuple):
    """The lines of a control chart."""

    lower: float
    median: float
    upper: float


def control_chart(
    periods: Sequence[Hashable],
    quantity: str,
    values: Float64s,
    limits: Limits,
    anomalies: Int64s,
    largest: Int64s,
) -> Picture:
    """Draw values over time between their limits. The `largest` changes are ringed and listed."""

    def draw(ax: "Axes") -> None:
        times = time_axis(ax, periods)
        series(ax, times, values)
        ax.axhline(limits.median, color="0.2", linewidth=1, label="median")
        for limit, label in ((limits.lower, "median ± 3 sigma"), (limits.upper, None)):
            ax.axhline(limit, color="tab:red", linewidth=1, linestyle="--", label=label)
        if len(anomalies):
            ax.plot(times[anomalies], values[anomalies], "x", color="tab:red", label="anomalies")
        ring = {"markersize": 9, "mfc": "none", "color": "black"}
        ax.plot(times[largest], values[largest], "o", label="most changed", **ring)
        most_changed = ", ".join(short_label(periods[step]) for step in largest)
        ax.set_xlabel(f"most changed: {most_changed}", parse_math=False)
        ax.set_ylabel(f"{quantity} to the period before")
        legend_above(ax, n_columns=4)

    return Picture(draw, (9, 3.8))


def bars(labels: Sequence[str], values: np.ndarray, quantity: str) -> Picture:
    """Draw a bar for each of the first values, from the top down."""
    shown = values[:MOST_BARS]

    def draw(ax: "Axes") -> None:
        ax.bar_label(ax.barh(range(len(shown)), shown, color="tab:blue"), fmt="%.3g", padding=3)
        names = [short_label(label, 44) for label in labels[: len(shown)]]
        ax.set_yticks(range(len(shown)), names, parse_math=False)
        ax.invert_yaxis()
        ax.margins(x=0.08)
        ax.set_xlabel(quantity)
        if len(shown) < len(values):
            ax.set_title(f"The first {len(shown)} of {len(values):,}", loc="left")

    return Picture(draw, (7, 1.2 + 0.25 * max(len(shown), 2)))


def histogram(
    values: np.ndarray,
    quantity: str,
    noun: str,
    span: tuple[float, float] | None = None,
    marks: Mapping[str, float] | None = None,
    is_logarithmic: bool = False,
) -> Picture:
    """Draw how many `noun` have each value, with a labelled line at each of the `marks`."""

    def draw(ax: "Axes") -> None:
        finite = values[np.isfinite(values)]
        bins: int | Float64s = 20 if len(finite) < 1000 else 50
        if span is None and len(finite) and np.all(finite % 1 == 0) and np.ptp(finite) < 60:
            bins = np.arange(finite.min() - 0.5, finite.max() + 1)
            ax.xaxis.get_major_locator().set_params(integer=True)
        ax.hist(finite, bins, range=span, color="tab:blue", edgecolor="white", linewidth=0.5)
        for label, value in (marks or {}).items():
            ax.axvline(value, color="tab:red", label=label)
        if marks:
            legend_above(ax, len(marks))
        ax.yaxis.get_major_locator().set_params(integer=True)
        if is_logarithmic and len(finite):
            ax.set_yscale("log")
        ax.set(xlabel=quantity, ylabel=noun)

    return Picture(draw, (7, 3.2))


def label_matrix(ax: "Axes", rows: Sequence[str], columns: Sequence[str]) -> None:
    """Name a matrix's rows and columns. Without names, an axis gets no ticks."""
    style = {"fontsize": 7, "parse_math": False}
    ax.set_xticks(range(len(columns)), list(map(short_label, columns)), rotation=90, **style)
    ax.set_yticks(range(len(rows)), list(map(short_label, rows)), **style)


def color_bar(ax: "Axes", image: object, quantity: str) -> None:
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0.15, 0.03, 0.7)), label=quantity)


def matrix(
    values: Float64s, rows: Sequence[str], columns: Sequence[str], quantity: str, title: str
) -> Picture:
    def draw(ax: "Axes") -> None:
        color_bar(ax, ax.imshow(values, aspect="auto", interpolation="nearest"), quantity)
        label_matrix(ax, rows, columns)
        ax.set_title(title, loc="left")

    return Picture(draw, (7.5, 6.5))
