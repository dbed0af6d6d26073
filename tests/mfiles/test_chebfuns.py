"""Scripts with chebfuns, chebops and figures, against closed forms."""

import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.special import gamma
from support import assert_close

from chebfrac import AccuracyWarning, mfiles

OPERATORS = """
order = @(t, s) (t.^2 + s.^2) / 4;
I = leftFI(chebfun('t.^2', [0 1]), order, 0);
D = leftCaputo(chebfun(@exp, [0 1]), @(t, s) t.^2 / 2, 0, 1);
v = [I(0.6), D(0.6)]; kind = class(I);
"""


@pytest.mark.parametrize("kind", ["chebfun", "function_handle"])
def test_a_file_beside_the_script_comes_before_our_operator(kind, tmp_path):
    if kind == "function_handle":
        shutil.copytree(Path(__file__).with_name("direct"), tmp_path, dirs_exist_ok=True)
    (tmp_path / "main.m").write_text(OPERATORS)
    found = mfiles.run(tmp_path / "main.m")
    assert found["kind"] == kind
    assert_close(found["v"], [0.26694516683214951, 0.99165486038234235], 1e-12)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("n = .5; al = @(t, tau) n + 0*t; n = 1; D = leftCaputo(x, al, 0, n); v = D(1);", 1 / gamma(1.5)),
        ("[y, t] = minandmax(x.*(1 - x) + x); v = [y, t];", [[0, 0], [1, 1]]),
        ("[s, w] = legpts(9); v = w*exp(s);", 2 * np.sinh(1)),
        ("[s, w] = jacpts(4, 0, 1, [0 1]); v = w*s;", 1 / 3),
        ("v = [size(roots(x'.^2 - x')), size(legcoeffs([x, x.^2]', 5))];", [2, 1, 5, 2]),
        ("c = chebcoeffs(chebpoly(5)); v = c(6);", 1),
        ("F = x.^(0:2); F(:, 2) = 3*x; F(:, 1) = []; v = [F(.5, :), F(end, 1), size(F, 2)];", [1.5, 0.25, 3, 2]),
        ("F = []; for k = 1:2, F = [F, x.^k]; end, v = F'*F;", [[1 / 3, 1 / 4], [1 / 4, 1 / 5]]),
        ("F = [1, x]; v = F \\ x.^2;", [-1 / 6, 1]),
        ("[Q, R] = qr([1, x]); v = [diag(R); svd(Q)];", [1, 12**-0.5, 1, 1]),
        ("g = x{.25, .5}; v = [g.ends, sum(g), size(feval(x', [0; 1]))];", [0.25, 0.5, 3 / 32, 1, 2]),
        ("f = chebfun(@(t) [t, t^2], [0 1]); v = sum(f);", [1 / 2, 1 / 3]),
        ("f = chebfun(@(t) 1/(1 + t), [0 1]); v = sum(f);", np.log(2)),
        ("f = chebfun({@(t) t, 2}, [0 1 2]); f(1) = 7; v = [f(1), f(1, 'left'), sum(f)];", [7, 1, 2.5]),
        ("f = chebfun(@(t) t.^3, [0 2], 2); v = [length(f), f(1)];", [2, 4]),
        ("v = [poly(x.^2 - 1), deriv(x.^3, .5, 2), arcLength(x), sum(chebfun([1 2]))];", [1, 0, -1, 3, 2**0.5, 2, 4]),
        ("p = interp1([0 .5 1], x.^2); g = inv(exp(x)); s = sinc(x); v = [p(.3), g(2), s(1)];", [0.09, np.log(2), np.sin(1)]),
        ("[~, v] = lebesgue([-1 0 1]);", 1.25),
        ("a = unwrap(angle(exp(9i*x))); v = a(1);", 9),
        ("v = find(x == .25);", 0.25),
        ("[m, t] = max(chebfun({1i, @(t) t - 1}, [0 1 1.5])); v = m;", 1j),
        ("L = chebop(@(u) -diff(u, 2), [0 pi], 0); [V, D] = eigs(L, 2); v = [diag(D); norm(L*V - V*D) < 1e-8];", [1, 4, 1]),
        ("N = chebop(@(u) diff(u) - u, [0 1]); N.lbc = 1; M = N; M.lbc = 2; u = N\\0; v = u(1);", np.e),
        ("N = chebop(@(t, u, w) [diff(u) - w; diff(w) + u], [0 1]); N.lbc = [0; 1]; [u, w] = N\\0; U = N\\0; v = [u(1), feval(U{2}, 1)];", [np.sin(1), np.cos(1)]),
        ("N = chebop(@(t, u) [diff(u{1}) - u{2}; diff(u{2})], [0 1]); N.bc = @(t, u) [u{1}(0); u{1}(1) - 2]; U = N\\0; v = U{2}(.5);", 2),
        ("N = chebop(@(t, u) diff(u, .5, 'Caputo') - t, [0 1], 0, []); u = solvebvp(N, 0, cheboppref); v = u(1);", 1 / gamma(2.5)),
        ("y = chebfun.ode45(@(t, y) -y, [0 1], 1); v = y(1);", 1 / np.e),
    ],
    ids=lambda given: str(given)[:40],
)  # fmt: skip
def test_values(code, expected):
    assert_close(mfiles.evaluate("x = chebfun('x', [0 1]);" + code)["v"], expected, 1e-10)


