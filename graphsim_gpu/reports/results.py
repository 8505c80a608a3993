"""The methods by which every result shows its report."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from ..core.types import FilePath
from .figures import drawn
from .provenance import Provenance, provenance, require_known_version
from .report import Naming, Report

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_PROVENANCE_KEY = "_provenance"
_OWN_NAMES = Naming()


class Reportable:
    """A result that gives a table, shows itself in a notebook, and writes a page."""

    __slots__ = ()

    def _report(self, naming: Naming) -> Report:
        """Return all that the result shows, but for its provenance."""
        raise NotImplementedError

    def to_frame(self, table: str | None = None) -> "pandas.DataFrame":
        """Return the result as a pandas table, with names in place of positions.

        For Polars or Arrow, pass the result itself to `polars.DataFrame` or `pyarrow.table`.

        Args:
            table: Which one, if the result has several. By default the first that it lists.
        """
        return report_of(self).table(table).to_pandas()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return report_of(self).table().to_arrow().__arrow_c_stream__(requested_schema)

    def _repr_html_(self) -> str:
        from .pages import notebook_html

        return notebook_html(report_of(self))

    def to_html(self, path: FilePath) -> None:
        """Write a report as one HTML file that needs no network.

        It has the answer in a sentence, the picture, the heads of the tables, how the input was
        read, and the options and the version that made it.

        Args:
            path: The file to write or replace.
        """
        from .pages import write_page

        write_page(path, report_of(self))


class Plottable(Reportable):
    """A result that also draws itself."""

    __slots__ = ()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the result with matplotlib, and return the axes.

        Args:
            ax: Where to draw. By default pyplot makes a figure of a fitting size.
        """
        return drawn(report_of(self).picture, ax)


class Result(Reportable):
    """The base of the dataclasses that public calls return.

    Its provenance lies in a slot, so that its fields, `vars` and equality know nothing of that.
    """

    __slots__ = ("_provenance",)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {_PROVENANCE_KEY: provenance_of(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = dict(state)
        stored = fields.pop(_PROVENANCE_KEY, None) or provenance()
        require_known_version(stored)
        vars(self).update(fields)
        remembering(self, stored)


Shown = TypeVar("Shown", bound=Reportable)


def remembering(result: Shown, made_by: Provenance) -> Shown:
    """Give a result its provenance, and return it."""
    object.__setattr__(result, _PROVENANCE_KEY, made_by)
    return result


def provenance_of(result: Reportable) -> Provenance:
    """Return a result's provenance. One that a user made, or an old pickle, has an empty one."""
    return getattr(result, _PROVENANCE_KEY, None) or provenance()


def detail_of(result: Reportable, name: str, default: object = None) -> Any:
    """Return one of the details that the call left for the result's report."""
    return provenance_of(result)["details"].get(name, default)


def report_of(result: Reportable, naming: Naming = _OWN_NAMES) -> Report:
    report = result._report(naming)  # noqa: SLF001
    return replace(report, provenance=provenance_of(result))


def scalars_of(result: object) -> dict[str, object]:
    """Return those fields of a result that are a number or a text."""
    fields = vars(result).items()
    return {name: value for name, value in fields if isinstance(value, int | float | str)}
