"""MATLAB and Chebfun spellings, for porting scripts line for line.

``from chebfrac.matlab import *`` replaces Python's ``sum``, ``max``, ``min`` and ``abs`` by
versions that also serve Python's uses. MATLAB's ``round`` and ``set`` cannot, so import those two
by name. A call with several outputs takes ``nargout``: ``y, x = max(f, nargout=2)``.

Notes
-----
Each name has MATLAB's meaning for the arguments that it accepts, and refuses other arguments. The
manual's page on porting lists the common exceptions. These are the rarer ones.

Arrays and Python's built-in functions:

- Python's uses, such as ``max(words, key=len)``, keep working. Where the languages disagree, as in
  ``sum([[1, 2], [3, 4]], 2)`` and ``max((1, 2), (0, 5))``, MATLAB's meaning wins. A number comes
  back as a NumPy scalar.
- A NumPy vector is neither a row nor a column, so ``sum(v, 1)`` is refused, and so is `horzcat` of
  vectors of equal length. You also cannot ask for the index in ``[m, k] = max(v)``.
- Without ``nargout=2``, ``y, t = minandmax(f)`` gives the minimum and the maximum, rather than
  their values and positions.
- A ``lambda`` reads the variables around it when it is called or passed on, not when it is defined.

Building a chebfun:

- Splitting is on by default and finds singular ends, so ``'exps'`` and ``'blowup'`` are only hints.
- ``'eps'`` silences the warning about noise up to that level. It does not lower the accuracy.
- At a listed breakpoint, `chebfun` keeps the formula's own value, as Chebfun does.
  `chebfrac.chebfun` gives the mean of the two limits instead.
- A vector always counts as a column of values at Chebyshev points.

Working with a chebfun:

- If `f` vanishes at an end, ``sign(f)`` and ``heaviside(f)`` take their limits from inside the
  domain there. MATLAB gives 0 and 1/2.
- ``length(f)`` is within a few of Chebfun's for a smooth `f`. A singular piece is stored on many
  subintervals, and the coefficients of all of them count.
- ``numel([f, g])`` is the number of columns. MATLAB gives 1, unless the columns were made into a
  quasimatrix.
- ``plot(f, '.-')`` draws 21 evenly spaced markers, rather than one at each Chebyshev point.
- The four Bessel functions and `airy` have MATLAB's scaled forms, such as ``besselk(nu, z, 1)``
  and ``airy(k, z, 1)``. These forms are not available inside an expression string.
"""

from matplotlib.pyplot import cla, clf, gca, gcf
from numpy import inf, nan, pi

