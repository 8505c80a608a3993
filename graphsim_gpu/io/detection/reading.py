"""A reading is one way to understand a file, with what speaks for it and against it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, auto

from ..tables.layouts import Layout
from ..tables.table import Table

NAME_THE_ENDS = "name the two columns of nodes with source= and target= (--source, --target)"
NO_GRAPH = ("prose", "nodes")
"""These are the formats of readings which say that a file holds something other than a graph."""


class Evidence(IntEnum):
    """What speaks for a reading is of one of these kinds, from the weakest to the strongest.

    Attributes:
        PLACE: Only the custom that an edge's ends come first.
        CELLS: What a sample of the cells holds.
        SHAPE: The table's outline, such as many columns of numbers.
        LIKELY_NAMES: Headings that go together, like `gene_a` and `gene_b`, but may be labels.
        NAMES: The usual headings, like `source` and `target`.
        WHOLE_TABLE: It is square, symmetric or labelled alike on both sides, or lists molecules.
        STATED: The options or the file itself say so.
    """

    PLACE = auto()
    CELLS = auto()
    SHAPE = auto()
    LIKELY_NAMES = auto()
    NAMES = auto()
    WHOLE_TABLE = auto()
    STATED = auto()


@dataclass(frozen=True)
class Reading:
    """A file could be read in this way.

    Attributes:
        format: A key of `formats.READERS`, or one of `NO_GRAPH`.
        reason: The evidence, as a clause that can follow "since".
        objection: Why it cannot be read so after all, and what to do. It is the error if no other
            reading has as much evidence.
        doubts: The warnings that go with it.
        what: What it takes the file for, as words that can follow "took".
        option: The options that ask for it.
        table: The table that it reads, if any, and `layout` says how.
    """

    format: str
    evidence: Evidence
    reason: str
    objection: str = ""
    doubts: Sequence[str] = ()
    what: str = ""
    option: str = ""
    table: Table | None = None
    layout: Layout | None = None

    @property
    def explained(self) -> float:
        """Return the share of the table's columns that this reading has a use for."""
        return len(self.layout.used) / self.table.width if self.table and self.layout else 1
