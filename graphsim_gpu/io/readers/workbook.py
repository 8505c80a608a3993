"""Workbooks of Excel and LibreOffice, whose sheets are then read as CSV files are.

A few cells far apart, or one long text in many cells, make a tiny workbook take gigabytes, and the
parser ends its process when memory runs out. So it gets a process of its own, with a limit.
"""

import io
import json
import os
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from functools import partial

from ...core.errors import TooLargeError
from ...core.extras import require_extra
from ...runtime import memory
from ..archives import Files
from ..source import UNPACKING_ERRORS, ZIP_MAGIC, Source
from . import workbook_worker

_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_GROWTH = 50
"""A sound workbook takes far less memory than so many times its unpacked size."""
_LEAST_LIMIT = 2**29


def _parts(source: Source) -> list[zipfile.ZipInfo]:
    with suppress(*UNPACKING_ERRORS):
        if source.data.startswith(ZIP_MAGIC):
            return zipfile.ZipFile(io.BytesIO(source.data)).infolist()
    return []


def is_workbook(source: Source) -> bool:
    is_zipped = any(part.filename in _MAIN_PARTS for part in _parts(source))
    return is_zipped or source.data.startswith(_OLD_EXCEL_MAGIC)


def _sheets_as_csv(source: Source) -> dict[str, tuple[int, str]]:
    unpacked = sum(part.file_size for part in _parts(source)) or len(source.data)
    memory.require_memory(4 * unpacked, f"{source.label}, unpacked,", "save its sheets as CSV")
    limit = _LEAST_LIMIT + min(_GROWTH * unpacked, memory.available_bytes() // 2)
    worker = subprocess.run(
        [sys.executable, "-P", workbook_worker.__file__, str(limit)],
        input=source.data,
        capture_output=True,
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "RUST_BACKTRACE": "0"},
    )
    if not worker.returncode:
        return json.loads(worker.stdout)
    complaint = worker.stderr.decode(errors="replace").strip()
    is_too_large = re.search(
        "memory allocation|MemoryError|capacity overflow|limit exceeded", complaint
    )
    if worker.returncode == workbook_worker.TOO_LARGE or is_too_large:
        raise TooLargeError(
            f"{source.label} is too large: its cells need about {memory.describe_bytes(limit)} of "
            "memory or more; delete any that lie far from the table, or save the sheet as CSV"
        )
    cause = complaint.rpartition("\n")[2].partition(": ")[2][:200]
    raise source.error(f"the Excel workbook is cut short, damaged or has a password ({cause})")


def _sheet(source: Source, name: str, n_empty_columns: int, text: str, is_alone: bool) -> Source:
    sheet = Source(f"{source.label}[{name}]", text.encode(errors="replace"), "utf-8")
    sheet.name = f"{source.stem if is_alone else name}.csv"
    sheet.n_empty_columns = n_empty_columns
    return sheet


def sheets_in(source: Source) -> Files:
    """Return the sheets that are not empty. A lone one takes the workbook's name for its graph."""
    require_extra("python-calamine", "excel", "reading an Excel workbook")
    sheets = {name: sheet for name, sheet in _sheets_as_csv(source).items() if sheet[1].strip()}
    is_alone = len(sheets) == 1
    return {name: partial(_sheet, source, name, *sheet, is_alone) for name, sheet in sheets.items()}
