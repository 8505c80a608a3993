import platform
from typing import Annotated, Any

from typer import Option

from .. import __version__
from ..backends import dispatch, selfcheck
from ..core.errors import BackendError
from ..runtime import memory
from .options import Json
from .output import print_json, print_table


def _examine(name: str, device: str | None) -> dict[str, Any]:
    try:
        backend = dispatch.load(name, device if name not in dispatch.CPU_ONLY else None)
    except BackendError as error:
        return {"available": False, "detail": str(error), "checks": {}}
    # A CPU backend gives the same results everywhere, and checking Numba's would compile it all.
    checks = {} if backend.device.is_cpu else dict(selfcheck.check(backend, full=True))
    outcomes = {test: fault or "passed" for test, fault in checks.items()}
    return {"available": not any(checks.values()), "detail": backend.describe(), "checks": outcomes}


def doctor(
    device: Annotated[str | None, Option(help="The GPU to check, such as cuda:1.")] = None,
    as_json: Json = False,
) -> None:
    """List what can run here and why the rest cannot, and check GPUs against the CPU.

    Example: graphsim doctor --json
    """
    system = {
        "version": __version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "memory": memory.describe_bytes(memory.available_bytes()),
    }
    backends = {name: _examine(name, dispatch.device_name(device)) for name in dispatch.NAMES}
    if as_json:
        print_json(system | {"backends": backends})
        return
    print_table(system.items())
    print()
    print_table(
        (name, "ok" if found["available"] else "no", found["detail"])
        for name, found in backends.items()
    )
    for name, found in backends.items():
        print_table((name, *outcome) for outcome in found["checks"].items())
