"""Plain MATLAB: against Octave's recorded answers, MATLAB's documentation and closed forms."""

import json

import against_octave
import numpy as np
import pytest
from scipy import special
from support import assert_close

from chebfrac import AccuracyWarning, mfiles


@pytest.mark.parametrize("part", range(4))
def test_random_programs_agree_with_octave(part):
    for program, expected in json.loads(against_octave.RECORDED.read_text())[part::4]:
        assert expected.count("#\n") == 12
        assert not against_octave.differences(program, expected)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("v = [-2^2, 2^3^2, 1/(2^3), 2^-1, ~1 == 0, 1:2+1];", [-4, 64, 0.125, 0.5, 1, 1, 2, 3]),
        ("a = 1; b = 2; v = [a -b, a - b, a-b, a (2), a', b'];", [1, -2, -1, -1, 1, 2, 1, 2]),
        ("t = 2; v = [1 < t & t < 3, 3 > 2 > 1];", [1, 0]),
        ("v = [sqrt(-4), log(-1), (-8)^(1/3)];", [2j, np.pi * 1j, 1 + 3**0.5 * 1j]),
        ("v = [1/0, -1/0, 0^-1, 10^400, gamma(0)];", [np.inf, -np.inf, np.inf, np.inf, np.inf]),
        ("n = .5; f = @(t, tau) n + t; n = 1; v = f(2);", 2.5),
        ("w = 1:3; w(1) = 5; f = @() w; w(2) = 0; v = f();", [5, 2, 3]),
        ("c{1}(3) = 1; c{1}(1) = 2; d = c(1); c{1}(2) = 9; v = d{1};", [2, 0, 1]),
        ("s.w(2) = 1; s.w(1) = 2; t = s; s.w(2) = 9; v = t.w;", [2, 1]),
        ("s(2).a = 5; s(1).b = 1; s(1).a = 4; v = [s.a, isempty(s(2).b), numel(s)];", [4, 5, 1, 2]),
        ("s = struct('a', {1, 2}); name = 'a'; v = s(end).(name);", 2),
        ("m = true(1, 2); m(2) = 5; s = 'abc'; s(2) = 65; v = [m, s == 'aAc'];", [1] * 5),
        ("v = 0; if 1 | undefined, v = 1; end", 1),
        ("for k = 1:Inf, if k > 3, break, end, end, v = k;", 4),
        ("[~, k] = max([1 5 2]); [a, b] = deal(1, 2); v = [k a b];", [2, 1, 2]),
        ("v = f(1, 2, 3);\nfunction r = f(a, varargin)\nr = [nargin, nargout, varargin{:}];", [3, 1, 2, 3]),
        ("[a, b] = f(); v = [a b];\nfunction varargout = f\nvarargout = {7, 8};", [7, 8]),
        ("global g; g = 1; f(); v = g;\nfunction f, global g; g(2) = 5; end", [1, 5]),
        ("f(); v = f();\nfunction r = f, persistent n; n(end+1) = 1; r = n; end", [1, 1]),
        ("v = f();\nfunction r = f, r = 1; g(); function g, r = r + 1; end, end", 2),
        ("try, error('a:b', 'n=%d', 3); catch e, v = strcmp({e.identifier, e.message}, {'a:b', 'n=3'}); end", [1, 1]),
        ('v = [length("abc"), length(\'abc\'), "a" + 1 == "a1"];', [1, 3, 1]),
        ("rng(1); v = rand(1, 2);", [0.417022004702574, 0.7203244934421581]),
        ("v = sparse([1 2 2], [1 2 2], [3 4 5], 2, 3);", [[3, 0, 0], [0, 9, 0]]),
        ("v = [hankel([1 2], [2 3]), bsxfun(@minus, [1; 2], [1 2])];", [[1, 2, 0, -1], [2, 3, 1, 0]]),
        ("v = [filter(1, [1 -.5], [1 1 1]), gradient([0 1 9], [0 1 3])];", [1, 1.5, 1.75, 1, 3, 4]),
        ("[x, y] = pol2cart(pi/6, 2); v = [y, psi(1, 1), nextpow2([0 8 9]), sub2ind([2 3], 1, 3)];", [1, np.pi**2 / 6, 0, 3, 4, 5]),
        ("t = [3 2.5 1 0]; [X, Y] = meshgrid(t); v = interp2(X, Y, X.^3 + Y, [.5 2], 1.5, 'cubic');", [1.625, 9.5]),
        ("v = interp2(0:1, 0:2:2, [0 1; 2 3], .5, .5);", 1),
        ("w = [1; 2]; for k = 3:9, w(k) = k; if k == 6, z = w; end, end, v = [w(9), size(w), size(z)];", [9, 9, 1, 6, 1]),
        ("v = sparse(1:2, 1:2, 3);", [[3, 0], [0, 3]]),
        ("x = 0:2; Z = 10i*x' + x; Z(3, 3) = NaN; v = interp2(x, x, Z, [.2; .5], [0 .5]);", [[0.2, 0.5], [0.2 + 5j, 0.5 + 5j]]),
        ("v = rand;", 0.8147236863931789),
        ("v = [1 2 3] \\ 6;", [0, 0, 2]),
        ("v = eig([2 1; 1 2])';", [1, 3]),
        ("A = [1 2; 3 4]; [U, S, V] = svd(A); [Q, R] = qr(A); v = [U*S*V' - A, Q*R - A];", 0),
        ("A = [1 2; 3 4]; [L, U] = lu(A); v = [L*U - A, inv(A)*A - eye(2), expm(A)*expm(-A) - eye(2)];", 0),
        ("v = [polyval([1 2 3], 2), polyfit([0 1 2], [1 3 5], 1), roots([1 -3 2])'];", [11, 2, 1, 2, 1]),
        ("v = [integral(@(x) 1./sqrt(x), 0, 1), integral(@(x) exp(-x), 0, Inf)];", [2, 1]),
        ("v = [fzero(@cos, 1), fzero(@(x) x^2 - 2, [0 2])];", [np.pi / 2, 2**0.5]),
        ("v = [interp1([0 1], [0 2], .25), spline(0:3, (0:3).^3, .5), trapz(0:2, [0 1 2])];", [0.5, 0.125, 2]),
        ("v = [nchoosek(5, 2), factorial(4), nthroot(-8, 3), sind(180), besselj(1, 2)];", [10, 24, -2, 0, special.j1(2)]),
        ("v = ifft(fft([1 2 4]));", [1, 2, 4]),
        ("[u, ~, k] = unique([3 1 3]); v = [u, k', sort([2 NaN 3], 'descend') == 3];", [1, 3, 2, 1, 2, 0, 1, 0]),
        ("v = full(spdiags([1 2; 3 4], [0 1], 2, 2));", [[1, 4], [0, 3]]),
    ],
    ids=lambda given: str(given)[:40],
)  # fmt: skip
def test_values(code, expected):
    assert_close(mfiles.evaluate(code)["v"], expected, 1e-12)


