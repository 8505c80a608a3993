"""Handing kernels to Numba. Importing this module loads it.

All that we use of Numba beyond its documented interface is here and in `pipelines`, behind guards.
Should a later Numba drop one of those names, kernels lose speed or their cache, but still run.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache as remembered
from pathlib import Path
from types import CellType, FunctionType
from typing import TYPE_CHECKING, cast

import llvmlite
import numba
import numpy as np

from ..core.errors import note_once
from . import cache, simd_intrinsics
from .fingerprint import fingerprint, globals_used
from .roles import Function, role_of

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.compiler import CompileResult

if numba.config.DISABLE_JIT:
    raise ImportError("NUMBA_DISABLE_JIT is set")

NUMBA_VERSION: str = numba.__version__
_ADVICE = "set NUMBA_CACHE_DIR to a writable folder to keep them"
_TOOLCHAIN = (
    sys.implementation.cache_tag,
    NUMBA_VERSION,
    llvmlite.__version__,
    np.__version__,
    numba.config.BOUNDSCHECK,
    str(numba.config.OPT),
    *(
        hashlib.sha256(Path(__file__).with_name(name).read_bytes()).hexdigest()
        for name in ("compiler.py", "pipelines.py", "simd_intrinsics.py")
    ),
)
"""Machine code depends on these, besides its kernel, its argument types and the processor."""


def _if_known(**options: bool) -> dict[str, bool]:
    """Return those of some undocumented options that this Numba has. They only save time."""
    with suppress(AttributeError):
        known = numba.core.cpu.CPUTargetOptions
        return {name: value for name, value in options.items() if hasattr(known, name)}
    return {}


def _options(role: str | None) -> dict[str, object]:
    options: dict[str, object] = {"nogil": True, "error_model": "numpy"}
    options |= _if_known(no_cfunc_wrapper=True)
    if role is not None:
        options |= _if_known(no_cpython_wrapper=True)
    if role == "inlined":
        options |= _if_known(forceinline=True, _nrt=False)
    return options


def _dispatcher_for(function: FunctionType, role: str | None) -> Callable[..., object]:
    try:
        from .pipelines import HelperPipeline, KernelPipeline, ignore_constants
    except ImportError:
        return numba.njit(**_options(role))(function)
    if role is None:
        return numba.njit(pipeline_class=KernelPipeline, **_options(role))(function)
    helper = numba.njit(pipeline_class=HelperPipeline, **_options(role))(function)
    ignore_constants(helper)
    return helper


@remembered
def _compiled_copy(function: FunctionType) -> Callable[..., object]:
    """Return a copy of the function for Numba, whose global names lead to its helpers' copies."""
    role = role_of(function)
    if role == "intrinsic":
        return getattr(simd_intrinsics, function.__name__)
    namespace = dict(function.__globals__)
    for name, value in globals_used(function).items():
        if role_of(value):
            namespace[name] = _compiled_copy(value)
    closure = tuple(
        CellType(_compiled_copy(cell.cell_contents)) if role_of(cell.cell_contents) else cell
        for cell in function.__closure__ or ()
    )
    copy = FunctionType(
        function.__code__, namespace, function.__name__, function.__defaults__, closure
    )
    # Machine code is linked by name, and two closures of one function would share theirs.
    copy.__qualname__ = f"{function.__qualname__}_{fingerprint(function)[:8]}"
    return _dispatcher_for(copy, role)


def _prepare_for_loading(context: "BaseContext") -> None:
    """Set up Numba's allocator alone. Stored code needs none of what takes so long to import."""
    try:
        numba.core.runtime.rtsys.initialize(context)
    except (AttributeError, TypeError):
        context.refresh()


def _describe_type(numba_type: object) -> object:
    """Spell out a type, or a tuple of them. Numba's own text leaves out a record's field names."""
    members = numba_type if isinstance(numba_type, tuple) else getattr(numba_type, "types", ())
    fields = getattr(numba_type, "fields", None)
    return str(numba_type), fields, [_describe_type(member) for member in members]


class _DiskCache:
    """Takes the place of a dispatcher's own cache, with the methods that Numba calls on that.

    Numba's cache misses a change in a helper's file, trusts damaged files, and cannot be read
    from a folder that is read-only, as in many container images.
    """

    cache_path = None

    def __init__(self, kernel: str, source_digest: str) -> None:
        self._kernel = kernel
        self._source_digest = source_digest

    def _key(self, signature: object, processor: object) -> str:
        parts = (self._source_digest, _TOOLCHAIN, _describe_type(signature), processor)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def load_overload(self, signature: object, context: "BaseContext") -> "CompileResult | None":
        """Return the stored code for these argument types. Numba compiles if there is none."""
        with suppress(Exception):  # Whatever goes wrong, compiling puts it right.
            _prepare_for_loading(context)
            key = self._key(signature, context.codegen().magic_tuple())
            if payload := cache.read(self._kernel, key):
                rebuild = numba.core.compiler.CompileResult._rebuild  # noqa: SLF001
                return rebuild(context, *pickle.loads(payload))
        if cache.writable_folder():
            note_once(
                "compiling CPU kernels for this job; this happens once and takes some seconds. "
                "graphsim doctor --compile does it ahead for all jobs"
            )
        else:
            note_once(f"compiling CPU kernels; {_ADVICE}")
        return None

    def save_overload(self, signature: object, result: "CompileResult") -> None:
        is_stored = False
        with suppress(Exception):
            # Code with addresses of this process in it would crash another.
            if not result.library.has_dynamic_globals:
                payload = numba.core.serialize.dumps(result._reduce())  # noqa: SLF001
                key = self._key(signature, result.codegen.magic_tuple())
                is_stored = cache.write(self._kernel, key, payload)
        if not is_stored and cache.writable_folder():
            note_once("compiled CPU kernels could not be stored, and will be compiled again")

    def flush(self) -> None:
        """Ignore Numba's request to forget stale code.

        Ours is never stale: its name would differ.
        """


def compile_kernel(source: Function, name: str) -> Function:
    """Return the kernel as a Numba dispatcher that keeps its code in our cache, under `name`."""
    function = cast(FunctionType, source)
    dispatcher = _compiled_copy(function)
    numbas_own = getattr(dispatcher, "_cache", None)
    if hasattr(numbas_own, "load_overload") and hasattr(numbas_own, "save_overload"):
        vars(dispatcher)["_cache"] = _DiskCache(name, fingerprint(function))
    return cast(Function, dispatcher)


def _hold_compiler_across_forks() -> None:
    """Hold Numba's lock during a fork, so that no child inherits it from a compiling thread."""
    with suppress(ImportError, AttributeError):  # Windows does not fork at all.
        from numba.core.compiler_lock import global_compiler_lock as lock

        renew = getattr(getattr(lock, "_lock", None), "_at_fork_reinit", lock.release)
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=renew)


_hold_compiler_across_forks()
