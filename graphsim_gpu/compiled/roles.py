"""The register of the helpers that kernels may call, which the decorators fill."""

from collections.abc import Callable
from types import FunctionType
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])

ROLES: dict[object, str] = {}
"""Each helper that kernels may call has its role here: "subroutine", "inlined" or "intrinsic"."""


def role_of(value: object) -> str | None:
    """Return how a global value is marked for use in kernels, if it is."""
    return ROLES.get(value) if isinstance(value, FunctionType) else None
