"""What a result has to show."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.options import one_of
from .provenance import Provenance, provenance
from .table import Table
from .text import cell_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Namer = Callable[[np.ndarray], list[str]]
"""A namer gives the text under which a reader sees each of some nodes or graphs."""


def own_names(names: np.ndarray) -> list[str]:
    return list(map(cell_text, names.tolist()))


class Naming(NamedTuple):
    """How sentences and pictures call nodes and graphs. A side table may know better names."""

    nodes: Namer = own_names
    graphs: Namer = own_names


class Picture(NamedTuple):
    """A picture that is yet to be drawn.

    Attributes:
        draw: Draws all of it into one axes, legend and further panels included.
        size: Its width and height in inches.
    """

    draw: Callable[["Axes"], None]
    size: tuple[float, float]


class Drawing(NamedTuple):
    """Some pictures in SVG, made by us, that stand in a row under one caption."""

    caption: str
    svgs: Sequence[str]


@dataclass(frozen=True)
class Report:
    """An answer, with all that a reader needs to judge it.

    Attributes:
        answer: One or a few whole sentences.
        facts: The numbers behind it, by their names in Python.
        tables: By name, the main one first. The facts make one more, `"summary"`.
        drawings: Given how many are wanted at most, it makes a page's pictures of molecules.
        warnings: What may make the answer misleading.
        main_is_summary: Whether the facts are the main table even so.
        page_order: The tables that a page or a notebook shows, if not all in their own order.
        decisions: What the readers decided, and why, in the columns topic, choice and reason.
    """

    title: str
    answer: str
    facts: Mapping[str, object] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    picture: Picture | None = None
    drawings: Callable[[int], list[Drawing]] | None = None
    warnings: Sequence[str] = ()
    main_is_summary: bool = False
    page_order: Sequence[str] = ()
    decisions: Table | None = None
    provenance: Provenance = field(default_factory=provenance)

    @property
    def shown_tables(self) -> list[tuple[str, Table]]:
        return [(name, self.tables[name]) for name in self.page_order or self.tables]

    def table(self, name: str | None = None) -> Table:
        """Return the table of this name, or else the main one."""
        summary = {"summary": Table.of_record(self.facts)}
        tables = {**summary, **self.tables} if self.main_is_summary else {**self.tables, **summary}
        return tables[next(iter(tables)) if name is None else one_of("table", name, tables)]
