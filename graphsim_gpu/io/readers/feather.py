"""Tables in Arrow's own file format, also called Feather, as pandas, Polars and R write them."""

from contextlib import suppress

import pyarrow

from ...graph.graph import Graph
from ...graph.graphset import GraphSet
from ...graph.stored import layout
from ..edge_list import EdgeList
from ..frames import Frame, frame_of
from ..options import ReadOptions
from ..source import Source
from ..text.time_column import Timing
from . import typed_table

OPTIONS = typed_table.OPTIONS


def _open(source: Source) -> pyarrow.ipc.RecordBatchFileReader:
    data = source.data if source.mapped is None else source.mapped.data
    return pyarrow.ipc.open_file(pyarrow.py_buffer(data))


def is_plain_table(source: Source) -> bool:
    """As opposed to stored graphs, whose own reader also reports any damage."""
    with suppress(pyarrow.ArrowException, OSError, ValueError):
        schema = _open(source).schema
        is_ours = layout.VERSION_KEY in (schema.metadata or {}) or "indptr" in schema.names
        return not is_ours
    return False


def _frame_in(source: Source) -> Frame:
    table = _open(source).read_all()
    table.validate(full=True)
    return frame_of(table)


def read(source: Source, options: ReadOptions) -> EdgeList | Graph | GraphSet:
    with typed_table.reporting_arrow_errors():
        return typed_table.read_frame(_frame_in(source), options, source.stem)


def read_timed(source: Source, options: ReadOptions, timing: Timing) -> EdgeList:
    with typed_table.reporting_arrow_errors():
        return typed_table.read_timed_frame(_frame_in(source), options, timing)
