"""A side table says more about nodes or graphs, in a row for each: regions, subjects, properties.

Rows are matched by an id. Where nodes or graphs are only numbered, they may be matched by order.
"""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.errors import InputError, about, listed, reporting_damage, warn
from ..core.types import FilePath, Int64s
from ..graph.endpoints import positions_in
from ..graph.names import Names, is_integer_text, keys_of, name_array, object_array
from .containers import container_in
from .node_lists import columns_in
from .source import ARROW_MAGIC, PARQUET_MAGIC, Source
from .tables.head import read_head
from .text.columns import typed_column
from .text.fields import SPACES
from .text.numbers import is_number

Noun = Literal["node", "graph"]

_SEPARATORS = re.compile(r"[_.\s:-]")
_is_id_heading = re.compile(r"(.*[\W_])?(id|node|name|file|subject)s?", re.I).fullmatch
_is_name_heading = re.compile(r"(.*[\W_])?(name|label|title)s?", re.IGNORECASE).fullmatch


def _typed_columns(source: Source) -> dict[str, np.ndarray]:
    import pyarrow.feather
    import pyarrow.parquet

    read = pyarrow.feather if source.data.startswith(ARROW_MAGIC) else pyarrow.parquet
    with reporting_damage("the table", pyarrow.ArrowException, OSError):
        data = source.data if source.mapped is None else source.mapped.data
        table = read.read_table(pyarrow.BufferReader(data))
    columns = (column.to_numpy() for column in table.columns)
    return {
        name: cells.astype(np.int64) if cells.dtype.kind == "i" else cells
        for name, cells in zip(table.column_names, columns)
    }


def _text_columns(source: Source) -> list[list[str]]:
    """Return a text's columns, any header included. Arrow parses those that have a delimiter."""
    head = read_head(source)
    if head.delimiter == SPACES or not head.lines:
        return columns_in(source)
    import pyarrow.csv

    width = 1 + max(line.text.count(head.delimiter) for line in head.lines)
    as_text = {f"f{column}": pyarrow.string() for column in range(width)}
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(source.utf8[head.lines[0].start :]),
            pyarrow.csv.ReadOptions(autogenerate_column_names=True),
            pyarrow.csv.ParseOptions(delimiter=head.delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=as_text),
        )
    except pyarrow.ArrowInvalid as error:
        raise InputError(f"its rows do not make one table ({str(error)[:200]})") from None
    columns = [list(map(str.strip, column.to_pylist())) for column in table.columns]
    rows = [at for at, cells in enumerate(zip(*columns)) if any(cells)]
    return [[cells[at] for at in rows] for cells in columns if any(cells)]


def _are_numbered(names: Names) -> bool:
    """Tell whether the names only count: from 0 or 1, or as `stack:0`, `stack:1` and so on."""
    if names.dtype == object:
        places = [re.split(r"[:\[]", key)[-1].rstrip("]") for key in keys_of(names)]
        if not all(map(is_integer_text, places)):
            return False
        names = np.array(places).astype(np.int64)
    return len(names) > 0 and names[0] in (0, 1) and bool(np.all(np.diff(names) == 1))


def _rows_by_id(ids: np.ndarray, names: Names, noun: Noun) -> Int64s:
    """Return each name's row, or -1. A graph's id may also be its file, or how its name starts."""
    ids = ids if ids.dtype == np.int64 else ids.astype(object)
    rows = positions_in(ids, names) if len(set(ids.tolist())) == len(ids) else None
    if rows is not None and (noun == "node" or np.all(rows >= 0)):
        return rows
    keys = [str(cell) for cell in ids.tolist()]
    if noun == "graph":
        keys = [re.sub(r"(\.[A-Za-z]\w*)+$", "", key.rpartition("/")[2]) for key in keys]
    row_of = dict(zip(reversed(keys), reversed(range(len(keys)))))

    def row_for(name: str) -> int:
        ends = [found.start() for found in _SEPARATORS.finditer(name)] if noun == "graph" else []
        starts = (name[:end] for end in [len(name), *reversed(ends)])
        return next((row_of[start] for start in starts if start in row_of), -1)

    by_parts = np.array(list(map(row_for, keys_of(names))), np.int64)
    return by_parts if rows is None else np.where(rows >= 0, rows, by_parts)


@dataclass(frozen=True, eq=False)
class SideTable:
    """A table whose rows have been matched to some nodes or graphs.

    Attributes:
        label: What messages call it.
        columns: All but that of the ids.
        names: The nodes or graphs.
        rows: For each of `names`, its row, or -1.
        matched_by: How, in a few words.
    """

    label: str
    columns: dict[str, np.ndarray]
    names: Names
    rows: Int64s
    matched_by: str

    def rows_of(self, wanted: np.ndarray) -> Int64s:
        """Return the row of each of some names, which may repeat, or -1."""
        if wanted.dtype == object:
            row_of = dict(zip(keys_of(self.names), self.rows.tolist()))
            keys = (keys_of(object_array([name]))[0] for name in wanted.tolist())
            return np.fromiter((row_of.get(key, -1) for key in keys), np.int64, len(wanted))
        return np.append(self.rows, -1)[positions_in(self.names, wanted)]

    def column(self, heading: str, flag: str) -> np.ndarray:
        """Return the column that a flag names, whatever its case."""
        folded = {name.casefold(): name for name in self.columns}
        name = heading if heading in self.columns else folded.get(heading.casefold())
        if name is None:
            raise InputError(
                f"{flag} is {heading!r}, but {self.label} has: {listed(self.columns, 30)}"
            )
        return self.columns[name]

    @property
    def name_column(self) -> str | None:
        """Return the column that names the rows: by its heading, or as nearly all cells differ."""
        texts = [name for name, cells in self.columns.items() if cells.dtype == object]
        headed = filter(_is_name_heading, texts)
        varied = (
            name
            for name in texts
            if len(set(sample := self.columns[name][:1000].tolist())) > 0.6 * len(sample)
        )
        return next(headed, None) or next(varied, None)


