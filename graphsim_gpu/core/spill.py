"""A store that keeps what fits a budget in memory, and the rest in an unnamed temporary file."""

import pickle
import tempfile
import weakref
from typing import IO, Any

from .errors import file_error


class Spill:
    def __init__(self, budget: float) -> None:
        self._room = budget
        self._held: dict[int, Any] = {}
        self._offsets: dict[int, int] = {}
        self._file: IO[bytes] | None = None

    def __contains__(self, key: int) -> bool:
        return key in self._held or key in self._offsets

    def put(self, key: int, value: Any, size: float) -> None:
        if size <= self._room:
            self._held[key], self._room = value, self._room - size
            return
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, 2)
            pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise file_error(
                f"a temporary file in {tempfile.gettempdir()}", error, "write"
            ) from None
        self._offsets[key] = offset

    def __getitem__(self, key: int) -> Any:
        if self._file is None or key in self._held:
            return self._held[key]
        self._file.seek(self._offsets[key])
        return pickle.load(self._file)
