from dataclasses import asdict

from ..measures.deltacon.pair import deltacon
from .options import DeltaConOptions, Json, Reading, Running, with_option_groups
from .output import print_fields


@with_option_groups
def compare(
    a: str,
    b: str,
    options: DeltaConOptions,
    reading: Reading,
    running: Running,
    as_json: Json = False,
) -> None:
    """Score how alike the graphs in files A and B are.

    Example: graphsim compare monday.csv tuesday.csv --groups 32
    """
    first, second = reading.graphs(a, b)
    result = deltacon(first, second, **options.keywords(), **running.keywords())
    print_fields(asdict(result), as_json)
