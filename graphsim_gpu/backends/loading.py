"""The backends by their names, and why one cannot run."""

import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import NamedTuple

from ..core.errors import BackendError, InputError, one_line
from ..core.types import DeviceLike
from .base import Backend


class _Entry(NamedTuple):
    """A backend's class, in the module `NAME_backend`, and what to do if that fails to import."""

    class_name: str
    advice: str


_BACKENDS = {
    "scipy": _Entry("ScipyBackend", "pip install scipy"),
    "numba": _Entry("NumbaBackend", "pip install numba"),
    "torch": _Entry("TorchBackend", "pip install torch"),
    "cupy": _Entry(
        "CupyBackend", "install graphsim-gpu's extra cuda12 or cuda13, to match the driver"
    ),
}
NAMES = tuple(_BACKENDS)
CPU_ONLY = ("scipy", "numba")


def _backend_class(name: str) -> type[Backend]:
    entry = _BACKENDS[name]
    try:
        module = import_module(f"{__package__}.{name}_backend")
    except (ImportError, OSError) as error:
        message = f"backend {name!r} cannot run: {one_line(error)}; {entry.advice}"
        raise BackendError(message) from error
    return getattr(module, entry.class_name)


@cache
def _made(name: str, device_name: str | None) -> Backend:
    make: Callable[..., Backend] = _backend_class(name)
    return make() if name in CPU_ONLY else make(device_name)


def load(name: str, device_name: str | None = None) -> Backend:
    """Return the named backend, or an error that says why it cannot run."""
    if name in CPU_ONLY:
        if device_name not in (None, "cpu"):
            message = f"backend {name!r} runs on the CPU only, but device is {device_name!r}"
            raise InputError(message)
        return _made(name, None)
    if device_name in (None, "cuda"):  # The current card may differ from call to call.
        device_name = _backend_class(name).current_card() or device_name
    return _made(name, device_name)


def require_installed(name: str) -> None:
    """Refuse a backend that is not installed, without touching a device."""
    _backend_class(name)


def available_backends() -> list[str]:
    """Return the backends that can run here. `graphsim doctor` says why the others cannot.

    This imports each of them, which can take some seconds.

    Returns:
        Their names, in the order `"scipy"`, `"numba"`, `"torch"`, `"cupy"`.

    Examples:
        >>> import graphsim_gpu as gs
        >>> "scipy" in gs.available_backends()
        True
    """
    names = []
    for name in NAMES:
        try:
            load(name)
        except BackendError:
            continue
        names.append(name)
    return names


def parse_device(device: DeviceLike | None) -> str | None:
    """Return a `device` option as a name like `"cuda:1"`."""
    if device is None:
        return None
    name = str(getattr(device, "id", device))
    if name.isdecimal():
        name = f"cuda:{name}"
    if not re.fullmatch(r"[a-z]+(:\d+)?", name):
        raise InputError(f"device is {device!r}; use 'cpu', 'cuda', 'cuda:1' or a card's number")
    return name
