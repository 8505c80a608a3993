"""The options of the reading calls, as the readers get them."""

from collections.abc import Collection
from dataclasses import dataclass

from ..core.errors import InputError
from ..graph.options import NO_LABELS, Field, GraphOptions
from .text.encodings import check_encoding

_FIELD_OPTIONS = ("weight", "node_label", "edge_label", "node_name", "source", "target")
_FORMATS_WITH_OWN_LABELS = ("gspan", "tu", "arrow", "sdf", "smiles")


@dataclass(frozen=True)
class ReadOptions(GraphOptions):
    """See `read_graph`. With `wants_one`, several members are an error before any is read."""

    source: Field | None = None
    target: Field | None = None
    member: Field | None = None
    encoding: str | None = None
    wants_one: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.encoding is not None:
            check_encoding(self.encoding)

    @property
    def names_an_end(self) -> bool:
        return self.source is not None or self.target is not None

    def refuse_member(self) -> None:
        if self.member is not None:
            raise InputError(f"member is {self.member!r}, but it has no relations or other members")

    def refuse_all_but(self, usable: Collection[str], format: str) -> None:
        """An option that names a column or attribute must not be ignored in silence."""
        for option in _FIELD_OPTIONS:
            harmless = [None, getattr(ReadOptions, option)]
            if option == "node_name":
                harmless.append("id")
            if option.endswith("label"):
                harmless.append(NO_LABELS)
                if format in _FORMATS_WITH_OWN_LABELS:
                    harmless.append("label")
            name = getattr(self, option)
            if option not in usable and name not in harmless:
                raise InputError(f"{option} is {name!r}, but the {format} format has no such field")
