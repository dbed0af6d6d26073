import csv
import math

import numpy as np
import pytest
import scipy.io
from support import X, assert_close

import chebfrac as cf

ODD = {"=1+1": [-1.5, np.nan], r"$\alpha_1$ 5% <b>|_": [0, 2e-16]}


@pytest.mark.parametrize("seed", range(5))
def test_files_keep_every_digit_and_text_keeps_those_asked_for(seed, tmp_path):
    draw = np.random.default_rng(seed)
    t, data = draw.random(4), draw.normal(size=4) * 10.0 ** draw.integers(-9, 9)
    T = cf.table(t, {"f": X**2, "g": math.sin, "data": data, "z": 1j * X}, digits=6)
    assert_close(np.asarray(T), np.column_stack([t, t**2, np.sin(t), data, 1j * t]))
    assert np.array_equal(T["data"], data) and list(dict(T)) == ["t", "f", "g", "data", "z"]
    T.save(tmp_path / "a.csv")
    T.save(tmp_path / "a.mat")
    assert np.array_equal(np.loadtxt(tmp_path / "a.csv", complex, delimiter=",", skiprows=1), T)
    stored = scipy.io.loadmat(tmp_path / "a.mat")
    assert np.array_equal(np.hstack([stored[name] for name in dict(T)]), T)
    np.testing.assert_allclose(np.loadtxt(str(T).splitlines()[1:], complex), T, 5e-6)


def test_names_stay_text(tmp_path):
    T = cf.table([8, 16], ODD, name="n", digits=2)
    for ending in "csv", "tex", "md", "mat":
        T.save(tmp_path / f"a.{ending}")
    assert next(csv.reader((tmp_path / "a.csv").read_text().splitlines()))[1] == "'=1+1"
    assert (tmp_path / "a.tex").read_text().splitlines()[2:5] == [
        r"n & =1+1 & $\alpha_1$ 5\% \textless{}b\textgreater{}\textbar{}\_ \\ \hline",
        r"8 & $-1.5$ & $0$ \\",
        r"16 & -- & $2.0 \times 10^{-16}$ \\",
    ]
    assert (tmp_path / "a.md").read_text().startswith(r"| n | =1+1 | $\alpha_1$ 5% &lt;b&gt;\|\_ |")
    assert "<b>" not in T._repr_html_() and "<td>-1.5</td>" in T._repr_html_()
    stored = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert list(stored["column_names"]) == ["n", *ODD] and stored["x1_1"][0] == -1.5


def test_greek_letters_become_latex(tmp_path):
    cf.table([1], {"ϕλ, $Γ$": [2]}).save(tmp_path / "a.tex")
    head = r"\ensuremath{\phi}\ensuremath{\lambda}, $\ensuremath{\Gamma}$"
    assert head in (tmp_path / "a.tex").read_text()


def test_the_points_have_the_digits_that_they_need():
    T = cf.table(np.linspace(0, 0.3, 3), {"y": X}, digits={"y": ".1e"})
    assert str(T).split() == "t y 0.00 0.0e+00 0.15 1.5e-01 0.30 3.0e-01".split()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cf.table([0, 1], [X]), "columns must be a dict"),
        (lambda: cf.table([[0, 1]], {}), "t must be"),
        (lambda: cf.table([0, 1], {"y": [1]}), "'y' has 1 entries"),
        (lambda: cf.table([0, 1], {"y": cf.Quasimatrix([X, X])}), "'y' must be one row"),
        (lambda: cf.table([0, 1], {"t": X}), "'t' comes twice"),
        (lambda: cf.table([0, 1], {"y": X}, digits=99), "digits"),
        (lambda: cf.table([0, 1], {"y": X}, digits={"z": 1}), "digits names 'z'"),
        (lambda: cf.table([0, 1], {"y": X}).save("a.xlsx"), "path = "),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises((TypeError, cf.ChebfracError), match=message):
        call()
