"""The refusal of negative weights, for all that is not defined for them."""

from ..core.errors import InputError
from ..core.sparse import Csr
from ..runtime.bulk import value_range


def has_negative_weights(matrix: Csr) -> bool:
    return matrix.values is not None and value_range(matrix.values)[0] < 0


def refuse_negative_weights(matrix: Csr, method: str) -> None:
    if has_negative_weights(matrix):
        raise InputError(
            f"some weights are negative, and {method} is not defined for those; the measures "
            "frobenius and correlation are, or read with negative='drop' or 'abs' (--negative)"
        )
