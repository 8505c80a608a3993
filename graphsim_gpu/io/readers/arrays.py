"""The graphs in a file of named arrays: each square matrix, and each matrix of a stack."""

from collections.abc import Mapping
from dataclasses import replace

from ...core.devices import Array
from ...core.errors import InputError, about, few_warnings, listed
from ...graph.graph import Graph
from ...graph.graphset import GraphSet, set_of
from ...graph.matrices import from_matrix
from ...graph.stacks import is_stack, matrices_in
from ..decisions import decide
from ..members import chosen, matching
from ..options import ReadOptions
from ..source import Source


def _can_be_graphs(array: Array) -> bool:
    shape = array.shape
    is_square = len(shape) == 2 and shape[0] == shape[1] > 1
    return array.dtype.kind in "biufc" and (is_square or (is_stack(shape) and shape[1] > 1))


def _described(arrays: Mapping[str, Array]) -> str:
    shapes = (" x ".join(map(str, array.shape)) or "1" for array in arrays.values())
    return listed(map("{} ({})".format, arrays, shapes), 30) or "none"


def _variables_to_read(arrays: Mapping[str, Array], options: ReadOptions) -> list[str]:
    """Return the arrays to read. A lone one is taken whatever its shape, so that errors name it."""
    names = [name for name, array in arrays.items() if len(arrays) == 1 or _can_be_graphs(array)]
    if options.member is None and len(names) < len(arrays):
        # A cell array of features may hold one that is square by chance.
        mixed = {name.partition(":")[0] for name in arrays.keys() - names if ":" in name}
        names = [name for name in names if name.partition(":")[0] not in mixed]
    if not names:
        raise InputError(
            f"it holds no square matrix or stack of them, but for any that member= (--member) may "
            f"pick; its arrays: {_described(arrays)}"
        )
    others = {name: array for name, array in arrays.items() if name not in names}
    if others:
        decide("left out", _described(others), "they are no square matrices")
    if options.member is None:
        return names
    variable = str(options.member).partition(":")[0]
    return [names[position] for position in matching(names, variable)] or names


def read_arrays(
    arrays: Mapping[str, Array],
    source: Source,
    options: ReadOptions,
    stacks_along_last: bool = False,
) -> GraphSet:
    """Read arrays as graphs, named after their variable, or after the file if it has only one.

    Args:
        stacks_along_last: The custom of the format, for a stack that does not show its own.
    """
    matrices: dict[str, Array] = {}
    for name in _variables_to_read(arrays, options):
        array = arrays[name]
        if array.ndim != 3:
            matrices[name] = array
            continue
        stack = matrices_in(array, stacks_along_last)
        decide("stack", f"{len(stack):,} matrices", f"{name} has the shape {array.shape}")
        matrices.update((f"{name}:{place}", matrix) for place, matrix in enumerate(stack))

    all_names = list(matrices)
    variable, colon, place = str(options.member).partition(":")
    if variable == source.stem and not matching(all_names, variable):  # Graphs are named so.
        options = replace(options, member=f"*{colon}{place}")
    names = [all_names[position] for position in chosen(all_names, options, "graph")]

    def graph_of(name: str) -> Graph:
        with about(source.label if len(names) == 1 else f"{source.label}, {name}"):
            return from_matrix(matrices[name], options, borrow=True)

    with few_warnings():
        graphs = list(map(graph_of, names))
    if len({name.partition(":")[0] for name in names}) == 1:
        names = [source.stem + "".join(name.partition(":")[1:]) for name in names]
    return set_of(graphs, names)
