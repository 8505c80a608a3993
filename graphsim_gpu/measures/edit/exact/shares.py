"""How a hard pair's work is shared between the search and the linear program.

The program bounds large molecules far better. But where its bound is not tight, the search closes
the last gap of a small pair much sooner than branching does.
"""

_GROWTH_PER_EDIT = 2.2
"""An iteration takes about so many times as long as that under a limit of one edit less."""
_SOON = 4 * 10**8
_PROGRAM_AT_PAR = 3 * 10**7
"""The program gets an equal share up to this work, which settles many small pairs."""
_SHARE_OF_FAVOURITE = 5


class Shares:
    """Keeps count of the work of both, and says what the program's next slice weighs."""

    def __init__(self, lower: int, typical_edit: int) -> None:
        self._typical_edit = typical_edit
        self._searched = 0
        self._programmed = 0.0
        self._search_lower = lower
        self._searched_for_lower = 0

    def note_search(self, work: int, raised_to: int | None) -> None:
        self._searched += work
        if raised_to is not None:
            self._search_lower = raised_to
            self._searched_for_lower = self._searched

    def _search_ends_soon(self, ceiling: int) -> bool:
        n_edits = min((ceiling - self._search_lower) / self._typical_edit, 100)
        expected = max(self._searched_for_lower, 10**6) * _GROWTH_PER_EDIT**n_edits
        return max(expected, self._searched) < _SOON

    def weight_of_program(self, work: float, ceiling: int, program_leads: bool) -> float:
        """Return how much of the search's work is due for this much of the program's."""
        self._programmed += work
        if self._search_ends_soon(ceiling):
            return work if self._programmed < _PROGRAM_AT_PAR else work * _SHARE_OF_FAVOURITE
        return work / _SHARE_OF_FAVOURITE if program_leads else work
