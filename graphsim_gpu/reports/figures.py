"""Pictures become figures and files here. Names in them are text, never mathematics."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..core.extras import require_extra
from ..runtime.files import atomic_write, require_writable
from .report import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 110
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_NAMESPACES = re.compile(r"""\sxmlns(:\w+)?=(["']).*?\2""")


def check_plot(path: str | None) -> None:
    """Refuse a picture that could not be drawn, before the work is done in vain."""
    if path is None:
        return
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"--plot is {path!r}; its name must end in {', '.join(_FORMATS)}")
    require_writable(path)
    require_extra("matplotlib", "plot", "--plot")


def _required(picture: Picture | None) -> Picture:
    if picture is None:
        raise InputError("this result has nothing to draw; one from an older release may lack it")
    return picture


def drawn(picture: Picture | None, ax: "Axes | None") -> "Axes":
    """Draw into the user's axes, or else into a new figure of pyplot's, and return the axes."""
    require_extra("matplotlib", "plot", "plot")
    import matplotlib

    picture = _required(picture)
    with matplotlib.rc_context(_STYLE):
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(figsize=picture.size, layout="constrained")
        picture.draw(ax)
    return ax


@contextmanager
def _figure_of(picture: Picture, **style: object) -> Iterator["Figure"]:
    """Draw without a screen. The figure must be saved inside, where the style still holds."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE | style):
        figure = Figure(picture.size, layout="constrained")
        picture.draw(figure.subplots())
        yield figure


def write_picture(path: str, picture: Picture | None) -> None:
    with _figure_of(_required(picture)) as figure, atomic_write(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=_DOTS_PER_INCH)


def inline_svg(document: str) -> str:
    """Return an SVG document as an element of a page, which needs no prologue or namespaces."""
    start = document.index("<svg")
    end_of_tag = document.index(">", start)
    return _NAMESPACES.sub("", document[start:end_of_tag]) + document[end_of_tag:]


def svg_of(picture: Picture) -> str:
    """Return the picture as an element of a page, in which names can be searched and copied."""
    text = io.StringIO()
    style = {"svg.fonttype": "none", "svg.hashsalt": "graphsim"}
    with warnings.catch_warnings(), _figure_of(picture, **style) as figure:
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser has its own fonts.
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", dpi=2 * _DOTS_PER_INCH, metadata=no_metadata)
    return inline_svg(text.getvalue())
