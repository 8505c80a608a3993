"""A command's `--help`, with its options under headings."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from typer import Context
from typer.core import TyperCommand

from .streams import require_stdout

GENERAL = "Options"
DELTACON = "DeltaCon"
NEIGHBOR_MATCHING = "Neighbor matching"
NED = "NED"
EDIT_COSTS = "Edit costs (each 1 by default)"
EXACT_SEARCH = "Exact search"
GBDA = "GBDA"
SPECTRA = "Spectra"
PRECISION = "Precision"
PERIODS = "Periods"
READING = "Reading files"
EDGES = "Edges and weights"
OUTPUT = "Output"
RUNNING = "Where and how it runs"

_HEADINGS = (
    GENERAL,
    PERIODS,
    OUTPUT,
    READING,
    EDGES,
    DELTACON,
    NEIGHBOR_MATCHING,
    NED,
    EDIT_COSTS,
    EXACT_SEARCH,
    GBDA,
    SPECTRA,
    PRECISION,
    RUNNING,
)


class _Formatter(Protocol):
    """Click's `HelpFormatter`, which lives elsewhere in each version of Typer."""

    def section(self, name: str) -> AbstractContextManager[None]: ...

    def write_dl(self, rows: Sequence[tuple[str, str]]) -> None: ...


class GroupedCommand(TyperCommand):
    """A command whose help has headings. Typer has them only in its boxed output, which is slow."""

    def invoke(self, ctx: Context) -> object:  # type: ignore[override]
        writes_a_file = any(map(ctx.params.get, ("out", "plot", "html"))) or self.name == "convert"
        if ctx.params.get("as_json") or not writes_a_file:
            require_stdout()
        return super().invoke(ctx)

    def format_options(self, ctx: Context, formatter: _Formatter) -> None:  # type: ignore[override]
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _HEADINGS}
        for parameter in self.get_params(ctx):
            row = parameter.get_help_record(ctx)
            if row and parameter.param_type_name == "option":
                rows[getattr(parameter, "rich_help_panel", None) or GENERAL].append(row)
        for heading in _HEADINGS:
            if rows[heading]:
                with formatter.section(heading):
                    formatter.write_dl(rows[heading])
