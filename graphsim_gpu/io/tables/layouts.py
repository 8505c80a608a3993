"""A layout says what each column of a table is for. Detection finds one; a reader follows it.

Each has `nodes`, the columns that name nodes, and `used`, all those that it accounts for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass
class EdgeLayout:
    """Each row is an edge.

    Attributes:
        time: When the edge occurs. It lasts from then to its `last_time`, if it has one.
        date: The day, if `time` holds only the time of day.
        direction: Whether each edge is directed, as Gephi's `Type` or an arrow says.
        weight_is_guessed: Nothing names the column of weights, so it may yet turn out to be times.
    """

    source: int
    target: int
    weight: int | None
    labels: Sequence[int]
    time: int | None
    last_time: int | None
    date: int | None = None
    direction: int | None = None
    relation: int | None = None
    weight_is_guessed: bool = False

    @property
    def nodes(self) -> list[int]:
        return [self.source, self.target]

    @property
    def used(self) -> set[int]:
        single = (self.weight, self.time, self.date, self.last_time, self.direction, self.relation)
        return {*self.nodes, *self.labels, *(at for at in single if at is not None)}


@dataclass
class MatrixLayout:
    """Each row is a node, labelled in the column `label`, and so is each of the `columns`."""

    columns: range
    label: int | None
    column_labels: list[str] | None

    @property
    def nodes(self) -> list[int]:
        return [] if self.label is None else [self.label]

    @property
    def used(self) -> set[int]:
        return {*self.columns, *self.nodes}


@dataclass
class MoleculeLayout:
    """Each row is a molecule, and is named by the first of the columns `names` that is filled."""

    smiles: int
    names: Sequence[int]
    nodes = ()

    @property
    def used(self) -> set[int]:
        return {self.smiles, *self.names}


Layout: TypeAlias = EdgeLayout | MatrixLayout | MoleculeLayout
