"""Where a command's result goes: to stdout as text or JSON, and into tables, pictures and pages."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..core.errors import InputError
from ..reports.figures import check_plot, write_picture
from ..reports.report import Report
from ..reports.table import Row, Table
from ..reports.text import aligned
from ..reports.writing import write_table
from ..runtime.files import require_writable
from .help import OUTPUT
from .journal import journal
from .options import Json, option
from .streams import note

Html = Annotated[str | None, option(OUTPUT, "FILE", "Write a report, as one page to send on.")]


def _for_json(value: object) -> object:
    if isinstance(value, Table):
        value = value.records()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None  # JSON has no such numbers.
    return value


def print_json(value: object) -> None:
    print(json.dumps(_for_json(value), default=str))


def print_rows(rows: Iterable[Row]) -> None:
    for line in aligned(rows):
        print(line)


def print_table(table: Table) -> None:
    print_rows([table.header, *table.rows()])


def print_fields(fields: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        print_json(fields)
    else:
        print_rows(fields.items())


@dataclass
class Output:
    """The options for output that every command has."""

    out: Annotated[
        str | None, option(OUTPUT, "FILE", "Write the whole table: .csv, .tsv or .parquet.")
    ] = None
    html: Html = None
    as_json: Json = False

    def _paths(self) -> dict[str, str | None]:
        return {"--out": self.out, "--html": self.html}

    def check(self, *inputs: str | None) -> None:
        """Refuse a file that cannot be written, or would replace another, before any work."""
        roles = {os.path.realpath(path): "an input" for path in filter(None, inputs)}
        for flag, path in self._paths().items():
            if not path:
                continue
            require_writable(path)
            role = roles.setdefault(os.path.realpath(path), f"the file of {flag}")
            if role != f"the file of {flag}" and not os.path.realpath(path).startswith("/dev/"):
                raise InputError(f"{flag} would replace {path}, which is {role}; name another file")

    def write_table(self, table: Table) -> None:
        if self.out:
            write_table(self.out, table)
            note(f"wrote {self.out}")

    def write_page(self, report: Report) -> None:
        if self.html:
            from ..reports.pages import write_page

            write_page(self.html, journal().completed(report))
            note(f"wrote {self.html}")

    def write(self, report: Report) -> None:
        """Write all the files that were asked for."""
        self.write_table(report.table())
        self.write_page(report)


@dataclass
class PlottedOutput(Output):
    plot: Annotated[str | None, option(OUTPUT, "FILE", "Draw the result: .png, .svg or .pdf.")] = (
        None
    )

    def _paths(self) -> dict[str, str | None]:
        return super()._paths() | {"--plot": self.plot}

    def check(self, *inputs: str | None) -> None:
        check_plot(self.plot)
        super().check(*inputs)

    def write(self, report: Report) -> None:
        super().write(report)
        if self.plot:
            write_picture(self.plot, report.picture)
            note(f"wrote {self.plot}")
