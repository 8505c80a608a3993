"""The paper's Tables 4 to 6, which its authors made with the "fabp" coupling."""

import pytest

import graphsim_gpu as gs

from ..naive import deltacon as naive
from ..naive.deltacon_tables import TABLES, pairs_of

PRINTED = {row: value for table in TABLES.values() for row, value in table.items()}
# What a direct solve gives.
CLOSE_TO_PRINTED = {
    "B10 mB10 B10 mmB10": 0.07013,
    "L10 mL10 L10 mmL10": 0.04106,
    "mmB10 B10 mmB10 w5B10": 0.1103,
    "w5B10 w2B10 w5B10 mmB10": 0.1035,
    "w5B10 w2B10 w5B10 B10": 0.03140,
    "K5 mK5 C5 mC5": 0.03240,
    "C5 mC5 P5 mP5": 0.03026,
    "C100 mC100 P100 mP100": 1.063e-4,
    "P100 mP100 S100 mS100": 0.04971,
    "P100 m10P100 S100 m10S100": 0.1187,
}
ONLY_THE_PRINTED_SIGN = {
    "B10 mB10 B10 w5B10": 0.1084,
    "B10 mB10 w5B10 w2B10": 0.07696,
    "P5 mP5 S5 mS5": 0.001047,
    "K100 mK100 C100 mC100": 0.02010,
    "C100 m10C100 P100 m10P100": 2.889e-4,
}


def gap(row, **options):
    near, far = (gs.deltacon(*pair, **options).similarity for pair in pairs_of(row))
    return near - far


@pytest.mark.parametrize(("row", "direct"), (CLOSE_TO_PRINTED | ONLY_THE_PRINTED_SIGN).items())
def test_row(row, direct, on):
    found = gap(row, coupling="fabp", **on)
    assert found == pytest.approx(direct, rel=1e-3)
    assert (found == pytest.approx(PRINTED[row], rel=0.11)) == (row in CLOSE_TO_PRINTED)


def test_the_printed_formula_gives_another_barbell_row():
    assert round(gap("B10 mB10 B10 mmB10"), 2) == 0.33


@pytest.mark.parametrize("row", [row for row in PRINTED if "Wh" in row])
def test_bridges_of_a_wheel_barbell_matter_more_than_rim_edges(row):
    assert gap(row, coupling="fabp") > 0


def test_the_clique_less_ten_edges_contradicts_its_printed_row():
    """Table 6 prints +0.10 here; a direct solve of the authors' system gives the other sign."""
    row = "K100 m10K100 C100 m10C100"
    near, far = (1 / (1 + naive.distance(*pair, "fabp")) for pair in pairs_of(row))
    assert gap(row, coupling="fabp") == pytest.approx(near - far)
    assert round(near - far, 2) == -0.03


@pytest.mark.parametrize(
    ("options", "printed"),
    [
        ({"measure": "overlap"}, 0),
        ({"measure": "xor"}, 0),
        ({"measure": "spectral", "matrix": "adjacency"}, 0.21),
        ({"measure": "spectral"}, -0.27),
    ],
)
def test_the_rivals_in_the_barbell_row(options, printed):
    near, far = (gs.pairwise(pair, **options)[0, 1] for pair in pairs_of("B10 mB10 B10 mmB10"))
    assert round(far - near, 2) == printed
