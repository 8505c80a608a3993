"""The option `member`, which picks among the sheets, variables, relations or files of an input."""

import os
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ..core.errors import InputError, listed
from ..graph.options import Field
from .options import ReadOptions


def _short_forms(name: str) -> set[str]:
    """Return a name's short forms: without its folder and suffixes, or without its number."""
    base = os.path.basename(name)
    return {name, base, base.partition(".")[0], os.path.splitext(base)[0], name.partition(":")[0]}


def matching(names: Sequence[str], member: Field) -> list[int]:
    """Return the places of the names that `member` gives: exactly, in short, or with wildcards."""
    wanted = str(member)
    if wanted in names:
        return [position for position, name in enumerate(names) if name == wanted]
    wanted = wanted.casefold()
    return [
        position
        for position, name in enumerate(names)
        if any(fnmatchcase(form, wanted) for form in _short_forms(name.casefold()))
    ]


def several_error(names: Sequence[object], noun: str) -> InputError:
    return InputError(
        f"it holds {len(names):,} {noun}s, not one: {listed(names)}; pick one with member= "
        "(--member), or read all with read_graphs (graphsim pairwise, search)"
    )


def chosen(names: Sequence[str], options: ReadOptions, noun: str) -> list[int]:
    """Return the positions of the members to read, each of which messages call a `noun`."""
    positions = list(range(len(names)))
    if options.member is not None:
        positions = matching(names, options.member)
        if not positions:
            raise InputError(
                f"member is {options.member!r}, but the {noun}s are: {listed(names, 30) or 'none'}"
            )
    if options.wants_one and len(positions) > 1:
        raise several_error([names[position] for position in positions], noun)
    return positions
