"""Which column of an edge list has which *role*: source, target, weight, time, label or relation.

An option decides first, then a name in the header, and last what the columns hold.
"""

from collections.abc import Callable
from functools import cache

from ...core.caching import cached_property
from ...core.errors import InputError, listed, warn
from ...graph.attributes import could_be_weights, folded, is_like_a_weight, warn_of_unread_weights
from ...graph.options import Field
from ..decisions import decide, note
from ..options import ReadOptions
from .cells import is_count
from .column_names import (
    are_placeholders,
    describes_nodes,
    is_about_nodes,
    is_usual,
    named_column,
    numbered_pair,
    usual_column,
    usual_pairs,
)
from .ends import AKIN, Verdict, weigh_ends
from .evidence import MOST_COLUMNS_WEIGHED, Cells

DIRECTION_WORDS = {"directed", "undirected", "mutual", "none", ""}
"""What Gephi writes into the column `Type`."""
NAME_THE_ENDS = "name the two columns of nodes with source= and target= (--source, --target)"


class Roles:
    """The columns of a table of `width`.

    Attributes:
        has_names: Whether there is a header that says more than V1, V2, ...

    Args:
        sample: Gives the text of some cells of a column, from the same rows for every column.
        time: The option that names the column of times.
    """

    def __init__(
        self,
        options: ReadOptions,
        header: list[str] | None,
        width: int,
        sample: Callable[[int], list[str]],
        time: Field | None = None,
    ) -> None:
        self._options = options
        self.header = header
        self.has_names = bool(header) and not are_placeholders(header or [])
        self.width = width
        self.cells = cache(lambda column: Cells(sample(column)))
        self._named_time = None if time is None else self.column("time", time)

    def column(self, option: str, name: Field) -> int:
        """The column that an option names, or numbers from 1."""
        if self.header and (found := named_column(self.header, name)) is not None:
            return found
        if is_count(str(name)) and 1 <= int(name) <= self.width:
            return int(name) - 1
        raise InputError(f"{option} is {name!r}, but the columns are: {self.choices()}")

    def usual(self, role: str) -> int | None:
        return usual_column(self.header, role) if self.header and self.has_names else None

    def name_of(self, column: int) -> str:
        if self.header and column < len(self.header) and self.header[column]:
            return f"column {self.header[column]!r}"
        return f"column {column + 1}"

    def choices(self) -> str:
        """The columns, for a message. Those without a name show their first cell."""
        if self.header:
            return listed(self.header, 30)
        columns = range(min(self.width, MOST_COLUMNS_WEIGHED))
        return listed(f"{at + 1} ({''.join(self.cells(at).texts[:1]):.30})" for at in columns)

    @cached_property
    def labels(self) -> list[int]:
        field = self._options.label_field("edge")
        if field is None:
            return []
        fields = [field] if isinstance(field, str | int) else field
        return [self.column("edge_label", name) for name in fields]

    @cached_property
    def named_weight(self) -> int | None:
        """The column of weights by an option or the header, even if they are to be ignored."""
        name = self._options.weight
        return self.usual("weight") if name in (None, "weight") else self.column("weight", name)

    @cached_property
    def ends(self) -> tuple[int, int]:
        """The source and the target."""
        ends, reason, is_sure = self._ends_by_options() or self._ends_by_names() or self._weighed()
        if ends is None and reason:
            raise InputError(
                f"it does not show where its edges end, since {reason}; if it is an edge list, "
                f"{NAME_THE_ENDS} among: {self.choices()}"
            )
        if ends is None or ends[0] == ends[1]:
            raise InputError("an edge list needs two columns of node names")
        choice = " and ".join(map(self.name_of, ends))
        decide("ends", choice, reason)
        if not is_sure:
            warn(f"took {choice} as the ends of the edges; {reason}. To be sure, {NAME_THE_ENDS}")
        elif ends != (0, 1) and not self.header and not self._options.names_an_end:
            note(f"took {choice} as the ends of the edges; {reason}")
        return ends

    def _free_columns(self) -> list[int]:
        """Those to which neither an option nor their name gives another role."""
        taken = {self._named_time, self.named_weight, *self.labels}
        free = [column for column in range(self.width) if column not in taken]
        if not self.header:
            return free
        names = self.header + [""] * (self.width - len(self.header))
        free = [column for column in free if names[column] and not is_usual(names[column], "time")]
        for role in ("period", "relation"):  # With nothing else there, a year or a type is a node.
            others = [column for column in free if not is_usual(names[column], role)]
            free = others if len(others) >= 2 else free
        return free

    def _ends_by_options(self) -> Verdict | None:
        """An end that the options leave open has a usual name, or is the first column left."""
        if not self._options.names_an_end:
            return None
        given = {"source": self._options.source, "target": self._options.target}
        ends = {role: self.column(role, name) for role, name in given.items() if name is not None}
        for role in given.keys() - ends.keys():
            choices = [self.usual(role), *self._free_columns()]
            left = [at for at in choices if at is not None and at not in ends.values()]
            if not left:
                return Verdict(None, "")
            ends[role] = left[0]
        return Verdict((ends["source"], ends["target"]), "the options say so")

    def _is_provenance(self, source: int, target: int) -> bool:
        """Whether a column called `source` says where an edge was found, not where it starts."""
        if not self.header or self.header[source].casefold() != "source" or self.width < 3:
            return False
        sources = self.cells(source)
        targets = self.cells(target)
        if sources.shares_with(targets):
            return False
        rivals = [
            at for at in self._free_columns()[:MOST_COLUMNS_WEIGHED] if at not in (source, target)
        ]
        before_target = [at for at in rivals if at < target and not self.cells(at).count_the_rows]
        if source > target and before_target:
            return True
        has_few_values = sources.is_one_word or sources.are_categories
        return has_few_values and any(
            not self.cells(at).numbers and self.cells(at).shares_with(targets) for at in rivals
        )

    def _ends_by_names(self) -> Verdict | None:
        if not self.header or not self.has_names:
            return None
        for usual in usual_pairs(self.header):
            if not self._is_provenance(*usual):
                return Verdict(usual, "their names say so")
        pair = numbered_pair(self.header)
        if pair is None or any(self.cells(end).are_fractions for end in pair):
            return None
        # An earlier column may be a node too, with the pair for its two kinds or scores.
        first, second = map(self.cells, pair)
        if pair[0] >= 2 and (
            describes_nodes(self.header)
            or not first.shares_with(second)
            or self._weighed_among(self._free_columns()).ends == (0, 1)
        ):
            return None
        return Verdict(pair, "their names make a pair")

    def _weighed_among(self, columns: list[int]) -> Verdict:
        if self.header and len(columns) > 2 and is_usual(self.header[columns[0]], "row"):
            ids, second, third = map(self.cells, columns[:3])
            is_distinct = len(ids.distinct) == len(ids.texts)
            if is_distinct and second.kinship(third) > ids.kinship(second):
                verdict = weigh_ends(columns[1:], self.cells, self.name_of)
                return verdict._replace(reason=f"{self.name_of(columns[0])} numbers the rows")
        return weigh_ends(columns, self.cells, self.name_of)

    def _weighed(self) -> Verdict:
        columns = self._free_columns()
        source = self.usual("source")
        target = self.usual("target")
        if source is not None and (target is not None or (source >= 2 and source in columns[2:])):
            columns = [at for at in columns if at != source]  # It tells the edges' provenance.
            source = None
        named_end = target if source is None else source
        others = [at for at in columns if at != named_end]
        if named_end is not None and others:
            own = self.cells(named_end)
            partner = max(others[:3], key=lambda at: own.kinship(self.cells(at)) >= AKIN)
            pair = (partner, named_end) if source is None else (named_end, partner)
            return Verdict(pair, "one is named as an end, and the other fits it best")
        if self.header and describes_nodes(self.header):
            return Verdict(None, "its columns are those of a table of nodes")
        verdict = self._weighed_among(columns)
        if verdict.ends is None or not self.header or not self.has_names or self.width < 3:
            return verdict
        first, second = map(self.cells, verdict.ends)
        if len(columns) < 3 and not is_usual(self.header[verdict.ends[0]], "row"):
            return verdict
        are_named_as_nodes = all(is_about_nodes(folded(self.header[end])) for end in verdict.ends)
        if are_named_as_nodes or first.shares_with(second) or not verdict.is_sure:
            return verdict
        return Verdict(verdict.ends, "but they share no value", is_sure=False)

    @cached_property
    def _spare_columns(self) -> list[int]:
        """Those that are no end and no label."""
        taken = {*self.ends, *self.labels}
        if self.header and not self.header[0]:  # The index of pandas or R.
            taken.add(0)
        return [at for at in range(min(self.width, MOST_COLUMNS_WEIGHED)) if at not in taken]

    def time(self) -> int | None:
        """The column of times, if an option, its name or its cells show one."""
        for column in (self._named_time, self.usual("time"), self.usual("period")):
            if column is not None and (column == self._named_time or column not in self.ends):
                return column
        spare = [at for at in self._spare_columns if at != self.named_weight]
        dated = [at for at in spare if self.cells(at).are_dates or self.cells(at).are_unix_times]
        return dated[-1] if dated else None

    def required_time(self) -> int:
        """Without a header, it may also be a rising column ahead of the ends, or the last one."""
        column = self.time()
        reason = "an option, its name or its dates say so"
        if column is None and not self.has_names and self._spare_columns:
            ahead = [
                at for at in self._spare_columns if at < min(self.ends) and self.cells(at).numbers
            ]
            if ahead:
                column, reason = ahead[-1], "it holds numbers ahead of the ends"
            elif len(self._spare_columns) + len(self.labels) <= 2:
                column, reason = self._spare_columns[-1], "it is the last"
        if column is None:
            raise InputError(
                f"no column holds times; name one with time= (--time) among: {self.choices()}"
            )
        decide("time", self.name_of(column), reason)
        self._named_time = column
        return column

    def weight_by_name(self) -> int | None:
        """The column of weights to read, if an option or the header names one."""
        if not self._options.weighted:
            return None
        if self.named_weight is not None:
            decide("weights", self.name_of(self.named_weight), "an option or its name says so")
            return self.named_weight
        decide("weights", "none", "no column has a usual name for them")
        self._warn_of_unread_numbers()
        return None

    def weight_by_place(self) -> int | None:
        """For a table without names: the column that follows the ends, or one of fractions."""
        spare = [at for at in self._spare_columns if at != self._named_time]
        if self.ends in ((0, 1), (1, 0)):
            return spare[0] if spare[:1] == [2] else None
        numbers = [
            at for at in spare if self.cells(at).numbers and not self.cells(at).are_unix_times
        ]
        after = [at for at in numbers if at > max(self.ends) or self.cells(at).are_fractions]
        if after and (len(after) > 1 or self._options.names_an_end):
            warn_of_unread_weights([at + 1 for at in after], "column")
            return None
        return after[0] if after else None

    def _warn_of_unread_numbers(self) -> None:
        names = self.header or []
        time = self.time()
        with_numbers = [
            at
            for at in self._spare_columns
            if at != time and at < len(names) and names[at] and set(self.cells(at).numbers) - {1}
        ]
        with_numbers = [
            at for at in with_numbers if could_be_weights(names[at]) and at > min(self.ends)
        ]
        is_only_one = len(with_numbers) == 1 and time is None
        likely = [
            names[at]
            for at in with_numbers
            if is_only_one or self.cells(at).are_fractions or is_like_a_weight(names[at])
        ]
        if likely:
            warn_of_unread_weights(likely, "column")

    def direction_column(self) -> int | None:
        """The one that says of each edge whether it is directed: Gephi's `Type`, or arrows."""
        column = self.usual("type")
        if column is not None:
            words = {text.casefold() for text in self.cells(column).distinct}
            if words <= DIRECTION_WORDS:
                return column
        between = [at for at in self._spare_columns if min(self.ends) < at < max(self.ends)]
        return next((at for at in between if self.cells(at).are_arrows), None)

    def relation(self) -> int | None:
        """The column that says of what kind each edge is, by its name or between the ends."""
        names = self.header or []
        for column in range(min(self.width, MOST_COLUMNS_WEIGHED)):
            if column in self.ends or column == self.direction_column():
                continue
            if column < len(names) and is_usual(names[column], "relation"):
                return column
            is_between = min(self.ends) < column < max(self.ends)
            if is_between and not self.has_names and not self.cells(column).are_dates:
                return column
        return None
