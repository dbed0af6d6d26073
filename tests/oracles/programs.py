"""Random programs on function objects, for ``random_programs.py``.

A program is Python source that leaves its result in ``y``, so the same text runs on function
objects, NumPy floats and mpmath numbers, and can be printed. Its constants are floats in all three.
It is written in ``x``, which is ``t`` without its unit.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

UNITS = [1, 1, 1, 1, 1e-9, 1e-6, 1e-3, 1e3, 1e6, 1e9]
MOST_STEPS = 60
MOST_KINKED_STEPS = 3  # each may double the number of pieces
NARROWEST_SAMPLED = 2e-3  # of the domain; a callable's narrower features may be missed by right


@dataclass
class Program:
    a: float
    b: float
    lines: list
    features: list = field(default_factory=list)  # (centre, width) of what a plain grid would miss
    switches: list = field(default_factory=list)  # expressions that change sign at kinks and jumps
    operators: bool = False  # whether it needs whole functions, and not only values at a point

    @property
    def source(self):
        return "\n".join(self.lines)


def pick(rng, options):
    return options[rng.integers(len(options))]


def steps(rng, most=MOST_STEPS):
    return int(rng.integers(3, most + 1))


def short(number):
    return float(f"{number:.3g}")


def values_of(lines, x, name="y"):
    names = {"np": np, "math": math, "x": x}
    exec("\n".join(lines), names)
    return names[name]


def recurrence(rng):
    p, q = pick(rng, [0.5, 1, 2.5, -0.5]), pick(rng, [0, 0.5, 3])
    jacobi = [
        f"s = 2 * k + {p + q}",
        f"rise = (s + 1) * (s * (s + 2) * x + {p * p - q * q})",
        f"fall = 2 * (k + {p}) * (k + {q}) * (s + 2)",
        f"old, y = y, (rise * y - fall * old) / (2 * (k + 1) * (k + {p + q + 1}) * s)",
    ]
    plain = lambda step: [f"old, y = y, {step}"]
    domains, first, step = pick(
        rng,
        [
            ([(-1, 1), (0, 1)], "x", plain("((2 * k + 1) * x * y - k * old) / (k + 1)")),
            ([(-1, 1), (-1, 1.2)], "x", plain("2 * x * y - old")),
            ([(0, 10), (0, 50)], "1 - x", plain("((2 * k + 1 - x) * y - k * old) / (k + 1)")),
            ([(-3, 3), (-5, 8)], "2 * x", plain("2 * x * y - 2 * k * old")),
            ([(-1, 1)], f"{(p - q) / 2} + {(p + q + 2) / 2} * x", jacobi),
        ],
    )
    lines = [f"old, y = 1, {first}", f"for k in range(1, {steps(rng)}):"]
    return Program(*pick(rng, domains), lines + [f"    {line}" for line in step])


def nodes(rng, a, b, n):
    """Source for n points inside [a, b]."""
    chebyshev = f"{(a + b) / 2} + {(b - a) / 2} * math.cos(math.pi * (k + 0.5) / {n})"
    even = f"{a} + {b - a} * (k + 0.5) / {n}"
    return f"nodes = [{pick(rng, [chebyshev, chebyshev, even])} for k in range({n})]"


def product(rng):
    a, b = pick(rng, [(-1, 1), (0, 1), (0, 20), (2, 5)])
    factor = pick(rng, ["(x - node)", f"(x - node) * {4 / (b - a)}", f"(x - node) / {b - a}"])
    lines = [nodes(rng, a, b, steps(rng)), "y = 1", "for node in nodes:", f"    y = y * {factor}"]
    return Program(a, b, lines)


def lagrange(rng):
    a, b = pick(rng, [(-1, 1), (0, 1), (0, 3)])
    data = pick(rng, ["math.exp(node)", "math.cos(5 * node)", "1 / (1 + 25 * node**2)"])
    lines = [
        nodes(rng, a, b, steps(rng, pick(rng, [10, 16, 31]))),
        "y = 0",
        "for node in nodes:",
        f"    term = {data}",
        "    for other in nodes:",
        "        if other != node:",
        "            term = term * (x - other) / (node - other)",
        "    y = y + term",
    ]
    return Program(a, b, lines)


def power_sum(rng):
    n, reach = steps(rng), pick(rng, [1, 2, 5, 10, 20])
    start = pick(rng, [0, 1, 10, 2000])
    roots = start + np.sort(rng.choice(np.arange(1, 20), steps(rng, 6), replace=False))
    a, b, base, coefficients = pick(
        rng,
        [
            (0, reach, "(-x)", f"[1 / math.factorial(k) for k in range({n})]"),
            (0, reach, "(-x * x)", f"[1 / math.factorial(2 * k) for k in range({n})]"),
            (0, reach, "(-(x**0.5))", f"[1 / math.gamma(k / 2 + 1) for k in range({n})]"),
            (-1, 1, "x", str(rng.normal(size=n).round(2).tolist())),
            (start, start + 20, "x", str(np.poly(roots)[::-1].tolist())),
        ],
    )
    horner = ["y = 0", "for coefficient in reversed(c):", f"    y = y * {base} + coefficient"]
    powers = [f"y = c[0] + sum(c[k] * {base} ** k for k in range(1, len(c)))"]
    return Program(a, b, [f"c = {coefficients}", *pick(rng, [horner, powers])])


def iteration(rng):
    a, b, first, step = pick(
        rng,
        [
            (2.5, pick(rng, [2.9, 3.2, 3.5]), "0.5", "x * y * (1 - y)"),
            (0.1, 0.9, "x", f"{pick(rng, [1.5, 2.8, 3.2])} * y * (1 - y)"),
            (0.5, pick(rng, [2, 10, 100]), "x", "(y + x / y) / 2"),
            (1, pick(rng, [2, 30]), "x", "y - (y**3 - x) / (3 * y**2)"),
            (0, 3, "x", "y - (y - 0.5 * np.sin(y) - x) / (1 - 0.5 * np.cos(y))"),
            (-1, pick(rng, [1, 6]), "x", "np.cos(y)"),
            (0, 1, "x", "np.cos(x * y)"),
            (0, 2, "1", "np.exp(-x * y)"),
            (0, pick(rng, [1, 10]), "1", "1 + x / y"),
            (-2, 3, "1", "2 * k + 1 + x * x / y"),
            (0, 5, "x", "np.sqrt(1 + x + y)"),
        ],
    )
    lines = [f"y = {first}", f"for k in range({steps(rng)}, 0, -1):", f"    y = {step}"]
    return with_level(rng, Program(a, b, lines))


def level(rng, values):
    return short(values.min() + np.ptp(values) * rng.uniform(0.15, 0.85))


def with_level(rng, program):
    """Half of the time, less a value that it takes, so that there are roots."""
    values = values_of(program.lines, np.linspace(program.a, program.b, 200))
    # A level that all but cancels a constant would leave a residual, which may be quiet.
    if rng.random() < 0.5 and np.ptp(values) > 0.01 * np.abs(values).max():
        program.lines.append(f"y = y - {level(rng, values)}")
    return program


def chain(rng, most=MOST_STEPS):
    a, b = pick(rng, [(-1, 1), (0, 1), (0, 10), (-2, 3), (1, 4)])
    program, names = Program(a, b, []), {"np": np, "x": np.linspace(a, b, 500)}
    made, count = ["x"], steps(rng, pick(rng, [8, 20, most]))
    while len(program.lines) < min(count, most):
        u, v = made[-1], pick(rng, ["x", pick(rng, made)])
        su, sv = (short(np.abs(names[name]).max()) for name in (u, v))
        c, k = level(rng, names[u]), short(rng.uniform(0.5, 3) / su)
        smooth = [
            *(f"np.{name}({k} * {u})" for name in ("sin", "cos", "exp", "tanh", "arctan")),
            f"{u} * {v} / {sv}",
            f"{u} / {su} + {v} / {short(0.7 * sv)}",
            f"{u} / {su} - {v} / {short(1.3 * sv)}",
            f"{u} - {c}",
            f"({u} / {su}) ** {pick(rng, [2, 3])}",
            f"{u} / (1 + (3 * {v} / {sv}) ** 2)",
        ]
        # These need a bound on u, and the grid misses the tip of a cusp.
        if not any("np.sqrt(abs" in line for line in program.lines):
            smooth += [
                f"{v} / (1.5 + {u} / {su})",
                f"np.sqrt(1.1 + {u} / {su})",
                f"np.log(1.2 + {u} / {su})",
            ]
        kinked = [
            (f"abs({u} - {c})", f"{u} - {c}"),
            (f"np.sqrt(abs({u} - {c}))", f"{u} - {c}"),
            (f"np.maximum({u}, {c})", f"{u} - {c}"),
            (f"np.minimum({u} - {c}, {v} / {sv})", f"{u} - {c} - {v} / {sv}"),
        ]
        step, switch = pick(rng, smooth), None
        if len(program.switches) < MOST_KINKED_STEPS and rng.random() < 0.15:
            step, switch = pick(rng, kinked)
        values = eval(step, names)
        # A step that flattens the function or sharpens it past the grid is replaced by a mild one.
        spread = np.ptp(values)
        if spread < 0.05 * np.abs(values).max() or np.abs(np.diff(values)).max() >= 0.2 * spread:
            step, switch = f"{u} / {short(3 * su)} + x / {b}", None
        made.append(f"y{len(made)}")
        names[made[-1]] = eval(step, names)
        program.lines.append(f"{made[-1]} = {step}")
        program.switches += [switch] if switch else []
    program.lines.append(f"y = {made[-1]}")
    return program


def composition(rng):
    program = pick(rng, [recurrence, iteration, lambda rng: chain(rng, 8)])(rng)
    values = values_of(program.lines, np.linspace(program.a, program.b, 2000))
    program.lines.append(f"y = y / {short(np.abs(values).max())}")
    for _ in range(rng.integers(1, 4)):
        # Each takes [-1.1, 1.1] into itself.
        outer = pick(
            rng,
            [
                "np.sin(3 * s)",
                "np.exp(s) / 2 - 0.6",
                "1 / (1 + 25 * s**2)",
                "np.tanh(4 * s - 1)",
                "s * (s * s - 0.5)",
                "np.log(1.5 + s)",
            ],
        )
        sampled = rng.random() < 0.5
        program.lines.append(f"y = compose(lambda s: {outer}, [-1.1, 1.1], y, sampled={sampled})")
    return program


def comparison(rng):
    program = pick(rng, [recurrence, product, lambda rng: chain(rng, 12)])(rng)
    values = values_of(program.lines, np.linspace(program.a, program.b, 200))
    c = pick(rng, [0, short(np.quantile(values, rng.uniform(0.2, 0.8)))])
    use = pick(
        rng,
        [
            f"1.0 * (z > {c})",
            f"1.0 * (z <= {c})",
            f"(z > {c}) * z",
            f"(z < {c}) * np.cos(x) + 0.3",
            f"np.where(z > {c}, z, {short(np.median(np.abs(values)))} * np.sin(x + 1))",
            f"np.sign(z - {c}) * (2 + np.sin(x))",
        ],
    )
    program.lines += ["z = y", f"y = {use}"]
    program.switches.append(f"z - {c}")
    return program


def narrow(rng):
    a, b = pick(rng, [(-1, 1), (-1, 1), (-1, 3), (0, 1), (-100, 100)])
    centre = pick(rng, [0, 0, short(rng.uniform(a, b))])
    share = pick(rng, [5e-2, 5e-3, 5e-3, 5e-4, 5e-5])
    width, p = short(share * (b - a)), pick(rng, [2, 4, 6, 8, 12])
    u = f"((x - {centre}) / {width})" if centre else f"({1 / width} * x)"
    cluster = (np.arange(steps(rng, 8)) - 2 + rng.uniform(-0.3, 0.3)).round(2) / 2
    formula = pick(
        rng,
        [
            f"1 + {u} ** {p}",
            f"{u} ** {p} - 1",
            f"1 / (1 + {u} ** {p})",
            f"1 / np.sqrt(1 + {u} ** {p})",
            f"np.log(2 + {u} ** {p})",
            f"1 - 1.5 / (1 + {u} ** {p})",
            f"{u} / (1 + {u} ** {p})",
            f"0.1 + np.exp(-({u} ** 2))",
            " * ".join(f"({u} - {root})" for root in cluster),
        ],
    )
    if share >= NARROWEST_SAMPLED and rng.random() < 0.5:
        formula = f"cf.chebfun(lambda t: {formula.replace('(x', '(t / unit')}, domain)"
        formula = formula.replace("* x)", "* t / unit)")
    after = pick(rng, [[], [], ["y = y * y + y"], [f"y = y * (2 + np.cos(x / {b}))"]])
    return Program(a, b, [f"y = {formula}", *after], features=[(centre, width)])


def integral(rng, of):
    """Source for an integral in x of whole or fractional order, and that order."""
    order = pick(rng, [1, 1, 0.5, 0.5, 0.3, 0.8, 1.5])
    if order == 1:
        return f"({of}).cumsum() / unit", order
    return f"cf.left_fi({of}, {order}) / unit**{order}", order


def picard(rng):
    first, of, lengths, most = pick(
        rng,
        [
            ("1", "-y", [1, 3, 10], MOST_STEPS),
            ("1", "y", [1, 3], 30),
            ("x", "-x * y", [1, 3], 20),
            ("1", "x - 2 * y", [1, 2], 30),
            ("0.5", "y * (1 - y)", [1, 2], 4),
            ("1", "-y * y", [0.5, 1], 4),
        ],
    )
    step, order = integral(rng, of)
    # Beyond this length, the terms of the series for a low order grow for hundreds of steps.
    length = min(pick(rng, lengths), short(10**order))
    loop = [f"for k in range({steps(rng, most)}):", f"    y = {first} + {step}"]
    return Program(0, length, [f"y = {first} + 0 * x", *loop], operators=True)


def operators(rng):
    first = ["1 + x", "x**2 - x", "x**1.5", "np.exp(-x)", "np.sin(x)", "np.cos(x) + x**0.5"]
    lines, smoothness = [f"y = {pick(rng, first)}"], 0.0
    for _ in range(steps(rng, 8)):
        order, choice = pick(rng, [1, 0.5, 0.3, 0.8]), rng.random()
        if choice < 0.35:
            step = pick(rng, ["y * (1 - x)", "y - 0.3 * x", "x * y + 1", "2 * y - x**2"])
        elif choice < 0.75 and order <= smoothness:
            step = f"cf.left_caputo(y, {order}) * unit**{order}" if order < 1 else "y.diff() * unit"
            smoothness -= order
        else:
            step, order = integral(rng, "y")
            smoothness += order
        lines.append(f"y = {step}")
    return Program(0, pick(rng, [1, 2, 3]), lines, operators=True)


KINDS = [recurrence, recurrence, product, lagrange, power_sum, iteration, chain, chain]
KINDS += [composition, comparison, narrow, narrow, picard, operators]


def in_units(rng, program):
    """The whole program, from making ``t`` on, with ``t`` and the values in random units."""
    unit, scale = pick(rng, UNITS), pick(rng, UNITS)
    a, b = float(program.a * unit), float(program.b * unit)
    lines = [
        f"unit, domain = {unit:g}, [{a}, {b}]",
        "t = cf.chebfun(lambda t: t, domain)",
        "x = t" if unit == 1 else "x = t / unit",
        *program.lines,
        *([] if scale == 1 else [f"y = {scale:g} * y"]),
    ]
    features = [(centre * unit, width * unit) for centre, width in program.features]
    return replace(program, a=a, b=b, lines=lines, features=features)
