"""Beside an edge's ends, a column may have a *role*: weight, time, label, direction or relation.

An option decides first, then a name in the header, and last what the column holds.
"""

from collections.abc import Iterator

from ...core.errors import InputError, listed, shortened
from ...graph.attributes import could_be_weights, folded, is_like_a_weight, unread_weights
from ...graph.options import Field
from ..options import ReadOptions
from ..tables.layouts import EdgeLayout
from ..tables.table import Table
from ..text import dates
from ..text.numbers import is_count, is_number
from .column_names import are_placeholders, is_usual, named_column, usual_column
from .reading import NAME_THE_ENDS


class Roles:
    """The columns that have a role, whichever two are the ends.

    Attributes:
        names: The header, or nothing if there is none that says more than V1, V2, ...
        weight: The column of weights by an option or the header, even if they are to be ignored.
    """

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self.names = [] if not table.header or are_placeholders(table.header) else table.header
        self.labels = [self.column("edge_label", name) for name in options.label_fields("edge")]
        time = options.timing.column if options.timing else None
        self.time = None if time is None else self.column("time", time)
        is_named = options.weight not in (None, "weight")
        self.weight = (
            self.column("weight", options.weight or "") if is_named else self.usual("weight")
        )
        # A column like `value` or `score` holds no weights if it holds no number at all.
        if (
            not is_named
            and self.weight is not None
            and "weight" not in folded(self.names[self.weight])
        ):
            self.weight = (
                self.weight if any(map(is_number, table.cells(self.weight).texts)) else None
            )

    def column(self, option: str, name: Field) -> int:
        """Return the column that an option names, or numbers from 1."""
        table = self.table
        if table.header and (found := named_column(table.header, name)) is not None:
            return found
        if is_count(str(name)) and 0 <= int(name) - table.number_of(0) < table.width:
            return int(name) - table.number_of(0)
        raise InputError(f"{option} is {name!r}, but the columns are: {table.choices()}")

    def usual(self, role: str) -> int | None:
        return usual_column(self.names, role)

    def free_columns(self) -> list[int]:
        """Return the columns to which neither an option nor their name gives a role."""
        table = self.table
        taken = {self.time, self.weight, *self.labels}
        free = [column for column in table.first_columns if column not in taken]
        if not table.header:
            return free
        free = [at for at in free if table.heading(at) and not is_usual(table.heading(at), "time")]
        for role in ("period", "relation"):  # With nothing else there, a year or a type is a node.
            others = [column for column in free if not is_usual(table.heading(column), role)]
            free = others if len(others) >= 2 else free
        return free

    def layout(self, source: int, target: int) -> EdgeLayout:
        """Give the other columns their roles, once these two are the ends."""
        cells = self.table.cells
        spare = [at for at in self.table.first_columns if at not in (source, target, *self.labels)]
        spare = [at for at in spare if at or not self.table.header or self.table.heading(at)]
        between = range(min(source, target) + 1, max(source, target))
        time, last_time = self._times([at for at in spare if at != self.weight], between.start - 1)
        layout = EdgeLayout(source, target, self.weight, self.labels, time, last_time)
        if time is not None and cells(time).are_clock_times:
            layout.date = next((at for at in spare if cells(at).are_dates), self.usual("date"))
        if not self.names and self.weight is None:
            untimed = [at for at in spare if at != time or not self.options.timing]
            layout.weight = self._weight_by_place(untimed, between)
            layout.weight_is_guessed = True

        for column in reversed([*spare, *self.labels]):
            heading = self.table.heading(column)
            says_direction = is_usual(heading, "type") and cells(column).are_directions
            if says_direction or (column in between and cells(column).are_arrows):
                layout.direction = column
            elif is_usual(heading, "relation") or (column in between and not self.names):
                layout.relation = layout.relation if cells(column).are_dates else column
        return layout

    def _times(self, spare: list[int], first_end: int) -> tuple[int | None, int | None]:
        """Return the column of times, and the one that says until when an edge lasts."""
        names = [name if column in spare else "" for column, name in enumerate(self.names)]
        roles = ("time", "first time", "last time", "period")
        time, first, last, period = (usual_column(names, role) for role in roles)
        if self.time is None and time is None and None not in (first, last):
            return first, last
        choices = [self.time, time, period, *reversed(self._dated(spare))]
        if self.options.timing and not self.names:  # Steps stand ahead of the ends, or last.
            choices += [at for at in spare[::-1] if at < first_end and self.table.cells(at).numbers]
            choices += spare[-1:] if len(spare) + len(self.labels) <= 2 else []
        return next((column for column in choices if column is not None), None), None

    def _dated(self, columns: list[int]) -> list[int]:
        """Return the columns that fit the option `time_format`, or hold dates or Unix times."""
        timing = self.options.timing
        format = timing.format if timing and timing.wants_text else None
        cells = self.table.cells
        fitting = [at for at in columns if dates.from_format("".join(cells(at).texts[:1]), format)]
        return fitting or [at for at in columns if cells(at).are_dates or cells(at).are_unix_times]

    def _weight_by_place(self, spare: list[int], between: range) -> int | None:
        """Return the unnamed column of weights: after the ends, or the only one of fractions."""
        cells = self.table.cells
        numbers = [at for at in spare if cells(at).numbers and not cells(at).are_unix_times]
        if between.stop > 1:
            after = [at for at in numbers if at > between.stop or cells(at).are_fractions]
            return after[0] if len(after) == 1 and not self.options.names_an_end else None
        # A text's third column is taken even if it holds no weights, so that the user is asked.
        is_taken = 2 in (numbers if self.table.is_typed else spare)
        return 2 if is_taken and any(cells(2).texts) and not cells(2).are_dates else None

    def objection(self, layout: EdgeLayout) -> str:
        """Return why the columns beside the ends cannot be read as the layout says, if so."""
        table = self.table
        if self.options.timing and layout.time is None:
            return f"no column holds times; name one with time= (--time) among: {table.choices()}"
        if layout.weight is None or not layout.weight_is_guessed or not self.options.weighted:
            return ""
        sample = table.cells(layout.weight).texts
        if any(map(is_number, sample)):
            return ""
        return (
            f"{table.name_of(layout.weight)}, with {shortened(sample[0])}, is not a weight. If it "
            f"is a node, {NAME_THE_ENDS}; if it is a label, pass "
            f"edge_label={table.number_of(layout.weight)} (--edge-label); and if the first two "
            "fields are the edge, weight=None (--unweighted) ignores it"
        )

    def doubts(self, layout: EdgeLayout) -> Iterator[str]:
        """Yield warnings of columns that may hold the times or the weights, or may hold none."""
        table = self.table
        spare = sorted(set(table.first_columns) - layout.used)
        is_named = layout.time in (None, self.time, self.usual("time")) or layout.last_time
        if self.options.timing and not is_named and (others := self._dated(spare)):
            yield (
                f"took {table.name_of(layout.time or 0)} as the times, and not "
                f"{listed(map(table.name_of, others))}; time= (--time) names another"
            )
        if not self.options.weighted or table.declared.is_konect:
            return
        if layout.weight is None:
            if amounts := [at for at in spare if self._may_hold_weights(at, max(layout.nodes))]:
                yield unread_weights(list(map(table.field_of, amounts)), "column")
        elif layout.weight_is_guessed and (cells := table.cells(layout.weight)).are_whole:
            rivals = [table.name_of(at) for at in spare if table.cells(at).are_fractions]
            if rivals or cells.are_codes:
                doubt = f"{rivals[0]} holds fractions" if rivals else "many are 0"
                yield (
                    f"took {table.name_of(layout.weight)} as the weights, though {doubt}; "
                    "pass weight=None (--unweighted), or name the columns with source=, target= "
                    "and weight="
                )

    def _may_hold_weights(self, column: int, last_end: int) -> bool:
        cells = self.table.cells(column)
        heading = self.table.heading(column)
        if not set(cells.numbers) - {1} or cells.are_unix_times:
            return False
        if cells.are_codes and not is_like_a_weight(heading):
            return False
        return bool(heading and could_be_weights(heading)) if self.names else column > last_end
