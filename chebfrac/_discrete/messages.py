"""Every verdict of the solvers. The plain strings are remarks that may be added to one."""

from chebfrac._discrete.verdict import Status

# Equations, from initial values.
SOLVED = Status.CONVERGED._saying("solved on {cells} subintervals")
SOLVED_TO_ROUNDING = Status.CONVERGED._saying(
    "solved on {cells} subintervals, as closely as rounding allows"
)
BLOWS_UP = Status.BLOW_UP._saying("the solution blows up at {place}")
OVERFLOWS = Status.BLOW_UP._saying("the solution blows up: it passes 1e+280 at {place}")
UNDEFINED_BEYOND = Status.NOT_FINITE._saying("the equation gives NaN or infinity beyond {place}")
NO_SOLUTION_BEYOND = Status.SINGULAR._saying(
    "the equation is singular or has no solution beyond {place}"
)
STUCK = Status.TOO_STEEP._saying(
    "the solution is unbounded, jumps or is too steep to resolve at {place}; or else the equation "
    "switches without end there, from one branch to another"
)
SLOPE_MUST_VANISH = Status.TOO_STEEP._saying(
    "a derivative jumps at {place}: with a Riemann-Liouville term in the equation, the initial "
    "value of that derivative must be zero"
)
CONDITION_DROPPED = Status.TOO_STEEP._saying(
    "a derivative jumps at {place}: the highest derivative drops out of the equation there, and "
    "the initial conditions do not satisfy what is left"
)
TINY_STEPS = Status.NOISY._saying(
    "the steps stay tiny at {place}: either the equation switches without end between two "
    "branches, or its values are noisy and it needs a larger tol"
)
NOISY_STEPS = Status.NOISY._saying(
    "the steps stay tiny at {place}: the equation is noisy; smooth it"
)
OUT_OF_STEPS = Status.LIMIT_REACHED._saying(
    "the limit on steps is too low to reach the end; stopped at {place}. Either the domain is too "
    "long, or the equation is noisy or loses digits by cancellation"
)
UNSTABLE = Status.ILL_CONDITIONED._saying(
    "the solution is unstable from about {place}: the problem amplifies small errors there, "
    "faster than the steps can follow"
)

# Equations, on the whole domain at once.
UNDEFINED_AT = Status.NOT_FINITE._saying("the equation gives NaN or infinity at {place}")
SINGULAR_PROBLEM = Status.SINGULAR._saying(
    "the problem is singular: it has no bounded solution, or many"
)
NEWTON_FAILED = Status.NOT_SETTLED._saying(
    "Newton's method did not converge: the problem is singular, has no solution, or needs {which} "
    "guess"
)
JUMPS = Status.TOO_STEEP._saying("the solution is unbounded or jumps at t = {t:.6g}")
TOO_FINE = Status.LIMIT_REACHED._saying(
    "the solution is too singular or too fine near t = {t:.6g} to be resolved within the limit of "
    "{limit} coefficients; try a larger tol"
)
SPARE_CONDITION = (
    "if the left and right derivatives differ in order, one end may take no condition; try "
    "leaving one out"
)

# Equations of either kind.
_ABOVE = "the error may be {error:.1e}, which is above the tolerance: "
SMALLEST_CELL = Status.TOO_STEEP._saying(
    _ABOVE + "the solution is too steep at {place}, as with a very small order"
)
NOISY_KERNEL = Status.NOISY._saying(
    _ABOVE + "a kernel is noisy, unbounded or too steep on the diagonal; rewrite it or raise tol"
)
NOISY_EQUATION = Status.NOISY._saying(
    _ABOVE
    + "the equation is noisy, loses digits by cancellation, or is ill-conditioned; rewrite it "
    "or raise tol"
)
AMPLIFIED = Status.ILL_CONDITIONED._saying(
    _ABOVE + "the problem amplifies small errors or is singular, or the equation is noisy"
)
SECOND_SOLUTION_FAILED = Status.NOT_CONFIRMED._saying(
    "a second solution, at other points, did not confirm the first"
)
EQUATION_MISREAD = Status.NOT_CONFIRMED._saying(
    "the solution leaves a residual of {gap:.1e} at t = {t:.6g} in your equation, so the solver "
    "misread it; the function must not remember earlier calls, or test the type of its arguments"
)
CONDITIONS_MISREAD = Status.NOT_CONFIRMED._saying(
    "the solution does not meet your conditions, so the solver misread them; the function must "
    "not remember earlier calls, or test the type of its arguments"
)
NOT_CALLED_AGAIN = Status.CONVERGED._saying(
    "{what} could not be called on the solution as a last check"
)
ORDER_CROSSES = (
    "an order crosses a whole number at t = {t:.6g}, and if it is the highest order, the solution "
    "may not be smooth enough for the higher derivative"
)

