"""Which column of an edge list has which *role*: source, target, weight, time, label or type."""

import re

from ...graph.convert import Field
from ..options import ReadOptions
from ..source import Source
from .cells import is_count

_NODE_WORDS = "node|vertex|id|nodeid|protein|gene|user|name|author|item|person|interactor"
_USUAL_NAMES = {
    "source": r"(source|src|from|sender|origin)(node)?(id|name)?|startnode"
    rf"|({_NODE_WORDS})(1|a|from)",
    "target": r"(target|tgt|dst|dest|destination|to|receiver|recipient)(node)?(id|name)?|endnode"
    rf"|({_NODE_WORDS})(2|b|to)",
    "weight": r"(edge)?weights?|w|wt|value|count|strength|(combined)?score",
    "time": r"time|timestamp|date|datetime|unixtime|unixts|ts|t|day",
    "type": r"type",
}
"""For each role, what its column may be called, once `folded`."""


def folded(name: Field) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def usual_column(header: list[str], role: str) -> int | None:
    """The first column with a usual name for `role`. The role's own name wins over the others."""
    names = list(map(folded, header))
    if role in names:
        return names.index(role)
    is_usual = re.compile(_USUAL_NAMES[role]).fullmatch
    return next((column for column, name in enumerate(names) if is_usual(name)), None)


def named_column(header: list[str], name: Field) -> int | None:
    """The column of this name, exactly or else once `folded`."""
    if name in header:
        return header.index(str(name))
    names = list(map(folded, header))
    if folded(name) and folded(name) in names:
        return names.index(folded(name))
    return None


class Roles:
    """The columns of a table of `width`, by the options and else by the `header`.

    Attributes:
        time: The column with the times, if there is one.
    """

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        header: list[str] | None,
        width: int,
        time: Field | None,
    ) -> None:
        self._source = source
        self._options = options
        self._header = header
        self._width = width
        self.time = self.column("time", time)

    def column(self, role: str, name: Field | None = None) -> int | None:
        """The column that an option names or numbers from 1, or else the usual one for `role`."""
        if name is None:
            return usual_column(self._header, role) if self._header else None
        if self._header and (found := named_column(self._header, name)) is not None:
            return found
        if is_count(str(name)) and 1 <= int(name) <= self._width:
            return int(name) - 1
        raise self._source.error(f"{role} is {name!r}, but the columns are: {self._choices()}")

    def _choices(self) -> str:
        return ", ".join(self._header) if self._header else f"1 to {self._width}, unnamed"

    def ends(self) -> tuple[int, int]:
        """The source and the target. One that nothing names is the first column left over."""
        source = self.column("source", self._options.source)
        target = self.column("target", self._options.target)
        without_name = [column for column, name in enumerate(self._header or ()) if not name]
        taken = {source, target, self.time, self.column("weight"), *without_name}
        left_over = (column for column in range(self._width) if column not in taken)
        if source is None:
            source = next(left_over, None)
        if target is None:
            target = next(left_over, None)
        if source is None or target is None or source == target:
            raise self._source.error("an edge list needs two columns of node names")
        return source, target

    def named_weight(self) -> int | None:
        """The column of weights, if an option or the header names one."""
        name = self._options.weight
        if name is None:
            return None
        column = self.column("weight", None if name == "weight" else name)
        if column is None and self._header and self._width > 2 and self.time is None:
            self._source.note(f"no weights; weight= (--weight) can name one of: {self._choices()}")
        return column

    def label(self) -> int | None:
        name = self._options.edge_label
        return None if name is None else self.column("edge_label", name)

    def required_time(self) -> int:
        """The column of times. Without a header, that is the last of three or four."""
        if self.time is None and self._header is None and self._width in (3, 4):
            self.time = self._width - 1
        if self.time is None:
            raise self._source.error(
                f"no column holds times; name one with time= (--time) among: {self._choices()}"
            )
        return self.time
