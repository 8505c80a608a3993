"""Telling a text file's encoding, and bringing it to UTF-8."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress

from ...core.errors import InputError

_BYTE_ORDER_MARKS = (  # UTF-32 comes first, since one of its marks starts like UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_DECLARATION = re.compile(
    rb"<\?xml[^>]*encoding=.(iso-8859-[0-9]+|windows-125[0-8]|shift_jis|euc-..|gbk|big5)",
    re.IGNORECASE,
)
_DOS_END_OF_FILE = b"\x1a"


def _stated_encoding(data: bytes) -> str:
    """What the first bytes say or show, and else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    if head.count(0) > len(head) / 4:  # In UTF-16, every other byte of Latin text is 0.
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if declared := _XML_DECLARATION.match(head):
        with suppress(LookupError):
            return codecs.lookup(declared[1].decode()).name
    return "utf-8"


def _decode(data: bytes, encoding: str, note: Callable[[str], None]) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        # One valid character of several bytes shows that UTF-8 was meant.
        if encoding != "utf-8" or not data.decode(errors="ignore").isascii():
            raise InputError(
                f"byte {error.start:,} is not valid {encoding}; the file is cut short, "
                "or mixes encodings. Save it as UTF-8"
            ) from None
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError("it is not text in UTF-8, UTF-16 or Windows-1252") from None
    note("not UTF-8, so read as Windows-1252")
    return text


def to_utf8(data: bytes, note: Callable[[str], None]) -> bytes:
    """The text without any byte-order mark. `note` is told if the encoding had to be guessed."""
    encoding = _stated_encoding(data)
    if encoding != "utf-8" or not data.isascii():
        data = _decode(data, encoding, note).lstrip("\ufeff").encode()
    if b"\0" in data:
        raise InputError("it holds binary data, in no format that we read")
    return data.removesuffix(_DOS_END_OF_FILE)
