import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import UNIT, X, assert_close

import chebfrac as cf
from chebfrac import matlab as m


def test_plots_overlay_until_hold_is_first_turned_off():
    m.plot(X)
    assert len(m.plot(X).lines) == 2
    m.hold("off")
    m.title("old")
    ax = m.plot(X)
    assert (len(ax.lines), ax.get_title()) == (1, "")
    m.hold("on")
    assert len(m.plot([X, X**2]).lines) == 3
    m.figure()
    m.plot(X)
    assert len(m.plot(X).lines) == 1


def test_a_replaced_plot_forgets_its_limits():
    m.hold("off")
    m.plot([0, 100], [0, 100])
    assert m.plot(1 / X).get_xlim()[1] < 1.1


@pytest.mark.parametrize("data", [(np.cos(6 * X), np.sin(6 * X)), (np.exp(6j * X),)])
def test_a_curve_in_the_plane_is_redrawn_on_zooming(data):
    (line,) = m.plot(*data, nargout=1)
    m.axis([-1e-4, 1e-4, 0.9999, 1.0001])
    x, y = line.get_data()
    assert_close(np.hypot(x, y), 1)
    assert np.count_nonzero((abs(x) < 1e-4) & (y > 0)) > 300


def test_a_graph_with_a_pole_fills_the_width():
    assert m.plot(1 / X).get_xlim() == (0, 1)


def test_names_cut_short():
    (line,) = m.plot(X, "linewi", 3, "markers", 9, "Marker", "s", nargout=1)
    assert (line.get_linewidth(), line.get_markersize(), line.get_marker()) == (3, 9, "s")
    note = m.text(0, 0, "a", "ver", "bot", "hor", "c", "fonts", 7)
    assert (note.get_va(), note.get_ha(), note.get_fontsize()) == ("bottom", "center", 7)
    with pytest.raises(cf.ChebfracError, match="no option 'line'"):
        m.plot(X, "line", 2)


def test_a_named_style_wins_over_a_format_without_a_warning():
    X.plot(linestyle=":")
    X.plot("r", ls=":", marker="o")
    X.plotcoeffs(linestyle=":")
    m.plot(X, "k", [1, 2], "LineStyle", ":")
    assert [line.get_linestyle() for line in plt.gca().lines] == [":"] * 5


def test_data():
    lines = m.plot([5, 6, 7], "o", [1j, 2], "x", [0, 1], np.eye(3)[:, :2], [1, 2], 4, nargout=1)
    assert [line.get_xydata().tolist() for line in lines] == [
        [[1, 5], [2, 6], [3, 7]], [[0, 1], [2, 0]],
        [[0, 1], [1, 0]], [[0, 0], [1, 1]], [[0, 0], [1, 0]], [[1, 4], [2, 4]],
    ]  # fmt: skip


def test_interval_and_jumpline():
    ax = m.plot(np.sign(X - 0.5), "interval", [0.25, 2], "jumpline", "r-", "LineWidth", 3)
    assert ax.get_xlim() == (0.25, 1)
    (jumps,) = ax.collections
    assert_close(jumps.get_segments(), [[[0.5, -1], [0.5, 1]]])
    assert_close(jumps.get_color(), [1, 0, 0, 1])
    m.plot(np.sign(X - 0.5), "jumpline", "none")
    m.plot(1 / (X - 0.5))
    assert len(ax.collections) == 1


def test_logarithmic_axes():
    ax = m.loglog(m.chebfun("1 + x", [1e-6, 1]))
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert np.count_nonzero(ax.lines[0].get_xdata() < 1e-4) > 200
    m.clf()
    assert_close(m.plotcoeffs(m.chebfun([3, 2, 1], "coeffs")).lines[0].get_ydata(), [3, 2, 1])


def test_legends_and_text():
    first, second = m.plot(X, nargout=1), m.plot(1 - X, nargout=1)
    names = lambda legend: [text.get_text() for text in legend.get_texts()]
    assert names(m.legend(m.num2str([0.5, 1]), "Location", "SouthOutside")) == ["0.5", "1"]
    assert names(m.legend([second, first], r"\alpha_1", "d^{1/2}x")) == [
        r"$\alpha_1$",
        "d$^{1/2}$x",
    ]
    assert second[0].get_label() == r"$\alpha_1$"
    with pytest.raises(cf.ChebfracError, match="nargout=1"):
        m.legend(m.gca(), "only one")
    assert m.title(r"$\nosuchword$", "Interpreter", "latex", "FontSize", 9).get_fontsize() == 9
    assert m.xlabel("a_b", "interpreter", "none").get_text() == "a_b"
    m.text(0.5, 0.5, r"\bogus^", "Color", [1, 0, 0])
    m.gcf().canvas.draw()
    m.legend("off")
    assert m.gca().get_legend() is None


def test_axes():
    m.plot(X)
    top = m.subplot(2, 1, 1)
    m.subplot(2, 2, 3)
    bottom = m.subplot(2, 2, [3, 4])
    assert m.gcf().axes == [top, bottom]
    assert m.subplot(2, 1, 1) is top
    m.plot(X)
    assert m.axis([0.5, np.inf, -1, 2], "square") == (0.5, 1, -1, 2)
    assert_close(m.axis("tight"), [*UNIT, *UNIT])
    m.grid("on")
    m.set(top, "XTick", [0, 1], "YDir", "reverse", "FontSize", 7)
    assert top.xaxis.get_gridlines()[0].get_visible() and top.yaxis_inverted()
    assert m.get(top, "XTick").tolist() == [0, 1]
    m.close()
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    "call",
    [
        lambda: m.plot(X, "Thickness", 2),
        lambda: m.plot(X, "LineWidth"),
        lambda: m.plot(X, "jumpline", "dotted"),
        lambda: m.hold("maybe"),
        lambda: m.axis("vis3d"),
        lambda: m.legend("a", "Location", "nowhere"),
        lambda: m.set(0, "DefaultLineLineWidth", 2),
    ],
)
def test_what_is_refused(call):
    with pytest.raises(cf.ChebfracError):
        call()
