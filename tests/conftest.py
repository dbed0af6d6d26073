import inspect
import linecache

import matplotlib
import pytest

from chebfrac._cells.arrays import quiet
from chebfrac.matlab._figures import HOLD

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def a_new_script(monkeypatch):
    monkeypatch.setattr(HOLD, "by_default", True)
    yield
    matplotlib.pyplot.close("all")


@pytest.fixture
def a_short_search(monkeypatch):
    """Fewer witnesses, for an equation that is called point by point and holds no narrow pulse."""
    for module in "_discrete.landmarks", "equations._model", "equations._read.numbers_for_t":
        monkeypatch.setattr(f"chebfrac.{module}.SEARCH_POINTS", 512)


def pytest_make_parametrize_id(val):
    """Name a case that is a lambda by its formula, and a short list of numbers by its entries."""
    if inspect.isfunction(val) and val.__name__ == "<lambda>":
        return formula_of(val.__code__)
    if isinstance(val, list | tuple) and all(isinstance(x, int | float) for x in val):
        return ",".join(f"{x:g}" for x in val) if 0 < len(val) <= 4 else None
    return None


def formula_of(code):
    spans = [span for span in code.co_positions() if span[2] is not None and span[3]]
    if not spans:
        return None
    first, start = min((line, column) for line, _, column, _ in spans)
    last, stop = max((line, column) for _, line, _, column in spans)
    lines = linecache.getlines(code.co_filename)[first - 1 : last]
    lines[-1] = lines[-1][:stop]
    return " ".join("".join(lines)[start:].split())[:70]


@pytest.fixture
def quietly():
    """Run a test of private code as the public calls run that code."""
    with quiet():
        yield
