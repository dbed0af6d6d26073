"""The Python calls, the command and the notebook cell."""

import re
from pathlib import Path

import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from scipy.special import gamma
from support import X, assert_close

import chebfrac as cf
from chebfrac import mfiles
from chebfrac._cli import main
from chebfrac.mfiles._builtins import BUILTINS

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "derivative.m"


def test_values_come_out_as_pythons():
    code = "c = (1:2)'; A = eye(2); s.t = 'a'; s.c = {1, 'b'}; F = [f f]; h = @(x) x + 1; 7;"
    found = mfiles.evaluate(code, f=X)
    assert found["c"].shape == (2,) and found["A"].shape == (2, 2) and found["ans"] == 7
    assert found["s"] == {"t": "a", "c": [1, "b"]}
    assert found["f"] is X and isinstance(found["F"], cf.Quasimatrix)
    assert found["h"](np.arange(3)).tolist() == [1, 2, 3]


def test_values_go_in_and_are_not_changed():
    v = np.arange(3)
    code = "n = size(v); v(1) = 9; y = g([0; 1]); t = [s.a, c{2}];"
    found = mfiles.evaluate(code, v=v, g=np.exp, s={"a": 1}, c=["x", 2])
    assert found["n"].tolist() == [1, 3] and v[0] == 0 and found["t"].tolist() == [1, 2]
    assert_close(found["y"], [1, np.e])


def test_a_handle_serves_as_an_order_after_the_script_has_ended():
    found = mfiles.evaluate("a = @(t, tau) t/2; D = leftCaputo(x, a, 0, 1);", x=X)
    for derivative in found["D"], cf.left_caputo(X, found["a"]):
        assert_close(derivative(0.5), 0.5**0.75 / gamma(1.75))


def test_a_function_file_is_a_callable(tmp_path):
    (tmp_path / "both.m").write_text("function [s, p] = both(a, b)\ns = a + b;\np = a * b;")
    both = mfiles.function(tmp_path / "both.m")
    assert both(2, 3) == 5 and both(2, 3, nargout=2) == (5, 6)
    with pytest.raises(mfiles.ScriptError, match=r"both\.m:3: the sizes"):
        both([1, 2], [3, 4])
    with pytest.raises(mfiles.ScriptError, match="is a script"):
        mfiles.function(EXAMPLE)


def test_a_script_can_run_another(tmp_path):
    (tmp_path / "setup.m").write_text("b = a + 1;")
    (tmp_path / "main.m").write_text("a = 1; setup\nc = b + n;")
    assert mfiles.run(tmp_path / "main.m", n=3)["c"] == 5
    assert main(["run", str(tmp_path / "main.m"), "--check"]) == 1  # for n, and not for b


def test_the_command_prints_and_writes_figures(tmp_path, capsys):
    assert main(["run", str(EXAMPLE), "--out", str(tmp_path / "a" / "b")]) == 0
    assert f"1.00  {6 / gamma(3.2):.12f}" in capsys.readouterr().out
    assert [path.name for path in (tmp_path / "a" / "b").iterdir()] == ["figure1.png"]


def test_the_command_reports_a_failure_without_a_traceback(tmp_path, capsys):
    (tmp_path / "s.m").write_text("x = 1;\ny = z;")
    assert main(["run", str(tmp_path / "s.m")]) == 1
    assert capsys.readouterr().err.startswith("s.m:2: z is no variable")
    assert main(["run", str(tmp_path / "none.m")]) == 1
    assert "cannot read" in capsys.readouterr().err


def test_check_lists_everything_and_runs_nothing(tmp_path, capsys):
    (tmp_path / "helper.m").write_text("function y = helper(x)\ny = @(t) mystery(x, t);")
    script = "disp(1)\nf = chebfun('x', 'trig');\n!ls\ng = helper(chebfun2(f));\nchebfun.dct(f)"
    (tmp_path / "s.m").write_text(script)
    assert main(["run", str(tmp_path / "s.m"), "--check"]) == 1
    places = [line.split(": ")[0] for line in capsys.readouterr().out.splitlines()]
    assert places == ["s.m:2", "s.m:3", "s.m:4", "s.m:5", "helper.m:2"]
    assert main(["run", str(EXAMPLE), "--check"]) == 0


def test_a_cell_shares_its_variables_with_the_notebook():
    shell = InteractiveShell(user_ns={"n": 2, "sum": sum, "np": np})
    shell.extension_manager.load_extension("chebfrac.mfiles")
    shell.run_cell_magic(
        "chebfun", "", "c = (1:n)'; s = sum(c);\nfunction y = twice(x), y = 2*x; end"
    )
    assert shell.user_ns["s"] == 3 and shell.user_ns["c"].tolist() == [1, 2]
    shell.user_ns["s"] = 10
    shell.run_cell_magic("chebfun", "", "rows = size(c, 1); t = twice(s);")
    assert (shell.user_ns["rows"], shell.user_ns["t"]) == (2, 20)


def test_the_manual_shows_the_example_and_lists_every_name():
    porting, scripts = (
        EXAMPLE.parents[1].joinpath(name).read_text("utf-8")
        for name in ("porting.md", "scripts.md")
    )
    assert EXAMPLE.read_text() in porting
    assert set(BUILTINS) <= {*re.findall(r"[\w.]+", scripts), *cf.matlab.__all__}
