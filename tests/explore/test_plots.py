import gc

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backend_bases import CloseEvent, MouseEvent
from scipy.special import gamma
from support import UNIT, X, assert_close

import chebfrac as cf
from chebfrac._cli import main


def test_no_line_crosses_a_jump():
    t, values = np.sign(X - 0.5).plot().lines[0].get_data()
    assert np.nanmax(np.abs(np.diff(values))) < 1e-12
    assert t[np.isnan(values)].tolist() == [0.5]


@pytest.mark.parametrize("make", [lambda: cf.left_rl(1 + X, 0.9), lambda: np.tan(3 * X)])
def test_a_pole_leaves_the_rest_visible(make):
    assert np.abs(make().plot().get_ylim()).max() < 30


def test_a_spike_and_fast_waves_are_drawn():
    f = lambda t: np.sin(900 * t) + 5 * np.exp(-1e7 * (t - 0.3) ** 2)
    fine = np.linspace(0, 1, 100_001)
    drawn = np.interp(fine, *cf.chebfun(f, UNIT).plot().lines[0].get_data())
    assert np.abs(drawn - f(fine)).max() < 0.05


def test_plotcoeffs():
    assert_close((X**2).plotcoeffs().lines[0].get_ydata(), [1])


def drawn_error(view, name, exact):
    t, values = view.lines[name].get_data()
    return np.abs(values - exact(t)).max()


def test_sliders_move_the_curves():
    view = cf.explore(X)
    view.sliders["alpha"].set_val(0.25)
    view.sliders["gamma2"].set_val(1)
    left, right = (lambda t: t**0.75 / gamma(1.75)), (lambda t: -((1 - t) ** 0.75) / gamma(1.75))
    assert drawn_error(view, "left", left) < 1e-14
    assert drawn_error(view, "combined", lambda t: left(t) / 2 + right(t)) < 1e-14


def test_an_order_out_of_range_is_shown_and_survived():
    view = cf.explore(X, lambda t, tau, c: c * t, c=(0, 2))
    view.sliders["c"].set_val(1.5)
    assert "outside [0, 1]" in view.message
    view.figure.canvas.draw()
    view.sliders["c"].set_val(0)
    assert not view.message
    assert drawn_error(view, "left", lambda t: t) < 1e-14


def test_the_mouse_works_when_the_result_is_not_kept():
    cf.explore(1, kind="integral", domain=UNIT)
    gc.collect()
    figure = plt.gcf()
    x, y = figure.axes[-1].transData.transform((1, 0.5))
    figure.canvas.callbacks.process(
        "button_press_event", MouseEvent("button_press_event", figure.canvas, x, y, 1)
    )
    assert_close(*figure.axes[0].lines[1].get_data(), 0.01)


def test_fan():
    ax = cf.fan(X, [0, 0.5, 1])
    assert_close([line.get_ydata()[-1] for line in ax.lines], [1, 1 / gamma(1.5), 1])
    assert ax.figure.axes[1].get_ylabel() == "order"


def test_a_format_string_with_or_without_axes():
    ax = X.plot("r--")
    assert X.plot(ax, "ko").lines[1].get_marker() == "o"
    assert (ax.lines[0].get_color(), ax.lines[0].get_linestyle()) == ("r", "--")
    assert len(ax.lines[1].get_markevery()) == 21


@pytest.mark.parametrize("window", [(0.5, 0.501), (1e-9, 0), (0.9999, 1.5)])
def test_zooming_draws_the_curve_afresh(window):
    ax = cf.left_caputo(X, 0.5).plot()
    before = ax.lines[0].get_xydata()
    ax.set_xlim(window)
    t, values = ax.lines[0].get_data()
    assert np.count_nonzero((t > min(window)) & (t < max(window))) > 500
    assert_close(values, np.sqrt(t) / gamma(1.5))
    ax.set_xlim(UNIT)
    assert np.array_equal(ax.lines[0].get_xydata(), before)


def test_zooming_keeps_gaps_and_leaves_other_data_alone():
    ax = (np.sign(X - 0.5) + 1j * X).plot()
    X.plot().lines[2].set_data([0], [0])
    ax.set_xlim(0.49, 0.51)
    for line in ax.lines[:2]:
        assert line.get_xdata()[np.isnan(line.get_ydata())].tolist() == [0.5]
    assert len(ax.lines[2].get_xdata()) == 1


