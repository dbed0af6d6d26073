"""What editors and type checkers see of us, and what we rely on in chebpy without its promise."""

import ast
import inspect
import re
import runpy
import subprocess
import sys
from enum import Enum
from pathlib import Path

import chebpy
import numpy as np
import pytest
from support import assert_close

import chebfrac as cf

USAGE = Path(__file__).with_name("typed_usage.py")
MISTAKES = """import chebfrac as cf
cf.left_caputo(abs, "half", domain=[0, 1])
cf.left_fi(abs, 0.5, n=1)
cf.chebfun(abs) + "one"
"""
CHEBPY_USAGE = """from typing import assert_type
import chebfrac as cf
f = cf.chebfun(abs)
assert_type(f.exp().imag().diff(n=2).maximum(1).conv(f.x).translate(1).copy(), cf.FracFun)
assert_type(f.vscale * len(f), float)
F = cf.Quasimatrix([1, f])
assert_type(F.qr()[0].orth().sin().real(), cf.Quasimatrix)
assert_type(F.norm("fro") + F.cond() + F.rank(), float)
F[0.5, 1] + F.pinv() @ f + F.solve(f)
"""


def test_a_users_program_passes_mypy(tmp_path):
    pytest.importorskip("mypy")
    runpy.run_path(str(USAGE))
    (tmp_path / "mistakes.py").write_text(MISTAKES)
    (tmp_path / "usage.py").write_text(USAGE.read_text())
    (tmp_path / "chebpy_usage.py").write_text(CHEBPY_USAGE)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent"]
    command += [str(path) for path in tmp_path.glob("*.py")]
    report = subprocess.run(command, cwd=USAGE.parents[2], capture_output=True, text=True).stdout
    errors = [
        Path(line.split(": error")[0]).name for line in report.splitlines() if ": error" in line
    ]
    assert set(errors) == {"mistakes.py:2", "mistakes.py:3", "mistakes.py:4"}, report


def own_members(cls):
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("chebfrac")]
    return {name: member for base in ours for name, member in vars(base).items()}


def public_calls():
    for module in cf, cf.matlab, cf.equations, cf.variational, cf.mfiles, cf.families:
        for name in [*module.__all__, *(["round", "set"] if module is cf.matlab else [])]:
            call = getattr(module, name)
            if inspect.isclass(call) and not issubclass(call, Exception | Enum):
                for key, method in own_members(call).items():
                    if inspect.isfunction(method) and (key[0] != "_" or key == "__call__"):
                        yield method
                if call not in (cf.FracFun, cf.Explorer, cf.Table):  # these are made by calls
                    yield call
            elif inspect.isfunction(call) and call.__module__.startswith("chebfrac"):
                yield call


def test_public_calls_document_their_parameters():
    missing = {}
    for call in public_calls():
        # The fields of a result are documented as its attributes.
        sections = re.split(r"^(?:Parameters|Attributes)\n-+$", inspect.getdoc(call), flags=re.M)
        heads = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    ", "".join(sections[1:]), flags=re.M)
        documented = {"self", *re.findall(r"\w+", " ".join(heads))}
        names = [name for name in inspect.signature(call).parameters if name[0] != "_"]
        if set(names) - documented:
            missing[f"{call.__module__}.{call.__qualname__}"] = set(names) - documented
    assert not missing


def test_the_reference_lists_every_export():
    page = (USAGE.parents[2] / "docs" / "api" / "chebfrac.rst").read_text(encoding="utf-8")
    exports = {name for name in cf.__all__ if not inspect.ismodule(getattr(cf, name))}
    assert exports <= set(re.findall(r":: (\w+)", page))


@pytest.mark.parametrize("orders", [0.5, [0.2, 0.5]])
def test_x_is_fitted_once(orders):
    points = []

    def x(t):
        points.append(np.size(t))
        return np.exp(t)

    cf.chebfun(x, [0, 1])
    once = sum(points)
    cf.combined_rl(x, orders, orders, 0.5, 0.5, domain=[0, 1])(0.3)
    assert sum(points) == 2 * once


def test_no_other_name_is_taken_from_inside_chebpy():
    imported = {
        alias.name
        for path in Path(cf.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("chebpy.")
        for alias in node.names
    }
    tested = inspect.getsource(test_the_names_that_chebpy_does_not_export)
    assert imported <= set(re.findall(r"\w+", tested))


def test_the_names_that_chebpy_does_not_export():
    from chebpy.algorithms import chebpts2, funqui, standard_chop, vals2coeffs2
    from chebpy.bndfun import Bndfun
    from chebpy.chebfun import Chebfun
    from chebpy.chebtech import Chebtech
    from chebpy.utilities import Domain, Interval

    assert_close(chebpts2(3), [-1, 0, 1])
    assert_close(vals2coeffs2(np.array([1.0, -1, 1])), [0, 0, 1])
    assert 15 <= standard_chop(10.0 ** -np.arange(40), 2.0**-52) <= 19
    assert_close(funqui(np.linspace(0, 2, 9), np.array([0, 2]))(np.array([0.3])), 0.3)
    f = Chebfun([Bndfun(Chebtech(np.array([0.0, 1])), Interval(0, 2))])
    assert isinstance(chebpy.chebfun("x"), Chebfun)
    assert_close([f(0.5), *f.funs[0].onefun.coeffs, *f.funs[0].support], [-0.5, 0, 1, 0, 2])
    assert chebpy.Quasimatrix([f]).columns[0] is f
    assert type(f.support) is Domain and f.support == Domain((0, 2))


# Constructors, and a method that changes a function in place.
LEFT_OUT = "initconst initempty initfun initfun_adaptive initfun_fixedlen initidentity restrict_"


def test_every_public_name_of_chebpy_is_answered_or_left_out():
    x, f = chebpy.chebfun("x"), cf.chebfun(np.exp)
    A, F = chebpy.Quasimatrix([x]), cf.Quasimatrix([f])
    for theirs, ours, left_out in (x, f, LEFT_OUT), (A, F, ""), (A.T, F.T, ""):
        names = {name for name in dir(theirs) if not name.startswith("_")}
        answered = {name for name in names if name in dir(ours) and hasattr(ours, name)}
        assert names - answered == set(left_out.split())
        for name in answered:
            if inspect.ismethod(method := getattr(theirs, name)):
                given = inspect.signature(method).parameters.values()
                keywords = {p.name for p in given if p.kind is p.POSITIONAL_OR_KEYWORD}
                assert keywords <= set(inspect.signature(getattr(ours, name)).parameters), name


def test_a_fracfun_overrides_every_special_method_of_chebpy():
    from chebpy.chebfun import Chebfun

    special = {name for name, f in vars(Chebfun).items() if name.startswith("__") and callable(f)}
    inherited = {name for name in special if getattr(cf.FracFun, name) is getattr(Chebfun, name)}
    assert inherited <= {"__div__", "__rdiv__"}  # Python 2's, never called
