"""Random programs in plain MATLAB, run by `chebfrac.mfiles` and by GNU Octave.

Run with ``make oracle``, or ``python tests/oracles/against_octave.py --seed 1 --cases 2000``. A
program is a dozen statements, each of which prints the class, size and entries of its result, or
that it failed. Exits with 1 if any of those differ. ``--record`` rewrites the answers that
``make test`` uses, so that it needs no Octave.

Where Octave departs from MATLAB's documentation, no program goes: the order of complex numbers, the
class after a number is put into characters or truth values, ``||`` on arrays, a fraction under
``%d`` or ``%s``, and the spacing of ``num2str`` for a matrix.
"""

import argparse
import contextlib
import io
import json
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

from chebfrac import mfiles

RECORDED = Path(__file__).parents[1] / "mfiles" / "octave.json"
SHOW = r"""function show(v)
  if iscell(v)
    fprintf('cell %d %d\n', size(v, 1), size(v, 2));
    for k = 1:numel(v), show(v{k}); end
  elseif ischar(v)
    fprintf('char %d <%s>\n', size(v, 1) * ~isempty(v), strrep(v(:)', ' ', '_'));
  else
    fprintf('%s %d %d', class(v), size(v, 1), size(v, 2));
    for k = 1:numel(v), fprintf(' %.17g %.17g', real(v(k)), imag(v(k))); end
    fprintf('\n');
  end
end
"""
SHAPES = {"s": (1, 1), "r": (1, 3), "c": (3, 1), "A": (3, 3), "B": (2, 3)}
UNARY = (
    "abs sign floor ceil round fix sin cos atan tanh isnan double fliplr flipud transpose".split()
)
REDUCTIONS = "sum prod max min mean cumsum cumprod any all sort diff numel length size find nnz"
REDUCTIONS += " isempty unique triu tril diag median var"
OPERATORS = "+ - .* ./ .\\ + - .* * * < <= > >= == ~= & |".split()


class Writer:
    """Draws pieces of MATLAB. The variables keep their shapes, so most statements are valid."""

    def __init__(self, key):
        self.rng = np.random.default_rng(key)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def number(self):
        whole = str(self.rng.integers(5))
        return self.pick(whole, whole, whole, "0.5", ".25", "1.5", "2e1", "25e-2", "3.", "7")

    def literal(self, rows, columns):
        def row():
            entries = [self.pick("", "", "-", "+") + self.number() for _ in range(columns)]
            return self.pick(" ", ", ", ",", "  ", " ...\n ").join(entries)

        return "[" + self.pick("; ", ";", "\n").join(row() for _ in range(rows)) + "]"

    def index(self):
        k = self.rng.integers(1, 4)
        return self.pick(
            str(k), str(k), "end", "end-1", ":", "1:2", "end:-1:1", "[1 2]", "[2; 1]", "[1 1 2]",
            "[true false]", "2:end", "min(end, 2)", "[1 2; 2 1]", "[]",
        )  # fmt: skip

    def subscripts(self, name):
        form = self.pick("one", "one", "two", "two", "two", "mask")
        if form == "mask":
            return f"({name} > {self.number()})"
        return f"({self.index()})" if form == "one" else f"({self.index()}, {self.index()})"

    def range(self):
        step = self.pick("", "", "2:", "-1:", "0.5:", "-0.25:")
        return f"({self.number()}:{step}{self.number()})"

    def expression(self, depth):
        name = self.pick(*SHAPES)
        if depth <= 0:
            return self.pick(name, name, name, self.number(), self.number())
        a, b = (self.expression(depth - self.rng.integers(1, 3)) for _ in range(2))
        blank, operator = self.pick("", " "), self.pick(*OPERATORS)
        forms = [
            *[lambda: f"{a} {operator} {b}"] * 3,
            *[lambda: f"({a}){blank}{operator}{blank}({b})"] * 2,
            lambda: f"{self.pick('-', '~', '+')}{blank}({a})",
            lambda: f"{self.pick('', '-', '~')}{name}.^{self.pick('2', '-1', '3', '2.^2', '0')}",
            lambda: f"({a})" + self.pick("'", ".'"),
            lambda: f"{self.pick(*UNARY)}({a})",
            lambda: (
                f"{self.pick(*REDUCTIONS.split())}({name} {self.pick('+', '.*')} {self.number()})"
            ),
            lambda: f"{self.pick('sum', 'prod', 'cumsum', 'any', 'mean')}({a}, {self.pick(1, 2)})",
            lambda: f"{self.pick('max', 'min', 'mod', 'rem')}({name}, {self.number()} + 1)",
            lambda: name + self.subscripts(name),
            lambda: f"[{name}{self.pick(' ', ', ', '; ', ' -', ' - ', '-', ' ~')}{name}]",
            lambda: f"[({a}){self.pick(' ', ', ', '; ')}({b})]",
            lambda: f"[{name}' {name}']",
            lambda: f"repmat({a}, {self.pick(1, 2)}, {self.pick(1, 2)})",
            lambda: f"reshape({name}, {self.pick('1, []', '[], 1', '3, []')})",
            self.range,
        ]
        return self.pick(*forms)()

    def assignment(self):
        name = self.pick(*SHAPES)
        index = lambda: self.pick(self.index(), self.index(), "end+1", "5")
        target = self.pick(f"({index()})", f"({index()}, {index()})", f"(v > {self.number()})")
        value = self.pick(self.number(), self.number(), "r", "c", "2*r(1:2)", "-v(end)")
        deletion = self.pick(f"(:, {self.index()})", f"({self.index()}, :)")
        change = self.pick(*[f"v{target} = {value};"] * 3, f"v{deletion} = [];")
        return f"v = {name}; w = v; {change} v = {{v, w}};"

    def formatting(self):
        whole, real = self.pick("r > 1", "round(A)", "fix(s)"), self.pick(*SHAPES)
        return "v = " + self.pick(
            f"sprintf('{self.pick('%d', '%3d|', '%+d,', '%-4d;', '%03d %d/', '%i%%')}', {whole});",
            f"sprintf('{self.pick('%g ', '%.3f,', '%8.2e|', '%-7.1f;', 'x%gy%g')}', {real} / 3);",
            "sprintf('%s=%5.2f %c', 'it''s', s, 'z');",
            f"num2str({self.number()} / {self.pick(1, 7, '1e5', '3e-4')});",
            f"num2str(s / 7, {self.pick(2, 8)});",
            f"mat2str({real} / {self.pick(1, 3)}{self.pick('', ', 4')});",
            f"[int2str(s + 0.5), upper(' and '), strrep('aXb', 'X', num2str({self.number()}))];",
        )

    def control(self):
        e, n, name = self.expression(1), self.number(), self.pick(*SHAPES)
        place = self.pick(2, 5, "end+1")
        return self.pick(
            f"v = []; for k = {self.range()}, v(end+1) = k * {n}; end",
            f"v = 0; for k = {self.pick(*SHAPES)}, v = v + k; end",
            f"v = 0; if {e}, v = 1; elseif s > {n}, v = 2; else, v = 3; end",
            f"v = 0; while true, v = v + 1; if v < {n}, continue, end, break, end",
            f"switch {n}, case {{1, 2}}, v = 'few'; case 0, v = {e}; otherwise, v = -1; end",
            f"p = {n}; f = @(x, y) x + p; p = 9; v = f({e});",
            f"[m, k] = {self.pick('max', 'min', 'sort', 'size')}({name}); v = {{m, k}};",
            f"q = {{{n}, 'ab', r}}; q{{{place}}} = {e}; v = q({self.pick(':', '2:3')});",
            f"q = {{r, {n}, c'}}; v = [q{{{self.pick(':', '1:2', 'end')}}}];",
            f"t = struct(); t.a = {e}; u = t; u.a = 1; u.b.c(2) = {n}; v = {{t.a, u.b.c}};",
            f"v = cellfun(@(x) numel(x) + {n}, {{r, A, []}}) + arrayfun(@(x) x^2, r);",
            f"v = (s > {n} && r(1) < {n}) || ~(s == {n});",
            f"v = sqrt(r - {n}) * (c + {n}i) + (-{n})^0.5;",
            f"v = (A + 100*eye(3)) {self.pick('^ 2', '^ -1', chr(92) + ' c')};",
        )

    def program(self):
        lines = [f"{name} = {self.literal(*shape)};" for name, shape in SHAPES.items()]
        for _ in range(12):
            kind = self.pick(None, None, None, self.assignment, self.formatting, self.control)
            statement = kind() if kind else f"v = {self.expression(3)};"
            lines.append(f"try\n  {statement}\n  show(v)\ncatch\n  disp('error')\nend\ndisp('#')")
        return "\n".join(lines) + "\n"