def test_typing_changes_the_function_and_the_order():
    view = cf.explore("sin(t)", domain=UNIT)
    view.boxes["x"].set_val("t^2")
    view.boxes["order"].set_val("3/2")
    assert (view.sliders["alpha"].val, view.sliders["alpha"].valmax) == (1.5, 2)
    assert drawn_error(view, "x", np.square) < 1e-14
    assert drawn_error(view, "left", lambda t: 2 * t**0.5 / gamma(1.5)) < 1e-13
    view.sliders["alpha"].set_val(0.25)
    assert view.boxes["order"].text == "0.25"
    view.boxes["order"].set_val("c * t")
    view.sliders["c"].set_val(0.8)
    assert drawn_error(view, "left", lambda t: 2 * t ** (2 - 0.8 * t) / gamma(3 - 0.8 * t)) < 1e-13
    view.boxes["order"].set_val("tau / 2")  # on the right, the order at t
    assert list(view.sliders) == ["gamma1", "gamma2"]
    view.boxes["x"].set_val("1 - t")
    assert drawn_error(view, "right", lambda t: (1 - t) ** (1 - t / 2) / gamma(2 - t / 2)) < 1e-13
    view.boxes["x"].set_val("")
    assert drawn_error(view, "x", np.sin) < 1e-14


@pytest.mark.parametrize(
    ("box", "mistakes"),
    [
        ("x", ["sin(t", "t*s", "$\\x$", "0/0", "mod(1i*t, 1)"]),
        ("order", ["x", "-1", "1/0", "2i", "t**2"]),
    ],
)
def test_a_typing_mistake_is_shown_and_survived(box, mistakes):
    view = cf.explore(X)
    messages = set()
    for text in mistakes:
        view.boxes[box].set_val(text)
        messages.add(view.message)
        assert drawn_error(view, "left", lambda t: t**0.5 / gamma(1.5)) < 1e-14
    assert len(messages - {""}) == len(mistakes)
    view.boxes[box].set_val("t")
    assert not view.message


def test_a_curve_is_drawn_where_its_order_is_valid():
    view = cf.explore(X, "0.6 + 0.5 * sin(2 * pi * t) + 0 * tau")
    t, values = view.lines["left"].get_data()
    order = 0.6 + 0.5 * np.sin(2 * np.pi * t)
    valid = order <= 1
    assert np.array_equal(np.isfinite(values), valid)
    assert_close(values[valid], t[valid] ** (1 - order[valid]) / gamma(2 - order[valid]))
    assert "outside [0, 1]" in view.message


def test_the_explorer_follows_an_order_across_a_whole_number():
    view = cf.explore(X, "0.6 + 0.5 * sin(2 * pi * t)")
    t, values = view.lines["left"].get_data()
    order = 0.6 + 0.5 * np.sin(2 * np.pi * t)
    clear = np.abs(order - 1) > 1e-9
    expected = np.where(order < 1, t ** np.abs(1 - order) / gamma(2 - order), 0)
    assert_close(values[clear], expected[clear])
    assert np.isnan(values).sum() == 2 and not view.message  # a gap at each jump


def test_zooming_into_the_explorer():
    view = cf.explore(X)
    view.ax.set(xlim=(0, 1e-4), ylim=(0, 0.01))
    view.sliders["alpha"].set_val(0.25)
    assert np.count_nonzero(view.lines["left"].get_xdata() < 1e-4) > 300
    assert drawn_error(view, "left", lambda t: t**0.75 / gamma(1.75)) < 1e-14
    assert view.ax.get_ylim() == (0, 0.01)


def test_the_explore_command(tmp_path, capsys):
    picture = tmp_path / "view.png"
    arguments = ["explore", "-abs(t)", "--domain", "-1e0", "2", "--order", "c*(t+1)/3"]
    assert main([*arguments, "--kind", "rl", "--out", str(picture)]) == 0
    assert plt.imread(picture).std() > 0
    assert plt.gcf().axes[0].get_xlim() == (-1, 2)
    for extra, text in [
        (["sin(t"], "cannot read"),
        (["t", "--domain", "1"], "two ends"),
        (["t"], "cannot open a window"),
        (["t", "--out", str(tmp_path / "a.txt")], "no picture format"),
        (["t", "--out", str(tmp_path / "none" / "a.png")], "cannot write"),
    ]:
        with pytest.raises(SystemExit):
            main(["explore", *extra])
        assert text in capsys.readouterr().err


def click(ax):
    canvas = ax.figure.canvas
    for name in "button_press_event", "button_release_event":
        event = MouseEvent(name, canvas, *ax.transAxes.transform((0.5, 0.5)), 1)
        canvas.callbacks.process(name, event)


def test_shortcut_keys_stay_off_from_one_box_to_the_other():
    view, before = cf.explore(X), list(plt.rcParams["keymap.save"])
    for ax in view.boxes["order"].ax, view.boxes["x"].ax, view.ax:
        click(ax)
        assert plt.rcParams["keymap.save"] == (before if ax is view.ax else [])


@pytest.mark.parametrize("count", [1, 2])
def test_closing_gives_the_shortcut_keys_back(count):
    views, before = [cf.explore(X) for _ in range(count)], list(plt.rcParams["keymap.save"])
    for view in views:
        click(view.boxes["x"].ax)
    views[-1].boxes["x"].text_disp.set_text("sin(")
    assert before and not plt.rcParams["keymap.save"]
    for view in views:
        canvas = view.figure.canvas
        canvas.callbacks.process("close_event", CloseEvent("close_event", canvas))
        assert not view.message
    assert plt.rcParams["keymap.save"] == before