# Eigenvalues.
EIGENVALUES_FOUND = Status.CONVERGED._saying("{count} eigenvalues on {cells} subintervals")
NO_EIGENVALUES = Status.SINGULAR._saying(
    "there are no eigenvalues: with all conditions at one end, the only solution is 0 for every "
    "value; move a condition to the other end"
)
NO_EXTREME_VALUES = Status.SINGULAR._saying(
    "the eigenvalues go on without bound in that direction, so there are no extreme ones"
)
SENSITIVE_VALUES = Status.ILL_CONDITIONED._saying(
    "the eigenvalues may err by {error:.1e}, which is above the tolerance: either they are "
    "ill-conditioned, as happens when the operator is far from symmetric, or they are not "
    "isolated"
)

# Variational problems.
MINIMISED = Status.CONVERGED._saying("converged")
T_AT_START = Status.CONVERGED._saying(
    "T is at the start of the domain, and x beyond it is undetermined"
)
J_UNBOUNDED = Status.UNBOUNDED_BELOW._saying("J is unbounded below: it fell to {value:.1e}")
J_NOT_FINITE = Status.NOT_FINITE._saying(
    "J or its gradient is not finite on the curves tried; pass a guess"
)
NO_CURVE = Status.INFEASIBLE._saying(
    "no curve was found that meets the constraints; if one does, pass it as guess"
)
OUT_OF_WORK = Status.LIMIT_REACHED._saying(
    "not resolved: the limit on work was reached; try a larger tol"
)
UNCHECKED = Status.UNRESOLVED._saying(
    "not resolved: no finer mesh could be solved to check this one"
)
ERRORS_LEFT = Status.UNRESOLVED._saying(
    "not resolved: the errors are {error:.0e} in J and {x_error:.0e} in x"
)
POLE_AT_END = Status.UNRESOLVED._saying(
    "not resolved: L is infinite at a given end value of x, and the steps beside it cannot be "
    "trusted; move that value slightly"
)
TENDS_TO_JUMP = Status.NO_MINIMISER._saying(
    "there is no minimiser: the curves tend to a jump at t = {t:.6g}, as they may for low orders"
)
UNSETTLED = Status.NOT_SETTLED._saying(
    "the steps did not settle: L may be singular or not smooth along the curve"
)
STILL_FALLING = Status.NOT_SETTLED._saying(
    "the steps did not settle: L may not be smooth, or J unbounded below"
)
ZIGZAG = Status.NOT_A_MINIMUM._saying(
    "not a minimum: L is not convex in the derivative, and a curve with other corners does better"
)
L_JUMPS = Status.NOT_CONFIRMED._saying(
    "not confirmed: L or a constraint jumps as x passes some value, which the solver cannot take "
    "into account; replace the jump by a steep smooth function, such as tanh"
)
OTHER_INTEGRAL = Status.NOT_CONFIRMED._saying(
    "not confirmed: a second integration gives J = {value:.12g} for the curve"
)
X_UNDETERMINED = Status.UNDETERMINED._saying(
    "x is not determined: some change of x alters J by no more than rounding. Either the "
    "minimisers form a family and this is one of them, or rounding hides the true one"
)
X_TOO_FLAT = Status.UNDETERMINED._saying(
    "not resolved: J is so flat that rounding leaves an error of {error:.0e} in x"
)
T_HIDDEN = Status.UNDETERMINED._saying(
    "T is undetermined: J does not change with T, or a large constant in J hides the change"
)
T_AT_EDGE = Status.UNRESOLVED._saying(
    "not resolved: no admissible curve was found at a final time near this one; the best T may be "
    "the first or the last that the constraints allow, which this search does not locate"
)
T_TENDS_TO_START = Status.NO_MINIMISER._saying(
    "there is no minimiser: J keeps falling as T tends to a"
)
T_UNSETTLED = Status.NOT_SETTLED._saying("not resolved: T did not settle")
T_ERROR = Status.UNRESOLVED._saying("not resolved: T has an error of {error:.0e}")
T_AT_END = "T is at the end of the domain"
T_FLAT = "T is undetermined, as J does not change with T"
T_TIES = "other final times give nearly the same J"
X_NOT_UNIQUE = "x is not unique, as other curves have the same J"
X_UNSEEN = "x beyond T is undetermined, as J does not depend on it"
X_HARDLY_SEEN = "x beyond T is undetermined, as J depends on it only through the right derivative"
RARELY_A_MINIMISER = "with a right derivative and T < b there is usually no minimiser"