def test_an_ode():
    found = mfiles.evaluate("[t, y] = ode45(@(t, y) [y(2); -y(1)], [0 3], [0; 1]);")
    assert_close(found["y"][:, 0], np.sin(found["t"]), 1e-8)


@pytest.mark.parametrize(
    ("code", "printed"),
    [
        ("x = 5", "\nx =\n\n     5\n\n"),
        ("format compact, pi, 1e4 * pi", "ans =\n    3.1416\nans =\n   3.1416e+04\n"),
        ("format long, disp(pi), disp(1e-5)", "   3.141592653589793\n     1.000000000000000e-05\n"),
        ("disp([1 2.5; 0 -4])", "    1.0000    2.5000\n         0   -4.0000\n"),
        ("disp([1500.5 2])", "   1.0e+03 *\n\n    1.5005    0.0020\n"),
        ("disp(1 - 2i)", "   1.0000 - 2.0000i\n"),
        ("format compact, s = 'it''s'", "s =\n    'it's'\n"),
        ("disp(num2str([1; 10])), disp(num2str([1 2 3]))", " 1\n10\n1  2  3\n"),
        (r"fprintf('%d|%s|%5.1f|%*d\t\\\n', 'a', 'b', pi, 3, 7)", "97|b|  3.1|  7\t\\\n"),
        ("disp(func2str(@(x) x + 1))  % a comment", "@(x)x+1\n"),
        ("disp hello, x = 1;", "hello\n"),
    ],
)
def test_what_is_printed(code, printed, capsys):
    mfiles.evaluate(code)
    assert capsys.readouterr().out == printed


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("v = 1:3; v(0)", "whole number from 1"),
        ("v = 1:3; v(4)", "index 4 is out of range"),
        ("[1 2] + [1 2 3]", "sizes do not fit"),
        ("[1 2] * [1 2]", r"write \.\*"),
        ("sinn(1)", "did you mean sin"),
        ("f = @(t, tau) tau; f(1)", "tau"),
        ("sum([1 2], 'omitnan')", "no option 'omitnan'"),
        ("linspace(1)", "does not take 1 argument"),
        ("[a, b] = sin(1)", "outputs"),
        ("zeros(2, 2, 2)", "two dimensions"),
        ("if [1 1] && 1, end", "single truth values"),
        ("!ls", "shell"),
        ("system('ls')", "out of scope"),
        ("f = @sin; f.__class__", "no field"),
        ("feval('__import__', 'os')", "no known function"),
        ("x = chebfun('x'); x._node", "no field"),
    ],
)
def test_what_is_refused(code, message):
    with pytest.raises(mfiles.ScriptError, match=f"^<text>:2: .*{message}"):
        mfiles.evaluate("\n" + code)


def test_an_error_shows_the_calls_that_led_to_it(tmp_path):
    (tmp_path / "third.m").write_text("function y = third(x)\ny = x(3);")
    (tmp_path / "main.m").write_text("f = @(x) third(x);\nif 0\nelseif f(1)\nend")
    with pytest.raises(mfiles.ScriptError) as caught:
        mfiles.run(tmp_path / "main.m")
    assert str(caught.value).splitlines() == [
        "third.m:2: the index 3 is out of range for a 1-by-1 double",
        "    y = x(3);",
        "called from main.m:1:",
        "    f = @(x) third(x);",
        "called from main.m:3:",
        "    elseif f(1)",
    ]


def test_a_warning_names_its_line():
    with pytest.warns(AccuracyWarning, match="<text>:2: the matrix is singular"):
        mfiles.evaluate("A = ones(2);\nx = A \\ [1; 2];")


@pytest.mark.parametrize("call", ["stop(1)", "chebfun(@slow)"])
def test_ctrl_c_names_the_line_and_is_not_caught(call):
    def stop(x):
        raise KeyboardInterrupt

    code = f"global s; s = stop; while true\ntry, {call}; end\nend\n"
    with pytest.raises(KeyboardInterrupt, match="<text>:2: interrupted"):
        mfiles.evaluate(code + "function y = slow(x), global s; y = s(x); end", stop=stop)
