"""What the readers decided about an input, and why. `graphsim info` prints it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from ..core.errors import LOGGER, with_subject


class Decision(NamedTuple):
    """One decision, such as `("ends", "columns 2 and 3", "column 1 holds dates")`."""

    topic: str
    choice: str
    reason: str


_record: ContextVar[dict[Decision, None] | None] = ContextVar("decisions", default=None)


def decide(topic: str, choice: str, reason: str) -> None:
    if (record := _record.get()) is not None:
        record[Decision(topic, choice, reason)] = None


@contextmanager
def recording_decisions() -> Iterator[dict[Decision, None]]:
    """Collect the decisions made inside as a dict's keys: in their order, and each only once."""
    record: dict[Decision, None] = {}
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


def note(message: str) -> None:
    """Log a decision that the user may want to know of at once. Every command prints it."""
    LOGGER.info("%s", with_subject(message))