def test_a_smooth_random_function_has_unit_variance():
    assert 0.85 < mfiles.evaluate("v = mean(randnfun(0.005).^2);")["v"] < 1.15


@pytest.mark.parametrize(
    ("code", "message"), [("diff(sign(x))", "delta"), ("numel([x x])", "number of columns")]
)
def test_where_chebfun_gives_another_number_there_is_a_warning(code, message):
    with pytest.warns(AccuracyWarning, match=f"<text>:1: .*{message}"):
        mfiles.evaluate(f"x = chebfun('x'); v = {code};")


@pytest.mark.parametrize(
    "code", ["chebfun('x', 'trig')", "chebfun('x', [0 Inf])", "x * x'", "chebfun2(1)", "aaa(x)"]
)
def test_what_is_out_of_scope_says_so(code):
    with pytest.raises(mfiles.ScriptError, match="out of scope"):
        mfiles.evaluate(f"x = chebfun('x'); v = {code};")


def test_a_plot_replaces_the_last_unless_held():
    mfiles.evaluate("x = chebfun('x'); u = []; for k = 1:4, u = [u, x.^k]; plot(u), end")
    assert len(plt.gca().lines) == 4
    mfiles.evaluate(r"plot(1:3), hold on, h = plot(1:2, LineWidth=3); legend(h, '\rho=2')")
    assert [line.get_linewidth() for line in plt.gca().lines][1:] == [3]
    assert plt.gca().get_legend().get_texts()[0].get_text() == r"$\rho$=2"


def test_an_unknown_property_warns_once_and_the_script_goes_on():
    code = "for k = 1:3, plot(1:3, 'Glow', 1, 'Color', 'r'), end\nset(title('a'), 'usetex', true)"
    with pytest.warns(AccuracyWarning) as caught:
        mfiles.evaluate(code)
    assert [str(own.message).split("'")[1] for own in caught] == ["glow", "usetex"]
    assert plt.gca().lines[0].get_color() == "r" and not plt.gca().title.get_usetex()


@pytest.mark.parametrize(
    "code",
    [
        "plot3(x, x.^2, x.^3, 'r'), zlabel z, view(20, 30)",
        "[X, Y] = meshgrid(0:.5:2); surf(X, Y, X.*Y), colorbar",
        "[X, Y] = meshgrid(0:.5:2); contourf(X, Y, X.*Y, 5), colormap gray",
        "fill(cos(pi*x), sin(pi*x), [1 0 0]), axis equal",
        "subplot(2, 1, 1), area(x.^2), subplot(212), bar([1 2 3]), xlabel('\\alpha')",
        "subplot('position', [.1 .4 .8 .5]), waterfall(1:3, 1:2, ones(2, 3)), text(1, 1, 1, 'a')",
        "line([0 1], [0 1], 'color', 'r'), yline(.5, 'b--'), ylabel \\lambda, sgtitle both",
        "h = waitbar(0); imagesc(eye(2)), close(h), axes('position', [0 0 .2 .2]), spy(eye(2))",
        "arrowplot(x, x.^2), hold on, plotregion(exp(x)), quiver(0, 0, 1, 1)",
    ],
)
def test_figures_are_drawn_and_saved(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mfiles.evaluate(f"x = chebfun('x'); {code}; saveas(gcf, 'a.png'); print -dpdf b")
    assert plt.gcf().axes[0].has_data()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "b.pdf"]


def test_images_and_patterns_have_matlabs_coordinates_and_colours():
    mfiles.evaluate("imagesc([0 1 10], [1 2], [1 2 3; 4 5 6], [0 10]), axis xy")
    (cells,) = plt.gca().collections
    assert cells.get_clim() == (0, 10) and not plt.gca().yaxis_inverted()
    assert cells.get_coordinates()[0, :, 0].tolist() == [-2.5, 2.5, 7.5, 12.5]
    mfiles.evaluate("figure, spy([0 1; 0 0])")
    assert plt.gca().lines[0].get_xydata().tolist() == [[2, 1]]
