"""Optional packages, which are imported when first needed."""

from importlib.util import find_spec

from .errors import InputError


def require_extra(package: str, extra: str, purpose: str, distribution: str = "") -> None:
    """Refuse to go on without `package`, and name the `extra` of ours that brings it.

    Args:
        distribution: What pip calls it, if not the same.
    """
    if find_spec(package.replace("-", "_")) is None:
        name = distribution or package
        raise InputError(f"{purpose} needs our extra '{extra}'; get it with: pip install {name}")
