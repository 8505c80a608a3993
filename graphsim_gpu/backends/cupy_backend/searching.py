"""Multiset overlaps and the smallest values of rows, by `overlap.cu` and `ranking.cu`."""

from ...core.devices import Array, device_of, to_host
from ...core.ranking import Ranking
from ...core.segments import chunk_ranges
from ...core.sparse import Csr
from .launch import BLOCK, Launcher, c_type, divide_up

_VISITS_PER_SECOND = 2e7
"""One block makes so many visits in a second, each of them an atomic addition."""
_MOST_PLACES = 64
_MOST_READS_OF_A_BLOCK = 2**23


def overlap(launcher: Launcher, queries: Csr, index: Csr, n_items: int) -> Array:
    device = index.device
    out = device.zeros((queries.n_rows, n_items), "int32")
    queries = queries.to_device(device)
    # An entry of a query visits each item at most once.
    most_visits = int(launcher.launch_seconds * launcher.resident_blocks * _VISITS_PER_SECOND)
    for start, stop in chunk_ranges(queries.n_entries, most_visits // max(n_items, 1)):
        # Few queries against many items still fill the card, if each list is cut into slices.
        n_blocks = launcher.blocks_for((stop - start) * max(n_items, BLOCK))
        launcher.launch(
            "overlap",
            ("int",),
            n_blocks,
            query_indptr=queries.indptr,
            tokens=queries.indices,
            query_counts=queries.values,
            n_queries=queries.n_rows,
            item_indptr=index.indptr,
            items=index.indices,
            item_counts=index.values,
            n_items=n_items,
            first_entry=start,
            last_entry=stop,
            n_slices=divide_up(n_blocks, stop - start),
            out=out,
        )
    return out


def beats_sorting(width: int, count: int) -> bool:
    """Tell whether `smallest` suits rows of this width. It passes over each `count` times."""
    return count <= _MOST_PLACES and count * width <= _MOST_READS_OF_A_BLOCK


def smallest(launcher: Launcher, values: Array, count: int) -> Ranking:
    device = device_of(values)
    n_rows, width = values.shape
    count = min(count, width)
    columns = device.empty((n_rows, count), "int64")
    launcher.launch(
        "smallest",
        (c_type(values),),
        launcher.blocks_for(n_rows * BLOCK),
        values=values,
        n_rows=n_rows,
        width=width,
        count=count,
        columns=columns,
    )
    return Ranking(to_host(columns), to_host(values[device.arange(n_rows)[:, None], columns]))
