"""An SDF file holds many molecules, and a molfile one. Each is named by its title line."""

import re

from ...core.errors import InputError
from ...graph.graphset import GraphSet
from ..options import ReadOptions
from ..source import Source
from . import chemistry
from .chemistry import Record, read_molecules

OPTIONS = chemistry.OPTIONS
_END_OF_RECORD = re.compile(r"^\$\$\$\$.*\n?", re.MULTILINE)
_OPEN_DATA_FIELD = re.compile(r"^>.*\n\Z", re.MULTILINE)


def read(source: Source, options: ReadOptions) -> GraphSet:
    try:
        lines = source.all_lines()
    except InputError:  # Data fields, which are not read, may each be in another encoding.
        lines = source.data.decode(errors="replace").splitlines()
    blocks = _END_OF_RECORD.split("\n".join([*lines, ""]))
    records = [
        Record(block.partition("\n")[0].strip(), block)
        for before, block in zip(["", *blocks], blocks)
        # A field's value may be $$$$ too, and what follows it is then no molecule.
        if "M  END" in block or (block.strip() and not _OPEN_DATA_FIELD.search(before))
    ]
    if not records:
        raise source.error("it holds no molecules")
    return read_molecules(records, "SDF", source.stem, options)
