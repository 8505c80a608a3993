"""Tables in Arrow's own file format, also called Feather, come from pandas, Polars and R."""

import pyarrow

from ..options import ReadOptions
from ..source import Source
from ..tables.frames import table_of
from ..tables.table import Table
from ..tables.typed import reporting_arrow_errors
from . import edge_table

OPTIONS = (*edge_table.OPTIONS, "node_label")


@reporting_arrow_errors()
def read(source: Source, options: ReadOptions) -> Table:
    table = pyarrow.ipc.open_file(pyarrow.py_buffer(source.buffer)).read_all()
    table.validate(full=True)
    return table_of(table)
