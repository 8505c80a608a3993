"""A digest of all the Python code and constants that go into a kernel's machine code.

It is taken from the loaded functions and not from their files, which may have changed since.
"""

import dis
import hashlib
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType

import numpy as np

from .roles import role_of


def globals_used(function: FunctionType) -> dict[str, object]:
    """Return the global names that the function reads, with their values."""
    namespace = function.__globals__
    names = [
        instruction.argval
        for code in _code_objects(function.__code__)
        for instruction in dis.get_instructions(code)
        if instruction.opname == "LOAD_GLOBAL"
    ]
    return {name: namespace[name] for name in names if name in namespace}


@cache
def fingerprint(function: FunctionType) -> str:
    """Return a digest that changes with the function, and with all that it can reach."""
    parts: list[object] = [role_of(function), function.__defaults__]
    for code in _code_objects(function.__code__):
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        parts += [code.co_code, code.co_names, code.co_varnames, constants]
    parts += [_describe(cell.cell_contents) for cell in function.__closure__ or ()]
    parts += [_describe(value) for value in globals_used(function).values()]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's own code, and that of the comprehensions and functions inside it."""
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _code_objects(value)


def _describe(value: object) -> object:
    if isinstance(value, FunctionType):
        return fingerprint(value)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, type):
        return value.__module__, value.__qualname__, getattr(value, "_fields", None)
    if isinstance(value, ModuleType):
        return value.__name__
    return value
