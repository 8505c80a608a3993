"""A strict stand-in for CuPy, over NumPy and the warp emulator.

It keeps host and device arrays apart, and offers only the names and keywords that the installed
CuPy has. `card` counts transfers and launches, and can be made to fail.
"""

import inspect
import itertools
import re
import sys
import threading
import weakref
from functools import cache
from types import ModuleType, SimpleNamespace

import cupy as real
import cupyx.scipy.sparse as real_sparse
import numpy as np
import scipy.sparse

from .program import Before, Program

card = SimpleNamespace(
    sanitizer=None,
    backward=False,
    architecture=(8, 0),
    total=2**32,
    free=2**32,
    largest_allocation=2**40,
    allocator=None,
    pool_free=0,
    pool_used=0,
    pool_limit=0,
    launch_error=None,
    reads=[],
    writes=[],
    launches=[],
)
_current = threading.local()
_programs = cache(Program)
_addressed = weakref.WeakValueDictionary()
"""Arrays whose address was asked for. Each ends a span of addresses, and its key is the span's."""
_SPAN = 2**44
_spans = itertools.count(1)


def _parameters(function):
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # Compiled; the first lines of its docstring name them.
        return re.findall(r"\w+", "".join((function.__doc__ or "").strip().splitlines()[:2]))


def _check_call(function, keywords):
    known = _parameters(function)
    if isinstance(function, real.ufunc):
        known = ("out", "dtype", "casting")
    if unknown := set(keywords) - set(known):
        raise TypeError(f"CuPy's {function.__name__} has no keyword {unknown}")


def _unwrapped(value):
    if isinstance(value, ndarray):
        assert value.device.id == Device().id, "an array is used while another card is current"
        return value._array
    if isinstance(value, np.ndarray) or hasattr(value, "__dlpack__"):
        raise TypeError("a host array reached a device operation")
    if isinstance(value, tuple | list):
        return type(value)(map(_unwrapped, value))
    return value


def _wrapped(value):
    if isinstance(value, tuple | list):
        return type(value)(map(_wrapped, value))
    return ndarray(np.asarray(value)) if isinstance(value, np.ndarray | np.generic) else value


def _on_device(function, counterpart):
    def call(*arguments, **keywords):
        _check_call(counterpart, keywords)
        keywords = {name: _unwrapped(value) for name, value in keywords.items()}
        with np.errstate(all="ignore"):
            return _wrapped(function(*_unwrapped(arguments), **keywords))

    return call


class ndarray:
    __array_ufunc__ = None

    def __init__(self, array):
        if array.base is None and array.nbytes > card.largest_allocation:
            raise real.cuda.memory.OutOfMemoryError(array.nbytes, 0)
        self._array, self.device = array, Device()

    def __getattr__(self, name):
        counterpart, value = getattr(real.ndarray, name), getattr(self._array, name)
        return _on_device(value, counterpart) if callable(value) else _wrapped(value)

    def __array__(self, *arguments, **keywords):
        raise TypeError("implicit conversion to a NumPy array is not allowed")

    def __dlpack__(self, **keywords):
        return self._array.__dlpack__(**keywords)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()

    @property
    def data(self):
        span = next(_spans)
        _addressed[span] = self
        return SimpleNamespace(ptr=(span + 1) * _SPAN - 1)

    def __len__(self):
        return len(self._array)

    def __iter__(self):
        return (self[at] for at in range(len(self)))

    def get(self):
        card.reads.append(self._array.nbytes)
        return self._array.copy()


def _operator(name):
    return lambda self, *others: _wrapped(getattr(_unwrapped(self), name)(*_unwrapped(others)))


_ARITHMETIC = "add sub mul truediv floordiv mod pow and or xor lshift rshift matmul"
for _name in _ARITHMETIC.split():
    for _form in ("", "r", "i"):
        setattr(ndarray, f"__{_form}{_name}__", _operator(f"__{_form}{_name}__"))
for _name in ["lt", "le", "gt", "ge", "eq", "ne", "neg", "invert", "abs", "getitem", "setitem"]:
    setattr(ndarray, f"__{_name}__", _operator(f"__{_name}__"))
for _kind in (bool, int, float):
    setattr(ndarray, f"__{_kind.__name__}__", lambda self, kind=_kind: kind(self.get()))


def asarray(a, dtype=None, order=None):
    if isinstance(a, ndarray):
        moved = a.device.id != Device().id
        return ndarray(np.array(a._array, dtype, order=order, copy=moved or None))
    card.writes.append(np.asarray(a).nbytes)
    return ndarray(np.array(a, dtype, order=order))


def from_dlpack(array):
    """NumPy's, like CuPy's, has no bfloat16."""
    return ndarray(np.from_dlpack(array))


def _bincount(x, weights=None, minlength=0):
    assert weights is None, "CuPy adds weights by atomics, so the sums would not repeat"
    return np.bincount(x, minlength=minlength)


