"""Random cases of `chebfrac.families`, against their definitions in mpmath.

Run with ``make accuracy``. A result is wrong if it comes without a warning and has under 11 digits.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from math import ceil

import mpmath as mp
import numpy as np

from chebfrac import families

NAMES = sorted(families.__all__)
TOLERANCE = 1e-11
PSI = {  # each with its slope, and whether it may start at 0
    "log": (lambda m, t: m.log(t), lambda t: 1 / t, False),
    "square": (lambda m, t: t**2 / 2, lambda t: t, True),
    "root": (lambda m, t: t**0.7 / 0.7, lambda t: t ** (mp.mpf(0.7) - 1), True),
    "shifted root": (lambda m, t: m.sqrt(t + 1), lambda t: 0.5 / mp.sqrt(t + 1), True),
}


def mittag_leffler(z, alpha, beta):
    """By the series, or far out by its expansion, which is then good to 25 digits."""
    z, alpha, beta = mp.mpmathify(z), mp.mpf(alpha), mp.mpf(beta)
    radius = abs(z) ** (1 / alpha)
    if radius < 80:
        with mp.workdps(40 + int(radius)):
            count = int((3 * radius + 40) / alpha) + 5 if abs(z) > 0.5 else 120
            return mp.fsum(z**k * mp.rgamma(alpha * k + beta) for k in range(count))
    with mp.workdps(40):
        total = -mp.fsum(z**-k * mp.rgamma(beta - alpha * k) for k in range(1, int(60 / alpha)))
        for m in range(-3, 4):
            if -1 < (turn := (mp.arg(z) / mp.pi + 2 * m) / alpha) <= 1:
                root = radius * mp.expjpi(turn)
                total += root ** (1 - beta) * mp.exp(root) / alpha
        return total


def weakly_singular(integrand, mu, length):
    """The integral of ``s**(mu(s) - 1) / Gamma(mu(s))`` times the integrand, up to `length`."""
    lowest = mu(0)

    def after_substitution(w):
        s = length * w ** (1 / lowest)
        return s ** (mu(s) - lowest) * mp.rgamma(mu(s)) * integrand(s) if s < length else 0

    edges = [0, *(mp.mpf(share) ** lowest for share in (1e-12, 1e-4, 0.03, 1))]
    return length**lowest / lowest * mp.quad(after_substitution, edges)


class Case:
    """A family, a side, a domain, an order of 0, 1 or 2 arguments, and a smooth function."""

    def __init__(self, seed, index):
        draw = np.random.default_rng([seed, index])
        self.name = name = NAMES[index % len(NAMES)]
        self.side, self.length = int(draw.choice([1, -1])), 10 ** draw.uniform(-2, 3)
        self.psi, self.kind = str(draw.choice(list(PSI))), int(draw.integers(1, 4))
        self.a = float(draw.choice([0, 1] if PSI[self.psi][2] else [1]))
        self.b, self.rate = self.a + self.length, draw.uniform(0, 8) / self.length
        bounded = name in ("atangana_baleanu", "caputo_fabrizio", "caputo_type")
        whole = 0 if bounded or draw.random() < 0.7 else 1
        self.ends = whole + draw.choice([0.05, 0.99, *draw.uniform(0.05, 0.99, 6)], 2)
        only_t = name in ("atangana_baleanu", "riesz", "caputo_type")
        self.arity, self.n = int(draw.integers(2 if only_t else 3)), ceil(self.ends[0])
        self.wave, self.share = draw.uniform(1, 4), draw.uniform(0.1, 0.9)

    def __repr__(self):
        return str(vars(self))

    def x(self, m, t, k=0):
        """The k-th derivative. For Atangana and Baleanu it is a cubic, which has a closed form."""
        if self.name == "atangana_baleanu":
            return 1 + ((t - (self.a if self.side > 0 else self.b)) / self.length) ** 3
        rate = self.wave / self.length
        return rate**k * m.sin(rate * (t - self.a) + 1 + k * m.pi / 2) + 2 * (k == 0)

    def alpha(self, first, second=None):
        low, high = map(float, self.ends)
        point = first if second is None else (3 * first + second) / 4
        return low + (high - low) * (point - self.a) / self.length if self.arity else low

    def computed(self, t):
        order = [self.alpha(0), lambda t: self.alpha(t), lambda t, tau: self.alpha(t, tau)]
        own = {"psi": [lambda t: PSI[self.psi][0](np, t)], "tempered": [self.rate]}
        rest = [self.kind] if self.name == "caputo_type" else own.get(self.name.split("_")[0], [])
        side = {} if self.name == "riesz" else {"side": "left" if self.side > 0 else "right"}
        x, family = lambda t: self.x(np, t), getattr(families, self.name)
        return family(x, order[self.arity], *rest, domain=[self.a, self.b], **side)(t)

    def order(self, t, tau, side):
        return mp.mpf(self.alpha(*(t, tau)[::side]) if self.arity == 2 else self.alpha(t))

    def integral(self, t, f, side=None, derivative=True, psi=None):
        """That of order ``n - alpha``, or alpha, of f(tau); with respect to `psi`, if any."""
        side = side or self.side
        alpha = lambda s: self.order(t, t - side * s, side)
        mu = (lambda s: self.n - alpha(s)) if derivative else alpha

        def integrand(s):
            tau = t - side * s
            if psi is None:
                return f(tau)
            with mp.workdps(2 * mp.mp.dps):
                rise = abs(psi[0](mp, t) - psi[0](mp, t - side * s))
                mean = rise / s if s > mp.mpf(10) ** -30 else psi[1](t)
            return f(tau) * psi[1](tau) * mean ** (mu(s) - 1) if tau else 0

        return weakly_singular(integrand, mu, abs(t - (self.a if side > 0 else self.b)))

    def slope(self, f, t, count, side=None, by=lambda t: 1):
        """Central differences, with a step whose square is below rounding."""
        if not count:
            return f(t)
        h = mp.mpf(self.length) / 10**8
        ahead, behind = (self.slope(f, t + step, count - 1, side, by) for step in (h, -h))
        return (side or self.side) * (ahead - behind) / (2 * h * by(t))

    def true(self, t):
        side, n, psi, x = self.side, self.n, PSI[self.psi], lambda t, k=0: self.x(mp, t, k)
        anchor = mp.mpf(self.a if side > 0 else self.b)
        fading = lambda f: lambda tau: mp.exp(-self.rate * abs(t - tau)) * f(tau)
        match self.name:
            case "psi_integral":
                return self.integral(t, x, derivative=False, psi=psi)
            case "psi_caputo":
                first = lambda t: side * x(t, 1) / psi[1](t)
                second = lambda t: side * mp.diff(first, t, h=t / 10**15) / psi[1](t)
                return self.integral(t, first if n == 1 else second, psi=psi)
            case "psi_rl":
                return self.slope(lambda t: self.integral(t, x, psi=psi), t, n, by=psi[1])
            case "tempered_integral":
                return self.integral(t, fading(x), derivative=False)
            case "tempered_caputo":
                weights = [mp.binomial(n, k) * side**k * self.rate ** (n - k) for k in range(n + 1)]
                shifted = lambda t: sum(w * x(t, k) for k, w in enumerate(weights))
                return self.integral(t, fading(shifted))
            case "caputo_fabrizio":

                def integrand(s):
                    alpha = self.order(t, t - side * s, side)
                    return (
                        side * x(t - side * s, 1) * mp.exp(-alpha * s / (1 - alpha)) / (1 - alpha)
                    )

                return mp.quad(integrand, [0, *(abs(t - anchor) / 4**k for k in range(9, -1, -1))])
            case "atangana_baleanu":
                alpha = self.order(t, t, side)
                z = -alpha / (1 - alpha) * abs(t - anchor) ** alpha
                return 6 * (x(t) - 1) * mittag_leffler(z, alpha, 4).real / (1 - alpha)
            case "caputo_type" if self.kind == 3:
                return self.integral(t, lambda t: side * x(t, 1))
            case "caputo_type":
                factor = lambda t: mp.gamma(1 - self.order(t, t, side)) if self.kind == 1 else 1
                inner = lambda t: factor(t) * self.integral(t, lambda tau: x(tau) - x(anchor))
                return self.slope(inner, t, 1) / factor(t)
        both = sum(self.slope(lambda t, s=s: self.integral(t, x, s), t, n, s) for s in (1, -1))
        return -both / (2 * mp.cospi(self.order(t, t, 1) / 2))


def outcome(seed, index):
    """The case, its error, and any warning or refusal."""
    case = Case(seed, index)
    t = case.a + case.length * np.array([case.share, 0.25, 0.5, 0.75])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            values = case.computed(t)
        except ValueError as error:
            return case, np.nan, str(error)
    with mp.workdps(36):
        true = float(case.true(mp.mpf(t[0])))
    size = max(abs(true), np.median(np.abs(values)))
    return case, abs(values[0] - true) / size, str(caught[0].message) if caught else ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=450)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(outcome, [options.seed] * options.count, range(options.count)))
    for case, error, message in found:
        if message or not error <= TOLERANCE:
            print(f"{error:.0e} {case} {message}")
    print("| Family | Cases | Median | Worst | Warned or refused | Silently wrong |")
    print("|---|---|---|---|---|---|")
    for name in NAMES:
        own = [(error, message) for case, error, message in found if case.name == name]
        errors = np.array([error for error, message in own if not message])
        counts = f"{len(own) - len(errors)} | {np.count_nonzero(~(errors <= TOLERANCE))}"
        print(f"| {name} | {len(own)} | {np.median(errors):.0e} | {errors.max():.0e} | {counts} |")
    return any(not (message or error <= TOLERANCE) for _, error, message in found)


if __name__ == "__main__":
    sys.exit(main())
