"""One line of a delimited file is told from a comment, and split into its fields."""

import csv
import re
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pyarrow

TextColumn: TypeAlias = "list[str] | pyarrow.ChunkedArray"

SPACES = " "
"""This delimiter stands for any run of spaces and tabs."""
TRAILING_COMMENT = r"[ \t]#[ \t]+[A-Za-z]"
"""A comment starts so after the last field of a CSV's row. `Room # 5` is a name."""
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')

starts_like_a_hashtag = re.compile(r"\s*[#%]\w").match
"""Such a line may be a comment, or a row whose first name is like `#metoo` or `#10`."""


def is_comment(text: str, has_hashtags: bool = False) -> bool:
    is_marked = text.lstrip().startswith(("#", "%", "// "))
    return is_marked and not (has_hashtags and starts_like_a_hashtag(text))


def texts(column: TextColumn) -> list[str]:
    return column if isinstance(column, list) else column.to_pylist()


def split_line(text: str, delimiter: str) -> list[str]:
    """Return a line's fields, without their quotes and surrounding spaces."""
    if delimiter == SPACES:
        return text.split() if '"' not in text and "#" not in text else _split_at_spaces(text)
    if '"' not in text:
        fields = text.split(delimiter)
        if "#" in fields[-1] and len(fields) > 1:
            fields[-1] = re.split(TRAILING_COMMENT, fields[-1])[0]
        return [field.strip() for field in fields]
    try:
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]
    return [field.strip() for field in fields]


def _split_at_spaces(text: str) -> list[str]:
    """Split at spaces, but not within quotes. After two fields, a # may start a comment."""
    has_hashtags = len(re.findall(r"(?<!\S)#\w", text)) > 1
    fields: list[str] = []
    for quoted, bare in _SPACED_FIELD.findall(text):
        if bare.startswith("#") and len(fields) >= 2 and not has_hashtags:
            break
        fields.append(bare or quoted.replace('""', '"'))
    return fields


def without_empty_tail(fields: list[str]) -> list[str]:
    if fields and fields[-1]:
        return fields
    last = max((position for position, field in enumerate(fields) if field), default=-1)
    return fields[: last + 1]


def leaves_quote_open(text: str, delimiters: str) -> bool:
    """Tell whether a quoted field goes on in the next line. The quote in `5" disk` opens none."""
    if delimiters == SPACES or text.count('"') % 2 == 0:
        return False
    return re.search(rf'(^|[{re.escape(delimiters)}]) ?"', text) is not None