def _resolved(argument):
    """A kernel's argument. An address stands for the array that it was taken from."""
    if type(argument) is not np.uintp or not argument:
        return _unwrapped(argument)
    span, offset = divmod(int(argument), _SPAN)
    return Before(_unwrapped(_addressed[span]), _SPAN - 1 - offset)


class Pool:
    def free_bytes(self):
        return card.pool_free

    def used_bytes(self):
        return card.pool_used

    def get_limit(self):
        return card.pool_limit

    def free_all_blocks(self):
        card.free += card.pool_free
        card.pool_free = 0

    def malloc(self, size):
        raise NotImplementedError("it is only ever compared with the allocator")


def _empty(shape, dtype=float, order="C"):
    """Filled with what shows, should a kernel read it before writing."""
    return np.full(shape, np.nan if np.dtype(dtype).kind == "f" else 99_999_999).astype(
        dtype, order
    )


class Device:
    def __init__(self, id=None):
        self.id = getattr(_current, "id", 0) if id is None else id

    def __enter__(self):
        self._previous, _current.id = Device().id, self.id

    def __exit__(self, *error):
        _current.id = self._previous


class RawModule:
    def __init__(self, **keywords):
        real.RawModule(**keywords)  # Compiles nothing yet, but checks its keywords.
        self._program = _programs(
            keywords["code"], tuple(keywords["name_expressions"]), card.sanitizer
        )

    def get_function(self, name):
        def launch(grid, block, arguments):
            assert block == (128,) and 0 < grid[0] < 2**31 and isinstance(arguments, tuple)
            card.launches.append((name, grid[0]))
            if card.launch_error:
                raise card.launch_error
            self._program.launch(name, grid[0], list(map(_resolved, arguments)), card.backward)

        return launch


class Sparse:
    """A device matrix of `cupyx.scipy.sparse`, over SciPy's."""

    def __init__(self, matrix):
        self._matrix = matrix

    def __getattr__(self, name):
        value = getattr(self._matrix, name)
        if not callable(value):
            return _wrapped(value)

        def call(*arguments, **keywords):
            _check_call(
                getattr(getattr(real_sparse, f"{self._matrix.format}_matrix"), name), keywords
            )
            result = value(*arguments, **keywords)
            return Sparse(result) if scipy.sparse.issparse(result) else result

        return call


def _module(original, fallback=None, **own):
    """Has only what `original` has: given here, or else `fallback`'s function on device arrays."""
    module = ModuleType(original.__name__)
    for name, value in own.items():
        getattr(original, name)
        setattr(module, name, value)

    def missing(name):
        counterpart = getattr(original, name)
        if isinstance(counterpart, type | str | int | float) or not callable(counterpart):
            return counterpart

        def call(*arguments, **keywords):
            return _on_device(getattr(fallback, name), counterpart)(*arguments, **keywords)

        return call

    module.__getattr__ = missing
    exported = {}
    exec(f"from {original.__name__} import *", exported)
    module.__all__ = [name for name in exported if not name.startswith("_")]
    return module


def install(sanitizer, backward):
    """From here on, `import cupy` gives the stand-in."""
    card.sanitizer, card.backward = sanitizer, backward

    def properties(number):
        major, minor = card.architecture
        sizes = {"totalGlobalMem": card.total, "multiProcessorCount": 1}
        return {"name": b"emulator", "major": major, "minor": minor, **sizes}

    runtime = _module(
        real.cuda.runtime,
        getDeviceCount=lambda: 2,
        getDeviceProperties=properties,
        memGetInfo=lambda: (card.free, card.total),
        driverGetVersion=lambda: 0,
        runtimeGetVersion=lambda: 0,
    )
    pool = Pool()
    assert all(hasattr(real.cuda.MemoryPool, name) for name in vars(Pool) if name[0] != "_")
    # CuPy hands rows to cuBLAS as columns, so its inverse pivots as for the transpose.
    inv = _on_device(lambda a: np.ascontiguousarray(np.linalg.inv(a.mT).mT), real.linalg.inv)
    linalg, fft = _module(real.linalg, np.linalg, inv=inv), _module(real.fft, np.fft)
    module = _module(
        real,
        np,
        ndarray=ndarray,
        asarray=asarray,
        from_dlpack=from_dlpack,
        bincount=_on_device(_bincount, real.bincount),
        empty=_on_device(_empty, real.empty),
        empty_like=_on_device(
            lambda a, dtype=None: _empty(a.shape, dtype or a.dtype), real.empty_like
        ),
        RawModule=RawModule,
        get_default_memory_pool=lambda: pool,
        cuda=_module(
            real.cuda,
            Device=Device,
            runtime=runtime,
            get_allocator=lambda: card.allocator or pool.malloc,
        ),
        linalg=linalg,
        fft=fft,
    )
    sparse = _module(real_sparse, issparse=lambda obj: isinstance(obj, Sparse))
    sys.modules.update({m.__name__: m for m in (module, linalg, fft, sparse)})
