"""Reading ten times the data should take about ten times as long, in every form."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import graphsim_gpu as gs

from .harness import Row, data_file, duration, require_close, timed

_FORMS = {
    "clean edge list": ("", "", "{0} {1}\n", ""),
    "CSV with quoted names": ("source,target,weight\n", "", '"n, {0}","n, {1}",1.5\n', ""),
    "runs of spaces, comments": ("", "", "  {0}   {1} \n# note\n", ""),
    "semicolons, decimal commas, bare CR": ("from;to;w;\r", "", "{0};{1};1,5;\r;;;\r", ""),
    "GraphML": (
        "<graphml><graph>",
        '<node id="{0}"/>',
        '<edge source="{0}" target="{1}"/>',
        "</graph></graphml>",
    ),
    "GML": ("graph [\n", "node [ id {0} ]\n", "edge [ source {0} target {1} ]\n", "]"),
    "gSpan": ("t # 0\n", "v {0} C\n", "e {0} {1} 1\n", ""),
}


def growth(data: Path | None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for name, (head, node, edge, tail) in _FORMS.items():
            times, path = [], Path(folder, "graph")
            for count in (100_000, 1_000_000):
                ends = np.random.default_rng(0).integers(count // 10, size=(2, count))
                nodes, edges = (
                    map(node.format, range(count // 10)),
                    map(edge.format, *ends.tolist()),
                )
                path.write_text("".join([head, *nodes, *edges, tail]), newline="")
                times.append(timed(partial(gs.read_graph, path), 2))
                require_close(times[-1].result.n_edges, gs.Graph.from_edges(*ends).n_edges, 0)
            ratio, detail = (
                times[1].seconds / times[0].seconds,
                f"{times[1].seconds:.2f} s for 1M edges",
            )
            yield Row(
                f"Reading 10x the data: {name}", f"{ratio:.1f}x the time", "about 10x", None, detail
            )


def molecules(data: Path | None) -> Iterator[Row]:
    for name in ("aids-42k.gspan.gz", "formats/molecules/first_5K.smi"):
        with warnings.catch_warnings(action="ignore"):  # RDKit rejects a few of them.
            timing = timed(partial(gs.read_graphs, data_file(data, name)), 3)
        yield Row(
            f"Reading {len(timing.result):,} molecules: `{Path(name).name}`",
            duration(timing.seconds),
        )


CASES = [growth, molecules]
