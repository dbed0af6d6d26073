"""The ``chebfrac`` command."""

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from chebfrac import __version__
from chebfrac._errors import ChebfracError
from chebfrac._explore import explore
from chebfrac._explore.window import KINDS
from chebfrac._paper.report import reproduce


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line."""
    parser = _parser()
    options = parser.parse_args(_protected(sys.argv[1:] if arguments is None else arguments))
    if options.command is None:
        parser.print_help()
        return 0
    try:
        if options.command == "run":
            return _run(options)
        if options.command == "reproduce":
            reproduce(options.out)
        else:
            _explore(options)
    except OSError as error:
        parser.exit(
            1, f"chebfrac: cannot write to {options.out}: {error.strerror}; try another --out\n"
        )
    except ChebfracError as error:
        parser.exit(2, f"chebfrac: {error}\n")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="chebfrac", description="Variable-order fractional calculus on Chebyshev functions."
    )
    parser.add_argument("--version", action="version", version=f"chebfrac {__version__}")
    commands = parser.add_subparsers(dest="command")

    summary = "run a MATLAB or Chebfun script as it stands"
    add = commands.add_parser("run", help=summary, description=summary).add_argument
    add("script", type=Path, help="the .m file")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="write figure1.png, ... there instead of showing them",
    )
    add(
        "--check",
        action="store_true",
        help="run nothing; list the names and constructs that are not here",
    )

    summary = "recompute the table, examples and figures of arXiv:1704.06486"
    add = commands.add_parser("reproduce", help=summary, description=summary).add_argument
    add("--out", type=Path, default="out", metavar="DIR", help="folder to write to (default: out)")

    summary = "open a window with the fractional derivatives or integrals of a function"
    add = commands.add_parser("explore", help=summary, description=summary).add_argument
    add("x", nargs="?", default="sin(2*pi*t)", help='an expression, such as "abs(sin(t))"')
    add(
        "--domain",
        type=float,
        nargs="+",
        default=[0, 1],
        metavar="T",
        help="the ends, with any breakpoints between them (default: 0 1)",
    )
    add("--order", default="0.5", help="a number, or an expression in t, tau and c (default: 0.5)")
    add("--beta", help="the right order, in the same form (default: it follows --order)")
    add("--c", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the range of the first slider")
    add("--kind", choices=list(KINDS), default="caputo", help="the operators (default: caputo)")
    add("--out", type=Path, metavar="FILE", help="save the picture instead of opening a window")
    return parser


def _protected(arguments: Sequence[str]) -> list[str]:
    """A space in front keeps argparse from taking ``-t^2`` or ``-1e3`` for an option."""
    if "explore" not in arguments[:1]:
        return list(arguments)
    return [f" {word}" if re.match(r"-(?!-|h$)", word) else word for word in arguments]


def _run(options: argparse.Namespace) -> int:
    from chebfrac.mfiles._command import run_command  # the other commands do not need it

    return run_command(options.script, options.out, options.check)


def _explore(options: argparse.Namespace) -> None:
    view = explore(
        options.x.strip(),
        options.order.strip(),
        options.c,
        beta=options.beta and options.beta.strip(),
        kind=options.kind,
        domain=options.domain,
    )
    canvas = view.figure.canvas
    if options.out is None:
        if canvas.required_interactive_framework is None:
            raise ChebfracError(
                "Matplotlib cannot open a window here; it needs a display, and Tk or Qt. To save "
                "the picture instead, add --out picture.png"
            )
        view.show()
    elif options.out.suffix[1:].lower() in canvas.get_supported_filetypes():
        view.figure.savefig(options.out)
    else:
        raise ChebfracError(f"{options.out} is no picture format; end it in .png, .pdf or .svg")
