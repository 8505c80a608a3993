"""Telling a text file's encoding, and bringing it to UTF-8."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from ...core.errors import InputError, warn
from ..decisions import decide, note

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
_CONTROL_BYTES = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
_SAMPLE_BYTES = 2**12
_RUN_OF_NON_ASCII = re.compile(r"[^\x00-\x7f]+")
_IN_ANY_LANGUAGE = re.compile(r"[\xa0-\u017f\u0218-\u021b\u0370-\U0010ffff]")
"""It matches letters in use, unlike the phonetic ones that two Windows-1252 bytes may spell."""
_BINARY = "it holds binary data, in no format that we read; export it as CSV, GraphML or .npy"
_NAME_THE_ENCODING = "name its encoding with encoding= (--encoding), such as cp1251 or shift_jis"


def check_encoding(encoding: str) -> None:
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding is {encoding!r}; give one of Python's names, such as utf-8 or cp1251"
        ) from None


def _stated_encoding(data: bytes) -> str:
    """Return the encoding that the first bytes say or show, and else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    even, odd = head[::2].count(0), head[1::2].count(0)
    # In UTF-16, every other byte of Latin text is 0.
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    if declared := _XML_DECLARATION.match(head):
        with suppress(LookupError):
            return codecs.lookup(declared[1].decode()).name
    return "utf-8"


def _is_binary(data: bytes) -> bool:
    """Tell whether bytes that are not UTF-16 or UTF-32 are no text at all."""
    sample = data[:_SAMPLE_BYTES]
    return b"\0" in data or len(sample.translate(None, _CONTROL_BYTES)) < 0.98 * len(sample)


def _as_windows_1252(data: bytes) -> str:
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(
            f"it is not text in UTF-8, UTF-16 or Windows-1252; {_NAME_THE_ENCODING}"
        ) from None
    # Western languages put an accent here and there. Other scripts come out as whole words.
    runs = [match[0] for match in islice(_RUN_OF_NON_ASCII.finditer(text), 1000)]
    longest = max(runs, key=len)
    if sum(map(len, runs)) > 2.5 * len(runs) or len(longest) > 3:
        warn(
            f"it is not UTF-8, and as Windows-1252 it holds {longest[:20]!r}; "
            f"if that is wrong, {_NAME_THE_ENCODING}"
        )
    else:
        note("not UTF-8, so read as Windows-1252")
    decide("encoding", "Windows-1252", "it is not valid UTF-8")
    return text


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        is_marked = data.startswith(tuple(mark for mark, _ in _BYTE_ORDER_MARKS))
        if not is_marked and _is_binary(data):
            raise InputError(_BINARY) from None
        # One likely character of several bytes shows that UTF-8 was meant.
        if encoding != "utf-8" or _IN_ANY_LANGUAGE.search(data.decode(errors="ignore")):
            raise InputError(
                f"byte {error.start:,} is not valid {encoding}; the file is cut short, or mixes "
                f"encodings. If it has only one, {_NAME_THE_ENCODING}"
            ) from None
    return _as_windows_1252(data)


def _decode_as_told(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        raise InputError(f"it is not text in the encoding {encoding} ({error})") from None


def to_utf8(data: bytes, encoding: str | None) -> bytes:
    """Return the text without any byte-order mark."""
    if encoding is not None:
        data = _decode_as_told(data, encoding)
    elif (stated := _stated_encoding(data)) != "utf-8" or not data.isascii():
        data = _decode(data, stated).lstrip("\ufeff").encode()
    if _is_binary(data):
        raise InputError(_BINARY)
    return data.removesuffix(_DOS_END_OF_FILE)
