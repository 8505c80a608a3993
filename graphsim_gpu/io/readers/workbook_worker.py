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
"""The worker exits with this status if the sheets need more than MOST_BYTES of memory."""


def _plain(cell: object) -> object:
    """Return a cell with a whole float as an integer, since Excel keeps every number as a float."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 2**63 else cell
    return str(cell)


def _sheets_as_csv(data: bytes) -> dict[str, tuple[int, str]]:
    """Return for each sheet how many empty columns it starts with, and the rest of it as CSV."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for entry in book.sheets_metadata:
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(entry.name)
        first_row, first_column = sheet.start or (0, 0)
        rows = sheet.to_python()
        # A merged cell counts for each of its rows. Across columns it is a title, and stays one.
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            merged = rows[top - first_row : bottom - first_row + 1] if top >= first_row else []
            for row in merged if 0 <= left - first_column < sheet.width else ():
                row[left - first_column] = merged[0][left - first_column]
        text = io.StringIO()
        text.write("\n" * first_row)  # So a line's number is its row's.
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows(map(_plain, row) for row in rows)
        sheets[entry.name] = first_column, text.getvalue()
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
