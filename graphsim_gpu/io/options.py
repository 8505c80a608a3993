"""The options of the reading calls are handed down to the readers as one record."""

from collections.abc import Collection
from dataclasses import dataclass

from ..core.errors import InputError
from ..core.options import one_of
from ..graph.options import NO_LABELS, Field, GraphOptions
from .formats import CONTAINERS, READERS
from .text.encodings import check_encoding
from .text.time_column import Timing

_FIELD_OPTIONS = ("weight", "node_label", "edge_label", "node_name", "source", "target")


@dataclass(frozen=True)
class ReadOptions(GraphOptions):
    """The options of reading, which `read_graph` documents.

    Attributes:
        timing: It is given if the input must be a table of timed edges.
        repeats: Whether an edge list's repeated rows are one edge, or count as its weight.
        wants_one: Several members are then an error, before any is read.
    """

    format: str | None = None
    source: Field | None = None
    target: Field | None = None
    member: Field | None = None
    encoding: str | None = None
    timing: Timing | None = None
    repeats: str = "merge"
    wants_one: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("repeats", self.repeats, ("merge", "count"))
        if self.format is not None:
            one_of("format", self.format, (*READERS, *CONTAINERS))
        if self.encoding is not None:
            check_encoding(self.encoding)

    @property
    def names_an_end(self) -> bool:
        return self.source is not None or self.target is not None

    @property
    def column_names(self) -> list[str]:
        """Return the names that the options give for columns. No column has the number 0."""
        weight = None if self.weight == "weight" else self.weight
        time = self.timing and self.timing.column
        fields = [self.source, self.target, weight, time, *self.label_fields("edge")]
        texts = (field for field in fields if isinstance(field, str))
        return [text for text in texts if text == "0" or not text.isdecimal()]

    def refuse_member(self) -> None:
        if self.member is not None:
            raise InputError(f"member is {self.member!r}, but it has no relations or other members")

    def refuse_all_but(self, usable: Collection[str], format: str) -> None:
        """Refuse an option that names a column or attribute, unless the format can use it."""
        for option in _FIELD_OPTIONS:
            harmless = [None, getattr(ReadOptions, option)]
            if option == "node_name":
                harmless.append("id")
            if option.endswith("label"):
                harmless += [NO_LABELS, "label"] if format in ("gspan", "arrow") else [NO_LABELS]
            name = getattr(self, option)
            if option not in usable and name not in harmless:
                raise InputError(f"{option} is {name!r}, but the {format} format has no such field")
