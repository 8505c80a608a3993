"""A program that turns a workbook's sheets into CSV. `workbook` runs it as a process of its own.

    python workbook_worker.py MOST_BYTES < workbook > sheets.json

It imports nothing of ours, so that it starts fast.
"""

import csv
import io
import json
import sys
from contextlib import suppress

TOO_LARGE = 3
"""The exit status if the sheets need more than MOST_BYTES of memory."""


def _plain(cell: object) -> object:
    """Excel keeps every number as a float, though 7 names a node and 7.0 another."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 2**63 else cell
    return str(cell)


def _sheets_as_csv(data: bytes) -> dict[str, str]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for entry in book.sheets_metadata:
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(entry.name)
        first_row, _ = sheet.start or (0, 0)
        text = io.StringIO()
        text.write("\n" * first_row)  # So a line's number is its row's.
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows(map(_plain, row) for row in sheet.to_python())
        sheets[entry.name] = text.getvalue()
    return sheets


def _main(most_bytes: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # Not every system can limit memory.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    try:
        json.dump(_sheets_as_csv(sys.stdin.buffer.read()), sys.stdout)
    except MemoryError:
        sys.exit(TOO_LARGE)


if __name__ == "__main__":
    _main(int(sys.argv[1]))
