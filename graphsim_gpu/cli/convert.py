"""The command `graphsim convert`."""

import os
from typing import Annotated

from ..core.errors import InputError
from ..io.series import holds_stored_graphs
from .help import OUTPUT
from .info import description_of
from .options import Json, Running, option, with_option_groups
from .output import Html, Output, print_json
from .reading import Reading
from .streams import note


def _last_as_target(paths: list[str]) -> str:
    *sources, target = paths
    if not sources:
        raise InputError(f"say where to write: graphsim convert {target} graph.arrow")
    # This happens when the target is forgotten after a pattern that names many files.
    if os.path.isfile(target) and os.path.getsize(target) and not holds_stored_graphs(target):
        raise InputError(f"{target} exists and holds no stored graphs; name another file to write")
    return target


@with_option_groups
def convert(
    paths: list[str],
    reading: Reading,
    out: Annotated[str | None, option(OUTPUT, "FILE", "Write here, not to the last path.")] = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Store the graphs in some files as one Arrow file, which opens without parsing.

    The last path is the file to write.

    Example: graphsim convert monday.csv monday.arrow
    """
    from ..graph.stored.writing import checked_target

    target = checked_target(out or _last_as_target(paths))
    page = Output(html=html)
    page.check(*paths, out)
    graphs = reading.collection(paths if out else paths[:-1], Running(), weighted=True)
    graphs.save(target)
    note(f"wrote {target}")
    if html:
        page.write(description_of(graphs))
    if as_json:
        print_json({"out": str(target), "n_graphs": len(graphs)})
