"""Time each family beside `left_caputo` with an order of two arguments, and a slider's move.

Run with ``make bench``. Each time is that of making the operator and taking 1,000 values.
"""

import matplotlib.pyplot as plt
import numpy as np
from timing import best, in_turn, shown

import chebfrac as cf
from chebfrac import families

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
        call = lambda name=name, rest=rest: getattr(families, name)(X, *rest)(T)
        (ours, _), (other, _) = in_turn(call, plain)
        print(f"| `{name}` | {shown(ours)} | {ours / other:.1f} |", flush=True)
    plt.switch_backend("agg")
    slider = cf.explore(X, "c * (t + tau) / 8", c=(0, 1)).sliders["c"]
    print(f"\nA move of a slider, with its drawing: {shown(best(lambda: slider.set_val(0.7))[0])}")


if __name__ == "__main__":
    main()
