"""A digest of what a Python function computes, which is the same in every process.

It covers the function's code and its arguments' defaults. It also covers the numbers, texts,
arrays and functions of its own module that it reads from outside itself. It leaves out what may
change while the function stays the same: lists, dicts and other objects, which may be caches, and
any variable that the function assigns to, such as a counter. So equal digests are no proof.
"""

import dis
import hashlib
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum
from functools import partial
from numbers import Number
from types import CodeType, FunctionType, MethodType

import numpy as np

_ASSIGNMENTS = ("STORE_DEREF", "STORE_GLOBAL", "STORE_ATTR")


def function_digest(function: Callable[..., object]) -> str:
    return hashlib.sha256(ascii(_describe(function, set())).encode()).hexdigest()


def _names_in(code: CodeType, operations: tuple[str, ...]) -> set[str]:
    """Return the names that these operations take, in the code and in the functions inside it."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname in operations}
    inner = (value for value in code.co_consts if isinstance(value, CodeType))
    return names.union(*(_names_in(value, operations) for value in inner))


def _describe_variables(variables: Mapping[str, object], code: CodeType, seen: set[int]) -> object:
    names = sorted(variables.keys() - _names_in(code, _ASSIGNMENTS))
    return [(name, _describe(variables[name], seen)) for name in names]


def _describe_function(function: FunctionType, seen: set[int]) -> object:
    if id(function) in seen:
        return function.__qualname__
    seen.add(id(function))
    code = function.__code__
    variables = dict(function.__kwdefaults__ or {})
    for name in _names_in(code, ("LOAD_GLOBAL",)) & function.__globals__.keys():
        value = function.__globals__[name]
        is_foreign = isinstance(value, FunctionType) and value.__module__ != function.__module__
        variables[name] = _name_of(value) if is_foreign else value
    for name, cell in zip(code.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # The variable has no value yet.
            variables[name] = cell.cell_contents
    own = _describe((code, function.__defaults__), seen)
    return own, _describe_variables(variables, code, seen)


def _describe_argument(value: object, seen: set[int]) -> object:
    """Describe an argument. It is no cache, so a list or a dict counts with its contents."""
    if isinstance(value, dict):
        return sorted(ascii(_describe_argument(item, seen)) for item in value.items())
    if isinstance(value, list | tuple):
        return [_describe_argument(item, seen) for item in value]
    return _describe(frozenset(value) if isinstance(value, set) else value, seen)


def _name_of(value: object) -> str:
    named = value if hasattr(value, "__name__") else type(value)
    return f"{getattr(named, '__module__', '')}.{getattr(named, '__name__', '')}"


def _describe(value: object, seen: set[int]) -> object:
    """Return nested plain values whose text holds no address. `seen` has the functions met."""
    if value is None or isinstance(value, Number | str | bytes | Enum):
        return value
    if isinstance(value, tuple):
        return [_describe(item, seen) for item in value]
    if isinstance(value, frozenset):
        return sorted(ascii(_describe(item, seen)) for item in value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _describe(value.co_consts, seen)
    if isinstance(value, FunctionType):
        return _describe_function(value, seen)
    if isinstance(value, partial):
        return _describe(value.func, seen), _describe_argument((value.args, value.keywords), seen)
    if isinstance(value, MethodType) and isinstance(method := value.__func__, FunctionType):
        is_new = id(method) not in seen and not inspect.isclass(value.__self__)
        attributes = getattr(value.__self__, "__dict__", {}) if is_new else {}
        return _describe(method, seen), _describe_variables(attributes, method.__code__, seen)
    if callable(value) and isinstance(call := type(value).__call__, FunctionType):
        return _describe(MethodType(call, value), seen)
    return _name_of(value)
