"""The options that say how any input becomes a graph. `as_graph` documents them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ..core.errors import InputError
from ..core.options import one_of, real_number

Field: TypeAlias = str | int
"""A field is the name of an attribute or of a column, or a column's number from 1."""
LabelField: TypeAlias = Field | Sequence[Field]
"""A label may come from several fields, and is then a tuple."""
Negative: TypeAlias = Literal["error", "drop", "abs", "keep"]
Salts: TypeAlias = Literal["keep", "drop"]

NO_LABELS = "none"
"""This value of `node_label` or `edge_label` drops all labels, even a format's own."""


@dataclass(frozen=True)
class GraphOptions:
    directed: bool | None = None
    weight: Field | None = "weight"
    node_label: LabelField | None = None
    edge_label: LabelField | None = None
    node_name: Field | None = None
    negative: str = "error"
    min_weight: float | None = None
    density: float | None = None
    self_loops: bool = True
    node_names: tuple[Hashable, ...] | None = None
    salts: str = "keep"

    def __post_init__(self) -> None:
        one_of("negative", self.negative, ("error", "drop", "abs", "keep"))
        one_of("salts", self.salts, ("keep", "drop"))
        if self.min_weight is not None:
            real_number("min_weight", self.min_weight, allow_zero=True)
        if self.density is not None and real_number("density", self.density, allow_zero=True) > 1:
            raise InputError(f"density is {self.density}; give a share from 0 to 1, such as 0.1")
        for option in ("weight", "node_name"):
            if isinstance(value := getattr(self, option), list | set | dict):
                raise InputError(f"{option} is {value!r}; it must name one column or attribute")

    @property
    def has_threshold(self) -> bool:
        return self.min_weight is not None or self.density is not None

    @property
    def changes_graphs(self) -> bool:
        """Tell whether `finished` may have anything to do."""
        drops_labels = NO_LABELS in (self.node_label, self.edge_label)
        drops_edges = self.has_threshold or not self.self_loops or self.negative in ("drop", "abs")
        sets_something = self.directed is not None or self.node_names is not None
        return sets_something or self.weight is None or drops_labels or drops_edges

    @property
    def weight_field(self) -> Field | None:
        """Return the field of weights.

        Those that choose edges are read even if they are not kept.
        """
        if self.weight is None and (self.has_threshold or self.negative == "drop"):
            return "weight"
        return self.weight

    @property
    def weighted(self) -> bool:
        """Tell whether weights are to be read, if the input has any."""
        return self.weight_field is not None

    def label_field(self, noun: str) -> LabelField | None:
        """Return the field with the labels of each `"node"` or `"edge"`, if one is named."""
        field = self.node_label if noun == "node" else self.edge_label
        return None if field == NO_LABELS else field

    def label_fields(self, *nouns: str) -> list[Field]:
        """Return each field that is named for the labels of each `"node"` or `"edge"`, or both."""
        fields: list[Field] = []
        for field in map(self.label_field, nouns):
            if field is not None:
                fields += [field] if isinstance(field, str | int) else field
        return fields

    @property
    def fields_in_use(self) -> list[Field]:
        """Return the fields of the weights, the labels and the names."""
        fields = [self.weight_field, self.node_name, *self.label_fields("node", "edge")]
        return [field for field in fields if field is not None]

    def direction(self, declared: bool | None) -> bool:
        """Tell whether it is directed: as the caller says, else as the input does, else not."""
        return bool(declared if self.directed is None else self.directed)


DEFAULT_OPTIONS = GraphOptions()
