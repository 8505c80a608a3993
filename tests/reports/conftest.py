import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def no_figures_left():
    from matplotlib import pyplot

    yield
    pyplot.close("all")
