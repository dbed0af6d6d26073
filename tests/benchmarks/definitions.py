"""Time each family beside `left_caputo` with an order of two arguments.

Run with ``make bench``. Each time is that of making the operator and taking 1,000 values.
"""

import numpy as np
from timing import in_turn, shown

import chebfrac as cf
from chebfrac import families
from chebfrac.families._memories import _relaxation

X = cf.chebfun(lambda t: np.exp(-t) * np.sin(3 * t), [1, 3])
T = np.linspace(1, 3, 1000)
CALLS = {
    "psi_integral": (0.6, np.log),
    "psi_caputo": (0.6, np.log),
    "psi_rl": (0.6, np.log),
    "tempered_integral": (0.6, 2),
    "tempered_caputo": (0.6, 2),
    "caputo_fabrizio": (0.6,),
    "atangana_baleanu": (0.6,),
    "caputo_type": (lambda t: t / 4, 1),
    "riesz": (0.6,),
}


def main():
    print("| Family | Time | Ratio |\n|---|---|---|")
    plain = lambda: cf.left_caputo(X, lambda t, tau: (t + tau) / 8)(T)
    for name, rest in CALLS.items():

        def call(name=name, rest=rest):
            _relaxation.cache_clear()  # as for an order that is new
            return getattr(families, name)(X, *rest)(T)

        (ours, _), (other, _) = in_turn(call, plain, seconds=3)
        print(f"| `{name}` | {shown(ours)} | {ours / other:.1f} |", flush=True)


if __name__ == "__main__":
    main()