def test_the_sliders_bar_follows_its_range():
    view = cf.explore(X, 1.5, c=(1, 2))
    view.boxes["order"].set_val("c * t")
    slider = view.sliders["c"]
    assert_close(slider.poly.get_bbox().intervalx, [0, slider.val])
    slider.reset()
    assert slider.valmin <= slider.val <= slider.valmax


def test_the_explorer_draws_a_cusp_to_its_tip():
    x = abs(np.sin(cf.chebfun(lambda t: t, [0, 8])))
    view = cf.explore(x, 0.93)
    for name in "left", "right", "combined":
        assert np.isfinite(view.lines[name].get_ydata()).all()
    tip = cf.combined_caputo(x, 0.93, 0.93, 0.5, 0.5)(x.breakpoints[1:-1]).min()
    assert_close(view.lines["combined"].get_ydata().min(), tip)
    assert view.ax.get_ylim()[0] < tip < -1


@pytest.mark.parametrize(
    ("x", "order", "limits"),
    [("abs(t - 1)", 1, [-1, 1]), ("t", "0.5 * (t > 1)", [1, 1 / gamma(1.5)])],
)
def test_the_explorer_leaves_a_gap_between_the_limits_at_a_jump(x, order, limits):
    t, values = cf.explore(x, order, domain=[0, 2]).lines["left"].get_data()
    (gap,) = np.flatnonzero(np.isnan(values))
    assert_close(t[gap - 1 : gap + 2], 1)
    assert_close(values[[gap - 1, gap + 1]], limits)


def test_the_right_order_follows_until_it_is_moved():
    view, right = cf.explore(X), lambda b: lambda t: -((1 - t) ** (1 - b)) / gamma(2 - b)
    view.sliders["alpha"].set_val(0.25)
    assert view.sliders["beta"].val == 0.25
    view.sliders["beta"].set_val(0.75)
    view.sliders["alpha"].set_val(0.1)
    assert drawn_error(view, "right", right(0.75)) < 1e-14 and view.boxes["beta"].text == "0.75"
    view.boxes["beta"].set_val("")
    assert drawn_error(view, "right", right(0.1)) < 1e-14


def test_the_window_shows_two_variable_orders_and_says_how_it_read_them():
    view = cf.explore(X, "t^2/2", beta=lambda t, tau, c: c * tau, c=(0, 1))
    view.sliders["beta"].set_val(0.5)
    assert (
        drawn_error(view, "right", lambda t: -((1 - t) ** (1 - t / 2)) / gamma(2 - t / 2)) < 1e-13
    )
    assert (
        "Left order: taken at t.   Right order: taken at (τ, t)" in view.figure.texts[-1].get_text()
    )
    (picture,) = view.figure.axes[1].images
    assert_close(picture.get_array()[[0, -1], [-1, 0]], [0.49, 0.005], 0.01)


def test_the_buttons_switch_the_operator():
    view = cf.explore(1 + X)
    view.kinds.set_active(2)
    assert drawn_error(view, "left", lambda t: t**0.5 * (1 + t / 1.5) / gamma(1.5)) < 1e-14
    assert view.figure.get_suptitle() == "Fractional integrals"


def test_a_small_fan_takes_variable_orders_and_survives_black_and_white():
    ax = cf.fan(X, [0.5, lambda t: t / 2, "t/4"])
    assert_close([line.get_ydata()[-1] for line in ax.lines], 1 / gamma([1.5, 1.5, 1.75]))
    assert len({line.get_linestyle() for line in ax.lines}) == 3
    assert [text.get_text() for text in ax.get_legend().texts][::2] == ["order 0.5", "t/4"]
    black = cf.fan(X, [0.2, 0.4], ax=plt.subplots()[1], c="k")
    assert black.figure.axes == [black] and black.lines[1].get_color() == "k"


def test_strong_poles_do_not_flatten_a_fan_and_a_peak_beside_one_shows():
    low, high = cf.fan(np.exp, np.linspace(0, 2, 11), cf.left_rl, domain=UNIT).get_ylim()
    assert -8 < low < -2 and 3 < high < 8
    peaked = X**-0.5 + 50 * np.exp(-4000 * (X - 0.1) ** 2)
    assert peaked.plot(plt.subplots()[1]).get_ylim()[1] > 50


@pytest.mark.parametrize("f", [X, cf.Quasimatrix([X])])
def test_a_format_string_before_named_axes(f):
    _, (ax, _) = plt.subplots(2)
    assert f.plot("o-", ax=ax).lines[0].get_marker() == "o" and len(ax.lines) == 1
