from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy.interpolate import CubicSpline
from scipy.special import erfcx, gamma
from support import X, assert_close

import chebfrac as cf
from chebfrac._errors import silenced
from chebfrac.equations import solve_ivp

# Never write this file anew: every release must read it as it is.
FIRST_FORMAT = Path(__file__).with_name("format_1.npz")
KINDS = {
    "smooth": lambda t, p: np.exp(p * t),
    "power": lambda t, p: 1 + t**p,
    "fitted power": lambda t, p: cf.chebfun(lambda s: 1 + (s - t.domain[0]) ** p, t.domain),
    "pole": lambda t, p: cf.left_rl(np.cos(t), p),
    "right end": lambda t, p: cf.right_caputo(t**2, lambda t, tau: p + 0 * tau),
    "piecewise": lambda t, p: abs(t - p) * np.exp(t) + (t > 0.95),
    "complex": lambda t, p: np.exp(3j * t) * t**p,
    "zero": lambda t, p: 0 * t,
    "error curve": lambda t, p: cf.left_fi(t, p) - t ** (1 + p) / gamma(2 + p),
    "spline": lambda t, p: cf.chebfun(CubicSpline(np.arange(9) / 8, np.sin(np.arange(9) * p))),
    "solution": lambda t, p: solve_ivp(lambda t, y: -y, [0, 1], 1, p, tol=1e-8).y,
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_values_operators_and_estimates_are_kept(kind, seed, tmp_path):
    draw = np.random.default_rng(seed)
    length, p = 10 ** draw.uniform(-2, 3), draw.uniform(0.2, 0.8)
    f = KINDS[kind](cf.chebfun(lambda t: t / length, [0, length]), p)
    cf.save(tmp_path / "f.npz", f)
    g = cf.load(tmp_path / "f.npz")
    t = f.domain[1] * np.append(draw.random(5), [1e-9, 1 - 1e-9])
    assert np.array_equal(g.breakpoints, f.breakpoints) and g.error_estimate == f.error_estimate
    np.testing.assert_array_equal(g(f.breakpoints), f(f.breakpoints))
    operators = [lambda f: f, lambda f: cf.right_fi(f, 0.7), lambda f: f.diff(2)]
    operators += [lambda f: cf.left_rl(f, 0.3)]
    operators += [lambda f: cf.left_caputo(f, 0.4)] * (kind not in ("pole", "piecewise"))
    for operator in operators:
        old, new = operator(f), operator(g)
        with silenced():  # right beside an end, derivatives of both may warn
            assert (np.abs(new(t) - old(t)) <= new.error_at(t) + old.error_at(t)).all()
        assert np.allclose(new(t[:5]), old(t[:5]), 1e-11, 1e-11 / min(length, 1) ** 2)


def test_the_first_format_is_read():
    F, t = cf.load(FIRST_FORMAT), np.array([1e-20, 0.3, 0.8, 1])
    true = [1 + t**0.3, abs(t - 0.5) * np.exp(1j * t) + (t > 0.5), erfcx(t**0.5), t**-0.5]
    assert_close(F(t) / np.column_stack(true), 1, 1e-11)
    assert F[1].breakpoints.tolist() == [0, 0.5, 1] and F[3](0) == np.inf
    assert_close(cf.left_caputo(F[0], 0.3)(t), gamma(1.3))
    assert 0 < F[2].error_estimate < 1e-10


def test_a_quasimatrix_of_one_column_stays_one_when_saved_twice(tmp_path):
    F = cf.Quasimatrix([X**0.5])
    for _ in range(2):
        cf.save(tmp_path / "F", F)
        F = cf.load(tmp_path / "F")
    assert isinstance(F, cf.Quasimatrix)
    assert_close(F.diff()(0.25), [1])


def test_a_damaged_foreign_or_newer_file_is_refused(tmp_path):
    whole, path = FIRST_FORMAT.read_bytes(), tmp_path / "f.npz"
    for contents in b"", b"t,y\n0,1\n", whole[:-99], whole[:600] + bytes(50) + whole[650:]:
        path.write_bytes(contents)
        with pytest.raises(cf.ChebfracError, match=r"cut short|damaged"):
            cf.load(path)
    for arrays, message in [
        ({"t": [1]}, "no file of chebfrac.save"),
        ({"chebfrac_format": 2}, "upgrade"),
        ({"chebfrac_format": np.array(None)}, "damaged"),
    ]:
        np.savez(path, **arrays)
        with pytest.raises(cf.ChebfracError, match=message):
            cf.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def half_written(path, contents):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    cf.save(tmp_path / "f.npz", X)
    with pytest.raises(TypeError, match="f must be"):
        cf.save(tmp_path / "f.npz", np.sin)
    monkeypatch.setattr(Path, "write_bytes", half_written)
    with pytest.raises(OSError, match=r"No space.*f\.npz"):
        cf.save(tmp_path / "f.npz", 2 * X)
    assert [cf.load(path)(1) for path in tmp_path.iterdir()] == [1]


@pytest.mark.parametrize("f", [X, cf.Quasimatrix([X, 1])])
def test_savemat_refuses_a_function(f, tmp_path):
    with pytest.raises(TypeError, match=r"chebfrac\.save"):
        scipy.io.savemat(tmp_path / "f.mat", {"f": f})
