from typing import Annotated, Any

from typer import Option

from ..core.options import one_of
from ..measures.deltacon.pair import deltacon
from ..measures.neighbor_matching.pair import neighbor_matching
from .options import Json, MeasureOptions, Reading, Running, with_option_groups
from .output import print_fields

_MEASURES: dict[str, Any] = {"deltacon": deltacon, "neighbor_matching": neighbor_matching}


@with_option_groups
def compare(
    a: str,
    b: str,
    options: MeasureOptions,
    reading: Reading,
    running: Running,
    measure: Annotated[str, Option(help=", ".join(_MEASURES))] = "deltacon",
    as_json: Json = False,
) -> None:
    """Score how alike the graphs in files A and B are.

    Example: graphsim compare monday.csv tuesday.csv --groups 32
    """
    function = _MEASURES[one_of("--measure", measure, _MEASURES)]
    keywords = options.keywords(function, measure) | running.keywords()
    result = function(*reading.graphs(a, b, weighted=measure == "deltacon"), **keywords)
    print_fields(
        {k: v for k, v in vars(result).items() if k not in ("scores", "matching")}, as_json
    )
