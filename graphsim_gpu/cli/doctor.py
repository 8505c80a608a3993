import platform
from typing import Any

from .. import __version__
from ..backends import dispatch
from ..core import memory
from ..core.errors import BackendError
from .options import Json
from .output import print_json, print_table


def _examine(name: str) -> dict[str, Any]:
    try:
        return {"available": True, "detail": dispatch.load(name).describe()}
    except BackendError as error:
        return {"available": False, "detail": str(error)}


def doctor(as_json: Json = False) -> None:
    """List the backends that can run here, and why the others cannot.

    Example: graphsim doctor --json
    """
    system = {
        "version": __version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "memory": memory.describe_bytes(memory.available_bytes()),
    }
    backends = {name: _examine(name) for name in dispatch.NAMES}
    if as_json:
        print_json(system | {"backends": backends})
        return
    print_table(system.items())
    print()
    print_table(
        (name, "ok" if found["available"] else "no", found["detail"])
        for name, found in backends.items()
    )
