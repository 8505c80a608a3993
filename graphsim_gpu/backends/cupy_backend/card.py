"""Whether a card can be used, and how much of its memory."""

import sys
from importlib import import_module

import cupy

from ...core.errors import BackendError, one_line

_LIBRARY_ERRORS = {"cublas": "CUBLASError", "cusolver": "CUSOLVERError"}


def usable_properties(card: int) -> dict:
    """Return CUDA's properties of the card with this number, or say what is missing."""
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise BackendError(
            f"backend 'cupy' cannot run: no NVIDIA driver or card answers ({error}); "
            "install or update the driver, and check it with nvidia-smi"
        ) from error
    if card >= count:
        raise BackendError(f"backend 'cupy' cannot use card {card}: there are {count}, from 0")
    try:
        oldest = min(cupy.cuda.nvrtc.getSupportedArchs())
    except (RuntimeError, OSError, ImportError) as error:
        raise BackendError(
            f"backend 'cupy' cannot run: NVRTC, its compiler, is missing ({one_line(error)}); "
            "install graphsim-gpu's extra cuda12 or cuda13"
        ) from error
    properties = cupy.cuda.runtime.getDeviceProperties(card)
    architecture = 10 * properties["major"] + properties["minor"]
    if architecture < oldest:
        raise BackendError(
            f"backend 'cupy' cannot use card {card}: it is sm_{architecture}, and this NVRTC "
            f"starts at sm_{oldest}; up to sm_70, install the extra cuda12 in place of cuda13"
        )
    return properties


def failures() -> tuple[type[Exception], ...]:
    """Return the errors that a card can raise. cuBLAS and cuSOLVER add theirs once loaded."""
    errors = [
        cupy.cuda.runtime.CUDARuntimeError,
        cupy.cuda.driver.CUDADriverError,
        cupy.cuda.compiler.CompileException,
    ]
    for library, name in _LIBRARY_ERRORS.items():
        if module := sys.modules.get(f"cupy_backends.cuda.libs.{library}"):
            errors.append(getattr(module, name))
    return tuple(errors)


def free_bytes() -> int:
    """Return the free memory of the current card, in bytes."""
    free, total = cupy.cuda.runtime.memGetInfo()
    pool = cupy.get_default_memory_pool()
    if cupy.cuda.get_allocator() != pool.malloc:
        # Another pool, such as RMM's, may hold the whole card and have most of it to give. If this
        # guess is too high, the job runs out and shrinks its blocks.
        return max(free, total // 2)
    free += pool.free_bytes()
    if pool.get_limit():
        return min(free, pool.get_limit() - pool.used_bytes())
    return free


def is_shared_with_torch() -> bool:
    return "torch" in sys.modules and import_module("torch").cuda.is_initialized()


def release_our_pool() -> None:
    """Give back our pool of memory on the current card."""
    cupy.get_default_memory_pool().free_all_blocks()


def release_torchs_pool() -> None:
    if is_shared_with_torch():
        import_module("torch").cuda.empty_cache()
