"""Optional packages, which are imported when first needed."""

from importlib.util import find_spec

from .errors import InputError


def require_extra(package: str, extra: str, purpose: str) -> None:
    """Refuse to go on without `package`, and name the `extra` of ours that brings it."""
    if find_spec(package.replace("-", "_")) is None:
        raise InputError(f"{purpose} needs our extra '{extra}'; get it with: pip install {package}")