# Optimal control.
COST_UNBOUNDED = Status.UNBOUNDED_BELOW._saying(
    "J is unbounded below; bound the controls, or give them a cost"
)
COST_NOT_FINITE = Status.NOT_FINITE._saying(
    "the cost or the dynamics is not finite along the trajectory; pass a guess for u. Bounds on "
    "the state are out of scope: use a smooth penalty in the cost"
)
OUT_OF_REACH = Status.INFEASIBLE._saying(
    "the final state cannot be reached: the nearest found misses it by {miss:.3g}"
)
AT_EDGE_OF_REACH = Status.ILL_CONDITIONED._saying(
    "the final state is missed by only {miss:.1e} at T = {t:.4g}: it lies at the very edge of "
    "what the bounds allow, where T cannot be resolved; move it or a bound slightly"
)
CURVES_DOWN = Status.NOT_A_MINIMUM._saying("not a minimum: a small change of the control lowers J")
FAINT_CONTROL = Status.UNDETERMINED._saying(
    "from about t = {t:.3g} a control has too little effect on J to be found; shorten the domain, "
    "or bring the terms of the cost to more similar sizes"
)
LEVEL_CONTROL = Status.UNDETERMINED._saying(
    "from about t = {t:.3g} the control is not determined: a change of it leaves J level, so "
    "other controls do as well or better"
)
SINGULAR_ARC = Status.SINGULAR_ARC._saying(
    "a singular arc starts near t = {t:.3g}: a control enters linearly and stays off its bounds, "
    "which is out of scope; add a small multiple of u**2 to the cost"
)
LINEAR_AND_FREE = Status.SINGULAR_ARC._saying(
    "a control enters linearly and lacks a bound, so J may be unbounded below or have a singular "
    "arc; bound it, or add a small multiple of u**2 to the cost"
)
TOO_MANY_SWITCHES = Status.LIMIT_REACHED._saying(
    "the controls switch more than {limit} times, which is the limit; if they chatter, as on a "
    "singular arc, add a small multiple of u**2 to the cost"
)
CONTROL_UNSETTLED = Status.NOT_SETTLED._saying(
    "the steps did not settle: J may be unbounded below, the dynamics unstable for too long, or a "
    "function not smooth in x and u, as with a bound on the state"
)
NO_TIME_IS_BEST = Status.NO_MINIMISER._saying("J is least as T tends to the start of the domain")
IMPULSE = Status.NO_MINIMISER._saying(
    "there is no minimiser: the controls tend to an impulse at T, as they do for an order up to "
    "1/2 with a final value or cost; bound them"
)
KEEPS_MOVING = Status.UNRESOLVED._saying(
    "J or a switching time keeps moving as the mesh is refined; try a larger tol"
)
NOT_REPRODUCED = Status.NOT_CONFIRMED._saying(
    "solve_ivp, driven by the control, does not reproduce the state to {allowed:.0e}: the "
    "dynamics may amplify small errors, so shorten the domain or raise tol"
)
NOT_FOLLOWED = Status.NOT_CONFIRMED._saying("solve_ivp cannot follow the control: {failure}")
OTHER_COST = Status.NOT_CONFIRMED._saying(
    "solve_ivp, driven by the control, gives a cost that differs by {gap:.1e}"
)
LOWER_HAMILTONIAN = Status.NOT_A_MINIMUM._saying(
    "not a minimum: near t = {t:.3g} another control gives a lower Hamiltonian, which may not be "
    "convex in u; pass another guess"
)
ORDER_TOO_LOW = "below the order {order}, a final value is rarely resolved, which may be the cause"
TRY_A_GUESS = "try another guess"
ADD_BOUNDS = "or bound the controls"
WIDEN_BOUNDS = "or widen the bounds"
MORE_TIME = "or allow more time"