def by_octave(programs):
    """What each program prints."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "show.m").write_text(SHOW)
        Path(folder, "programs.m").write_text("clear; disp('##')\n".join([*programs, ""]))
        command = ["octave", "--no-gui", "--no-window-system", "--quiet", "--norc", "programs.m"]
        printed = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    return printed.split("##\n")[:-1]


def by_chebfrac(program):
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mfiles.evaluate(program + SHOW)
    return printed.getvalue()


def agree(first, second):
    """Whether two results have the same words, and the same numbers to 12 digits."""

    def same(a, b):
        try:
            return np.isclose(float(a), float(b), rtol=1e-12, atol=1e-12, equal_nan=True)
        except ValueError:
            return a == b

    return len(first.split()) == len(second.split()) and all(
        map(same, first.split(), second.split())
    )


def differences(program, expected):
    """Each statement whose result is not the expected one."""
    statements = [part.partition("\n  show(v)")[0] for part in program.split("try\n")[1:]]
    results = zip(
        statements, by_chebfrac(program).split("#\n"), expected.split("#\n"), strict=False
    )
    return [(text, ours, theirs) for text, ours, theirs in results if not agree(ours, theirs)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--record", action="store_true")
    arguments = parser.parse_args()
    programs = [Writer((arguments.seed, k)).program() for k in range(arguments.cases)]
    answers = by_octave(programs)
    pairs = list(zip(programs, answers, strict=True))
    if arguments.record:
        RECORDED.write_text(json.dumps(pairs, indent=0) + "\n")
    failed = 0
    for k, pair in enumerate(pairs):
        found = differences(*pair)
        failed += bool(found)
        for text, ours, theirs in found:
            print(f"{k}: {text.strip()}\n    ours: {ours[:100]!r}\n    Octave: {theirs[:100]!r}")
    errors = sum(answer.count("error\n") for answer in answers)
    print(f"{failed} of {len(pairs)} programs differ; {errors} of their statements are errors")
    return int(bool(failed))


if __name__ == "__main__":
    raise SystemExit(main())
