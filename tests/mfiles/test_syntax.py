"""Any text is either read or refused with its line; and files as people save them are the same."""

import numpy as np
import pytest

from chebfrac import mfiles
from chebfrac.mfiles._frames import Session
from chebfrac.mfiles._functions import compiled

WORDS = [
    *"x y 1 2.5e3 3i ( ) [ ] { } , ; : ' .' \" 'a' @ @(t) . = == ~ & && + - .^ \\ % ... ! é".split(),
    *"end if else elseif for while switch case otherwise try catch break function global".split(),
    *[" ", " ", "\n", "\n", "\t", "\n%{\n", "\n%}\n", "x=", "hold on", "arguments\n", "x(", "x{"],
]
SCRIPT = """% Café: a comment with an accent
%{
v = 0;
%}
v = [1, 2 ...
     3];
if v(end) > 2
    w = twice(v);   % 'quotes' in a comment
end
function y = twice(x)
    y = 2 * x;
end
"""


def test_any_text_is_read_or_is_a_script_error(tmp_path):
    rng, read = np.random.default_rng(0), 0
    for _ in range(10_000):
        text = "".join(rng.choice(WORDS, rng.integers(10)))
        try:
            compiled(text, "any.m", Session(tmp_path))
            read += 1
        except mfiles.ScriptError as error:
            assert str(error).startswith("any.m:")
    assert read > 500


def test_a_script_with_a_piece_cut_out_runs_or_is_a_script_error():
    rng, failed = np.random.default_rng(1), 0
    for start in rng.integers(len(SCRIPT), size=500):
        try:
            mfiles.evaluate(SCRIPT[:start] + SCRIPT[start + rng.integers(1, 6) :])
        except mfiles.ScriptError as error:
            failed += 1
            assert str(error).startswith("<text>:")
    assert 50 < failed < 450


@pytest.mark.parametrize(
    "saved",
    [
        SCRIPT.encode(),
        SCRIPT.encode("utf-8-sig"),
        SCRIPT.encode("cp1252"),
        SCRIPT.replace("\n", "\r\n").encode(),
        SCRIPT.replace("\n", "\r").encode(),
        SCRIPT.replace("\n", "  \n").replace("    ", "\t").encode(),
        SCRIPT.replace(" * ", "\N{NO-BREAK SPACE}* ").rstrip().encode(),
    ],
    ids=range(7),
)
def test_files_as_people_save_them(saved, tmp_path):
    (tmp_path / "s.m").write_bytes(saved)
    assert mfiles.run(tmp_path / "s.m")["w"].tolist() == [2, 4, 6]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("s.m", SCRIPT.encode("utf-16"), "UTF-16"),
        ("s.mlx", b"PK", "live scripts"),
        ("s.m", b"x = 1;\n" * 2_000_000, "limit"),
        ("s.m", b"\nclassdef s\nend", "s.m:2: classes are out of scope"),
        ("s.m", b"x = 1;\nif x\ny = 2;", "s.m:2: this if has no end"),
        ("s.m", b"x = [1 2\n3 4", "s.m:1: this \\[ is never closed"),
        ("s.m", b"x = 1;\ny = x**2;", "s.m:2: .*write powers with \\^"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_read_says_why(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(mfiles.ScriptError, match=message):
        mfiles.run(tmp_path / name)


@pytest.mark.parametrize(
    "code",
    [
        "x = " + "(" * 200 + "1" + ")" * 200,
        "x = " + "-" * 200 + "1",
        "if 1\n" * 200 + "end\n" * 200,
        "f(1)\nfunction f(n), f(n + 1), end",
        "f = @(f) f(f); f(f)",
        "zeros(1e5)",
        "1:1e12",
        "x(1e10) = 1",
        "x = ones(1e5, 1); x + x'",
        "x = ones(1e5, 1); x * x'",
        "repmat('ab', 1e5, 1e5)",
        "sprintf('%9999999999d', 1)",
    ],
    ids=lambda code: code[:20],
)
def test_input_past_a_limit_is_refused(code):
    with pytest.raises(mfiles.ScriptError, match=r"limit|nested more than"):
        mfiles.evaluate(code)


def test_input_within_the_limits_runs():
    code = "x = " + "[(" * 45 + "1" + ")]" * 45 + "+ 1" * 5000 + "; y = depth(490);\n"
    code += "function d = depth(n), d = 0; if n > 0, d = 1 + depth(n - 1); end, end"
    assert mfiles.evaluate(code) == {"x": 5001, "y": 490}
