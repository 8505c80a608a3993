"""What a command notices as it runs, for the page that `--html` writes at its end."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from ..io.decisions import Decision, recording_decisions
from ..reports.provenance import provenance
from ..reports.report import Report
from ..reports.table import Table
from .streams import note


@dataclass
class Journal:
    """One run of a command.

    Attributes:
        inputs: For each input, what it is called and what was understood of it.
        decisions: Those of the readers, as keys.
    """

    arguments: list[str] = field(default_factory=list)
    decisions: dict[Decision, None] = field(default_factory=dict)
    inputs: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def names_flag(self, flag: str) -> bool:
        """Tell whether the user gave this flag, even if with its default value."""
        return any(argument.partition("=")[0] == flag for argument in self.arguments)

    def decision_table(self) -> Table:
        return Table.of_rows(Decision._fields, list(self.decisions))

    def completed(self, report: Report) -> Report:
        """Return the report with the command, its inputs and its warnings."""
        call = shlex.join(["graphsim", *self.arguments])
        return replace(
            report,
            warnings=list(dict.fromkeys([*self.warnings, *report.warnings])),
            decisions=None if "decisions" in report.tables else self.decision_table(),
            provenance=provenance(call, self.inputs, report.provenance["options"]),
        )


_current: ContextVar[Journal | None] = ContextVar("journal", default=None)


def journal() -> Journal:
    return _current.get() or Journal()


@contextmanager
def keeping_journal(arguments: list[str]) -> Iterator[None]:
    with recording_decisions() as decisions:
        token = _current.set(Journal(arguments, decisions))
        try:
            yield
        finally:
            _current.reset(token)


def note_input(label: str, summary: str) -> None:
    journal().inputs.append((label, summary))
    note(f"{label}: {summary}")


def note_warning(message: str) -> None:
    journal().warnings.append(message)
    note(f"warning: {message}")