from chebfrac._formulas.elementary import (
    abs,
    acos,
    acosh,
    airy,
    angle,
    asin,
    asinh,
    atan,
    atan2,
    atanh,
    besseli,
    besselj,
    besselk,
    bessely,
    beta,
    ceil,
    conj,
    cos,
    cosh,
    cot,
    coth,
    csc,
    csch,
    erf,
    erfc,
    erfcx,
    erfinv,
    exp,
    expm1,
    fix,
    floor,
    gamma,
    gammaln,
    heaviside,
    hypot,
    imag,
    log,
    log1p,
    log2,
    log10,
    mod,
    power,
    real,
    rem,
    sec,
    sech,
    sign,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from chebfrac._formulas.elementary import round as round
from chebfrac._operators import combined_caputo as combinedCaputo
from chebfrac._operators import left_caputo as leftCaputo
from chebfrac._operators import left_fi as leftFI
from chebfrac._operators import right_caputo as rightCaputo
from chebfrac._operators import right_fi as rightFI
from chebfrac.matlab._basics import (
    chebfunpref,
    colon,
    eps,
    fprintf,
    linspace,
    num2str,
    sprintf,
    tic,
    toc,
)
from chebfrac.matlab._calculus import cumsum, diff, feval, jump, mean, norm, std, sum, var
from chebfrac.matlab._chebop import chebop, eye, mldivide, solvebvp
from chebfrac.matlab._construct import chebfun
from chebfrac.matlab._eigs import eigs
from chebfrac.matlab._extrema import max, min, minandmax
from chebfrac.matlab._figures import (
    axis,
    box,
    close,
    drawnow,
    figure,
    get,
    grid,
    hold,
    ishold,
    subplot,
    xlim,
    ylim,
)
from chebfrac.matlab._figures import set as set
from chebfrac.matlab._integral_operators import fred, volt
from chebfrac.matlab._labels import legend, text, title, xlabel, ylabel
from chebfrac.matlab._plots import loglog, plot, plotcoeffs, semilogx, semilogy
from chebfrac.matlab._polynomials import chebpoly, chebpts, jacpoly, legpoly, legpts, vander
from chebfrac.matlab._roots import roots
from chebfrac.matlab._series import (
    cheb2jac,
    cheb2leg,
    chebcoeffs,
    jac2cheb,
    jaccoeffs,
    leg2cheb,
    legcoeffs,
    length,
    polyfit,
)
from chebfrac.matlab._shape import (
    conv,
    domain,
    extractColumns,
    horzcat,
    hscale,
    isreal,
    join,
    numel,
    restrict,
    size,
    vscale,
)

fracInt, fracDiff = cumsum, diff
quasimatrix = cheb2quasi = horzcat
shg = drawnow
Inf, NaN = inf, nan

__all__ = [
    "Inf",
    "NaN",
    "abs",
    "acos",
    "acosh",
    "airy",
    "angle",
    "asin",
    "asinh",
    "atan",
    "atan2",
    "atanh",
    "axis",
    "besseli",
    "besselj",
    "besselk",
    "bessely",
    "beta",
    "box",
    "ceil",
    "cheb2jac",
    "cheb2leg",
    "cheb2quasi",
    "chebcoeffs",
    "chebfun",
    "chebfunpref",
    "chebop",
    "chebpoly",
    "chebpts",
    "cla",
    "clf",
    "close",
    "colon",
    "combinedCaputo",
    "conj",
    "conv",
    "cos",
    "cosh",
    "cot",
    "coth",
    "csc",
    "csch",
    "cumsum",
    "diff",
    "domain",
    "drawnow",
    "eigs",
    "eps",
    "erf",
    "erfc",
    "erfcx",
    "erfinv",
    "exp",
    "expm1",
    "extractColumns",
    "eye",
    "feval",
    "figure",
    "fix",
    "floor",
    "fprintf",
    "fracDiff",
    "fracInt",
    "fred",
    "gamma",
    "gammaln",
    "gca",
    "gcf",
    "get",
    "grid",
    "heaviside",
    "hold",
    "horzcat",
    "hscale",
    "hypot",
    "imag",
    "inf",
    "ishold",
    "isreal",
    "jac2cheb",
    "jaccoeffs",
    "jacpoly",
    "join",
    "jump",
    "leftCaputo",
    "leftFI",
    "leg2cheb",
    "legcoeffs",
    "legend",
    "legpoly",
    "legpts",
    "length",
    "linspace",
    "log",
    "log1p",
    "log2",
    "log10",
    "loglog",
    "max",
    "mean",
    "min",
    "minandmax",
    "mldivide",
    "mod",
    "nan",
    "norm",
    "num2str",
    "numel",
    "pi",
    "plot",
    "plotcoeffs",
    "polyfit",
    "power",
    "quasimatrix",
    "real",
    "rem",
    "restrict",
    "rightCaputo",
    "rightFI",
    "roots",
    "sec",
    "sech",
    "semilogx",
    "semilogy",
    "shg",
    "sign",
    "sin",
    "sinh",
    "size",
    "solvebvp",
    "sprintf",
    "sqrt",
    "std",
    "subplot",
    "sum",
    "tan",
    "tanh",
    "text",
    "tic",
    "title",
    "toc",
    "vander",
    "var",
    "volt",
    "vscale",
    "xlabel",
    "xlim",
    "ylabel",
    "ylim",
]  # fmt: skip
