"""The code of docs/recipes.md against closed forms and mpmath."""

import documents
import mpmath as mp
import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.special import erfcx, gamma
from support import X, assert_close

T = np.array([0.01, 0.4, 0.9])


@pytest.fixture(scope="module")
def recipes():
    names = {}
    page = (documents.ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
    for language, code, _ in documents.BLOCK.findall(page):
        if language == "python":
            exec(code, names)
    return names


def test_prabhakars_series_is_right_or_refuses(recipes):
    """With c = 1 it is Mittag-Leffler's function, and with a = 1 Kummer's."""
    assert_close(recipes["series"](-T, 0.5, 1, 1), erfcx(T))
    assert_close(recipes["series"](-3, 1, 1, 0.4), float(mp.hyp1f1(0.4, 1, -3)), 1e-13)
    for arguments in (-24, 0.9, 1, 1), (-1.2, 0.05, 1, 1):
        with pytest.raises(ValueError, match="loses its digits"):
            recipes["series"](*arguments)


def test_distributed(recipes):
    t = np.append(1e-9, T)
    found = recipes["distributed"](X**2, lambda alpha: gamma(3 - alpha))
    assert_close(found(t) * np.log(t) / (2 * (t**2 - t)), 1)


def test_diffusion_of_one_mode(recipes):
    u = recipes["diffusion"](0.5, lambda x: np.sin(np.pi * x), 1)
    assert_close(u(0.5, T), erfcx(np.pi**2 * np.sqrt(T)), 1e-9)


def test_the_fitted_order(recipes):
    def power_rule(t, start, end):
        order = start + (end - start) * t
        return 2 * t ** (2 - order) / gamma(3 - order)

    best, _ = curve_fit(power_rule, recipes["times"], recipes["stress"], p0=[0.3, 0.7])
    assert_close(recipes["ends"], best, 1e-7)
