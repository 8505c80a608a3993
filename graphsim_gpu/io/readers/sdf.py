"""Molecules in SDF, or one in a molfile. Each is named by its title line."""

import re

from ...graph.graphset import GraphSet
from ..options import ReadOptions
from ..source import Source
from .chemistry import Record, read_molecules

OPTIONS = ("member",)
_END_OF_RECORD = re.compile(r"^\$\$\$\$.*\n?", re.MULTILINE)


def read(source: Source, options: ReadOptions) -> GraphSet:
    blocks = _END_OF_RECORD.split("\n".join([*source.all_lines(), ""]))
    if not blocks[-1].strip():
        blocks.pop()
    records = [Record(block.partition("\n")[0].strip(), block) for block in blocks]
    if not records:
        raise source.error("it holds no molecules")
    return read_molecules(records, "SDF", source.stem, options)
