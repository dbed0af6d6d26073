"""``chebfrac run``."""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

from chebfrac.mfiles import ScriptError, run
from chebfrac.mfiles._check import problems_in


def run_command(script: Path, out: Path | None, check: bool) -> int:
    """Run or check a script, and return the exit status."""
    try:
        if check:
            problems = problems_in(script)
            print(*problems or [f"{script.name}: all its names and constructs are known"], sep="\n")
            return int(bool(problems))
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            plt.switch_backend("agg")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
            run(script)
        status = 0
    except ScriptError as error:
        _say(str(error))
        status = 1
    _show_figures(out, failed=bool(status))
    return status


def _say(message: str) -> None:
    sys.stdout.flush()  # so that it comes after what the script has printed
    print(message, file=sys.stderr)


def _show_figures(out: Path | None, *, failed: bool) -> None:
    """Those drawn before a failure are saved too, but no window waits then."""
    for number in plt.get_fignums():
        cells = [ax.get_subplotspec() for ax in plt.figure(number).axes]
        if len(cells) > 1 and None not in cells:  # so that the labels of subplots keep apart
            plt.figure(number).set_layout_engine("tight")
    if out is not None:
        for number in plt.get_fignums():
            plt.figure(number).savefig(out / f"figure{number}.png", bbox_inches="tight")
    elif plt.get_fignums() and not failed:
        if plt.gcf().canvas.required_interactive_framework:
            plt.show()
        else:
            _say("There is no screen to show the figures on; to save them, add --out DIR")