def _with_header(texts: list[list[str]], names: Names) -> dict[str, np.ndarray]:
    """Return typed columns by their headings. The first row is none if it looks like the rest."""
    first_row = [cells[0] for cells in texts]
    heads_numbers = any(
        not is_number(cells[0]) and typed_column(cells[1:]).dtype != object for cells in texts
    )
    is_named = np.any(positions_in(names, name_array(dict.fromkeys(first_row))) >= 0)
    has_row_for_each = len(texts[0]) == len(names) and _are_numbered(names)
    is_known_heading = any(map(_is_id_heading, first_row)) or any(map(_is_name_heading, first_row))
    if (is_named or has_row_for_each) and not (heads_numbers or is_known_heading):
        first_row = [f"column {at + 1}" for at in range(len(texts))] if len(texts) > 1 else ["name"]
    else:
        texts = [cells[1:] for cells in texts]
    columns: dict[str, np.ndarray] = {}
    for at, (heading, cells) in enumerate(zip(first_row, texts)):
        is_usable = heading and heading not in columns
        columns[heading if is_usable else f"column {at + 1}"] = typed_column(cells)
    return columns


def _columns_of(path: FilePath, names: Names) -> dict[str, np.ndarray]:
    source = Source.open(path)
    if source.data.startswith((PARQUET_MAGIC, ARROW_MAGIC)):
        return _typed_columns(source)
    if container := container_in(source, None):
        if len(container.files) != 1:
            raise InputError(f"it must hold one table, but has: {listed(container.files)}")
        source = next(iter(container.files.values()))()
    if not (texts := _text_columns(source)):
        raise InputError("it holds no rows")
    return _with_header(texts, names)


def _best_id(columns: dict[str, np.ndarray], names: Names, noun: Noun) -> tuple[str, Int64s]:
    """Return the column that matches most names to rows of their own, and each name's row."""

    def merit(candidate: tuple[str, Int64s]) -> tuple[int, bool]:
        heading, rows = candidate
        return len(np.unique(rows[rows >= 0])), bool(_is_id_heading(heading))

    # A column whose cells mostly repeat holds classes, which may look like numbered names.
    ids = {h: c for h, c in columns.items() if len(set(c[:1000].tolist())) > len(c[:1000]) / 2}
    candidates = [(heading, _rows_by_id(cells, names, noun)) for heading, cells in ids.items()]
    return max(candidates, key=merit, default=("", np.full(len(names), -1)))


def _check_matches(ids: np.ndarray, heading: str, names: Names, rows: Int64s, noun: Noun) -> None:
    used = np.unique(rows[rows >= 0])
    is_used = np.isin(ids.astype(str), ids[used].astype(str))
    if np.count_nonzero(is_used) > len(used):
        is_used[used] = False
        raise InputError(
            f"its column {heading!r} has several rows for {listed(ids[is_used].tolist(), 5)}; "
            f"keep one row for each {noun}"
        )
    faults = []
    if len(missed := names[rows < 0]):
        examples = listed(missed[:3].tolist())
        faults.append(f"{len(missed):,} of {len(names):,} {noun}s have no row, such as {examples}")
    if len(spare := ids[~is_used]):
        examples = listed(spare[:3].tolist())
        faults.append(f"{len(spare):,} of {len(ids):,} rows match no {noun}, such as {examples}")
    if names.dtype == ids.dtype == np.int64 and (names.min(), ids.min()) == (0, 1):
        faults.append(f"the {noun}s count from 0 and the ids from 1, so all may be off by one")
    if faults:
        warn(f"matched by its column {heading!r}, but {'; '.join(faults)}")


def read_side_table(path: FilePath, names: Names, noun: Noun) -> SideTable:
    """Read a table, and match its rows to these distinct names. A warning counts what does not."""
    with about(label := str(path)):
        columns = _columns_of(path, names)
        n_rows = len(next(iter(columns.values()), ()))
        heading, rows = _best_id(columns, names, noun)
        # Numbers that match only in part, such as regions counted from 1, are not these ids.
        if n_rows == len(names) and _are_numbered(names) and not np.all(rows >= 0):
            return SideTable(label, columns, names, np.arange(n_rows), "matched by order")
        if not np.any(rows >= 0):
            way = f", or give one row for each in order, not {n_rows:,}" * _are_numbered(names)
            raise InputError(
                f"none of its columns ({listed(columns, 8)}) holds the names of the "
                f"{len(names):,} {noun}s, such as {listed(names[:3].tolist())}; add one{way}"
            )
        _check_matches(columns.pop(heading), heading, names, rows, noun)
        return SideTable(label, columns, names, rows, f"matched by {heading!r}")
