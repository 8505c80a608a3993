"""Which column of an edge list is which."""

from typing import Any

from ..source import ReadOptions, Source
from .cells import is_count
from .layout import named_column, usual_column


class Roles:
    def __init__(
        self, source: Source, options: ReadOptions, header: list[str] | None, width: int, time: Any
    ) -> None:
        self._source, self._options, self.header, self._width = source, options, header, width
        self.time = self.column("time", time)

    def column(self, role: str, name: Any = None) -> int | None:
        """The column that an option names or numbers from 1, or else the usual one for `role`."""
        if name is None:
            return usual_column(self.header, role) if self.header else None
        if self.header and (found := named_column(self.header, name)) is not None:
            return found
        if is_count(str(name)) and 1 <= int(name) <= self._width:
            return int(name) - 1
        raise self._source.error(f"{role} is {name!r}, but the columns are: {self._choices()}")

    def _choices(self) -> str:
        return ", ".join(self.header) if self.header else f"1 to {self._width}, unnamed"

    def ends(self) -> tuple[int, int]:
        """Those that nothing names are the first columns without another use."""
        named = [self.column(role, getattr(self._options, role)) for role in ("source", "target")]
        unnamed = [at for at, name in enumerate(self.header or ()) if not name]
        taken = {*named, *unnamed, self.time, self.column("weight")}
        free = [at for at in range(self._width) if at not in taken]
        source, target = (free.pop(0) if end is None and free else end for end in named)
        if source is None or target is None or source == target:
            raise self._source.error("an edge list needs two columns of node names")
        return source, target

    def named_weight(self) -> int | None:
        name = self._options.weight
        column = None if name is None else self.column("weight", None if name == "weight" else name)
        if (
            name is not None
            and column is None
            and self.header
            and self._width > 2
            and self.time is None
        ):
            self._source.note(f"no weights; weight= (--weight) can name one of: {self._choices()}")
        return column

    def label(self) -> int | None:
        name = self._options.edge_label
        return None if name is None else self.column("edge_label", name)

    def required_time(self) -> int:
        """Without a header, the last of three or four columns."""
        if self.time is None and self.header is None and self._width in (3, 4):
            self.time = self._width - 1
        if self.time is None:
            raise self._source.error(
                f"no column holds times; name one with time= (--time) among: {self._choices()}"
            )
        return self.time
