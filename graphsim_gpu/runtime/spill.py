"""A store that keeps what fits a budget in memory, and the rest in an unnamed temporary file."""

import pickle
import tempfile
import weakref
from typing import IO, Generic, TypeVar

from ..core.errors import file_error

Value = TypeVar("Value")


class SpillStore(Generic[Value]):
    """Values under integer keys. Those put first stay in memory, until `budget` bytes are used."""

    def __init__(self, budget: float) -> None:
        self._bytes_left = budget
        self._in_memory: dict[int, Value] = {}
        self._file_offsets: dict[int, int] = {}
        self._file: IO[bytes] | None = None

    def __contains__(self, key: int) -> bool:
        return key in self._in_memory or key in self._file_offsets

    def __getitem__(self, key: int) -> Value:
        if self._file is None or key in self._in_memory:
            return self._in_memory[key]
        self._file.seek(self._file_offsets[key])
        return pickle.load(self._file)

    def put(self, key: int, value: Value, n_bytes: float) -> None:
        """Store `value`, which takes `n_bytes` while it is in memory."""
        if n_bytes <= self._bytes_left:
            self._in_memory[key] = value
            self._bytes_left -= n_bytes
            return
        try:
            self._file_offsets[key] = self._append_to_file(value)
        except OSError as error:
            where = f"a temporary file in {tempfile.gettempdir()}"
            raise file_error(where, error, "write") from None

    def _append_to_file(self, value: Value) -> int:
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        offset = self._file.seek(0, 2)
        pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
        self._file.flush()
        return offset
