"""The options of the reading calls, as the readers get them."""

from collections.abc import Collection
from dataclasses import dataclass

from ..core.errors import InputError
from ..graph.convert import Field

_FIELD_OPTIONS = ("weight", "node_label", "edge_label", "source", "target")
_FORMATS_WITH_OWN_LABELS = ("gspan", "tu", "arrow")


@dataclass(frozen=True)
class ReadOptions:
    """See `read_graph`."""

    directed: bool | None = None
    weight: Field | None = "weight"
    node_label: Field | None = None
    edge_label: Field | None = None
    source: Field | None = None
    target: Field | None = None

    @property
    def weighted(self) -> bool:
        """Whether weights are to be read, if the file has any."""
        return self.weight is not None

    def direction(self, declared: bool | None) -> bool:
        """Whether the graph is directed: as the caller says, else as the file does, else not."""
        return bool(declared if self.directed is None else self.directed)

    def refuse_all_but(self, usable: Collection[str], format: str) -> None:
        """An option that names a column or attribute must not be ignored in silence."""
        for option in _FIELD_OPTIONS:
            harmless = [None, getattr(ReadOptions, option)]
            if format in _FORMATS_WITH_OWN_LABELS and option.endswith("label"):
                harmless.append("label")
            name = getattr(self, option)
            if option not in usable and name not in harmless:
                raise InputError(f"{option} is {name!r}, but the {format} format has no such field")
