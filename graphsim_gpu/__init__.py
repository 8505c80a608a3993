"""How alike graphs and their nodes are, fast, on whatever device is at hand."""

from importlib import import_module
from typing import TYPE_CHECKING

from .core.version import __version__ as __version__

if TYPE_CHECKING:
    from ._public import *  # noqa: F403
else:
    # Nothing is loaded yet, so that the command can guard against Ctrl-C and a lack of memory
    # before NumPy starts.

    def _load() -> None:
        public = import_module(f"{__name__}._public")
        globals().update({name: getattr(public, name) for name in public.__all__})
        globals()["__all__"] = public.__all__

    def __getattr__(name: str) -> object:
        if name == "__all__" or not (name.startswith("_") or name == "cli"):
            _load()
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load()
        return sorted(globals())
