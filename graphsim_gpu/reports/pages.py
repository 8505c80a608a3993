"""A report as HTML: a whole page, or its head for a notebook. Jinja2 escapes every name."""

from functools import cache
from importlib.util import find_spec
from numbers import Number
from pathlib import Path
from typing import NamedTuple

import jinja2

from ..core.errors import InputTypeError, printable
from ..core.types import FilePath
from ..runtime.files import atomic_write
from .figures import svg_of
from .report import Report
from .table import Table
from .text import cell_text

_PAGE_ROWS = 100
_PAGE_DRAWINGS = 60
_NOTEBOOK_ROWS = 10
_NOTEBOOK_DRAWINGS = 3
_MOST_COLUMNS = 41
_DIGITS = 4


class _Cell(NamedTuple):
    text: str
    is_number: bool


class _ShownTable(NamedTuple):
    """The head of a table. `left_out` says what is not shown, or is empty."""

    name: str
    header: list[_Cell]
    rows: list[list[_Cell]]
    left_out: str


def _cell(value: object, is_name: bool = False) -> _Cell:
    if is_name or isinstance(value, bool) or not isinstance(value, Number):
        return _Cell(cell_text(value), is_number=False)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    is_large = isinstance(value, float) and 10**_DIGITS <= abs(value) < 1e15
    return _Cell(f"{value:.0f}" if is_large else cell_text(value, _DIGITS), is_number=True)


def _shown(name: str, table: Table, most_rows: int) -> _ShownTable:
    head = table.only(*list(table.columns)[:_MOST_COLUMNS]).head(most_rows)
    are_names = [column in table.nodes + table.graphs for column in head.columns]
    rows = [list(map(_cell, row, are_names)) for row in head.rows()]
    header = [
        _Cell(printable(column), any(row[at].is_number for row in rows))
        for at, column in enumerate(head.header)
    ]
    parts = []
    if len(rows) < len(table):
        parts.append(f"{len(rows):,} of {len(table):,} rows")
    if len(header) < len(table.columns):
        parts.append(f"{len(header):,} of {len(table.columns):,} columns")
    return _ShownTable(name, header, rows, " and ".join(parts))


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = lambda value: printable(str(value))
    return environment


def _facts(report: Report) -> dict[str, str]:
    return {
        name: f"{value:,}" if type(value) is int else _cell(value).text
        for name, value in report.facts.items()
    }


def notebook_html(report: Report) -> str:
    can_draw = report.drawings and find_spec("rdkit")
    tables = report.shown_tables[:1]
    return (
        _templates()
        .get_template("notebook.html")
        .render(
            report=report,
            facts=_facts(report),
            tables=[_shown(name, table, _NOTEBOOK_ROWS) for name, table in tables],
            drawings=report.drawings(_NOTEBOOK_DRAWINGS) if report.drawings and can_draw else [],
        )
    )


def page_html(report: Report) -> str:
    drawings = report.drawings(_PAGE_DRAWINGS) if report.drawings and find_spec("rdkit") else []
    picture = None if drawings else report.picture
    can_plot = find_spec("matplotlib") is not None
    decisions = report.decisions
    return (
        _templates()
        .get_template("page.html")
        .render(
            report=report,
            facts=_facts(report),
            picture=svg_of(picture) if picture and can_plot else None,
            lacks_matplotlib=picture and not can_plot,
            drawings=drawings,
            tables=[_shown(name, table, _PAGE_ROWS) for name, table in report.shown_tables],
            decisions=_shown("decisions", decisions, _PAGE_ROWS) if decisions else None,
        )
    )


def write_page(path: FilePath, report: Report) -> None:
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputTypeError(f"to_html takes a path, not {path!r:.80}")
    page = page_html(report)
    with atomic_write(Path(path).expanduser()) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
