"""The ``chebfrac`` command."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from chebfrac import __version__
from chebfrac._paper.report import reproduce


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(
        prog="chebfrac", description="Variable-order fractional calculus on Chebyshev functions."
    )
    parser.add_argument("--version", action="version", version=f"chebfrac {__version__}")
    summary = "recompute the table, examples and figures of arXiv:1704.06486"
    command = parser.add_subparsers(dest="command").add_parser(
        "reproduce", help=summary, description=summary
    )
    command.add_argument(
        "--out",
        type=Path,
        default=Path("out"),
        metavar="DIR",
        help="folder to write to (default: out)",
    )
    options = parser.parse_args(arguments)
    if options.command is None:
        parser.print_help()
        return 0
    try:
        reproduce(options.out)
    except OSError as error:
        parser.exit(
            1, f"chebfrac: cannot write to {options.out}: {error.strerror}; try another --out\n"
        )
    return 0
