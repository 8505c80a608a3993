"""Stacks of adjacency matrices, such as one for each subject of a study."""

from ..core.devices import Array, namespace
from ..core.errors import InputError, warn


def _is_nearly_symmetric(matrix: Array) -> bool:
    xp = namespace(matrix)
    if "bool" in str(matrix.dtype) or "int" in str(matrix.dtype):
        return bool(xp.all(matrix == matrix.T))
    finite = xp.where(xp.isfinite(matrix), matrix, xp.zeros_like(matrix))
    return bool(xp.all(xp.abs(finite - finite.T) <= 1e-4 * xp.max(xp.abs(finite))))


def is_stack(shape: tuple[int, ...]) -> bool:
    return len(shape) == 3 and shape[1] in (shape[0], shape[2])


def matrices_in(stack: Array, usually_last: bool = False) -> list[Array]:
    """Return a view of each matrix, whether the subjects run along the first axis or the last.

    Args:
        usually_last: The custom of the stack's source, for a cube that does not show its own.
    """
    shape = tuple(stack.shape)
    if not is_stack(shape):
        raise InputError(
            f"a stack of matrices has the shape (graphs, n, n) or (n, n, graphs), not {shape}"
        )
    along_first = [stack[position] for position in range(shape[0])] if shape[1] == shape[2] else []
    if shape[0] != shape[1]:
        return along_first
    along_last = [stack[:, :, position] for position in range(shape[2])]
    if shape[1] != shape[2] or not shape[0]:
        return along_last

    first_fits = all(map(_is_nearly_symmetric, along_first))
    last_fits = all(map(_is_nearly_symmetric, along_last))
    if first_fits or last_fits:
        return along_first if first_fits else along_last
    warn(
        f"a stack of the shape {shape} does not show which axis counts the graphs, so the "
        f"{'last' if usually_last else 'first'} was taken; a list of matrices leaves no doubt"
    )
    return along_last if usually_last else along_first
