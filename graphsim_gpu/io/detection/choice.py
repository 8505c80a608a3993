"""The readings of a file or a table are listed, and the one with most evidence is chosen.

There is no reading of last resort. If the best one has an objection, the file is refused, and no
weaker one takes its place. If another has as much evidence, the user is warned of it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...core.errors import InputError, listed, warn
from ..decisions import decide
from ..formats import CONTAINERS, EDGE_FORMATS, TABLE_FORMATS
from ..options import ReadOptions
from ..source import Source
from ..tables.head import Head, read_head
from ..tables.layouts import EdgeLayout
from ..tables.table import Table
from . import ends, lists, matrices, molecules, signatures
from .audit import audit
from .headers import headed_table
from .reading import Reading


def _readings(table: Table, head: Head | None, options: ReadOptions) -> Iterator[Reading]:
    """Yield all readings of a table that the options leave open. A text also has its `head`."""
    told = "edgelist" if options.format in EDGE_FORMATS else options.format
    if told not in TABLE_FORMATS:
        told = "edgelist" if options.names_an_end or options.timing else None
    if told in (None, "edgelist"):
        yield from lists.networkx_rows(head) if head else ()
        yield from ends.readings(table, options)
    if told in (None, "adjacency"):
        yield from matrices.best_reading(matrices.framings(head) if head else [table], options)
    if told in (None, "smiles"):
        yield from molecules.of_text(head, table, options) if head else molecules.readings(table)
    if told is None:
        yield from lists.readings(head) if head else ()
        yield from lists.table_of_nodes(table)


def _rank(reading: Reading) -> tuple[int, bool, float]:
    return -reading.evidence, bool(reading.objection), -reading.explained


def _choose(readings: Iterable[Reading], options: ReadOptions) -> Reading:
    """Return the best reading. Among equals, it is the one that was listed first."""
    if not (ranked := sorted(readings, key=_rank)):
        raise InputError(f"format is {options.format!r}, but its table cannot be read so")
    best, *others = ranked
    for other in others:
        decide("not taken", other.what or other.format, other.objection or "less speaks for it")
    if others and others[0].evidence == best.evidence and not others[0].objection:
        doubt = (
            f"took {best.what}, but as much speaks for {others[0].what}; pass {others[0].option} "
            f"for that, or {best.option} to be sure"
        )
        return replace(best, doubts=(doubt, *best.doubts))
    return best


def reading_of_file(source: Source, options: ReadOptions, has_company: bool = False) -> Reading:
    """Return a file's best reading. One that `has_company` may only describe the other files."""
    if options.format not in (None, *CONTAINERS):
        if stated := signatures.stated_format(source, str(options.format)):
            return stated
    elif known := signatures.known_format(source):
        return known
    head = read_head(source, has_hashtags=options.format == "csv")
    table = headed_table(head, options)
    described = lists.descriptions(head, table) if has_company else ()
    return _choose([*_readings(table, head, options), *described], options)


def reading_of_table(table: Table, options: ReadOptions) -> Reading:
    """Return the best reading of a typed table, which is yet to be accepted."""
    return _choose(_readings(table, None, options), options)


def accept(reading: Reading, options: ReadOptions) -> None:
    """Refuse a reading that has an objection or fails the audit. Otherwise record it, and warn."""
    if reading.objection:
        raise InputError(reading.objection)
    table, layout = reading.table, reading.layout
    topic = "content" if table and table.is_typed else "format"
    decide(topic, reading.format, "the options say so" if options.format else reading.reason)
    if table and layout:
        decide("header", listed(table.header or ["none"]), "its first rows show that")
        if isinstance(layout, EdgeLayout):
            columns = f"{table.name_of(layout.source)} and {table.name_of(layout.target)}"
            decide("ends", columns, reading.reason)
        audit(table, layout, reading.evidence, options)
    for doubt in reading.doubts:
        warn(doubt)
