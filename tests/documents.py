"""Runs the code in the README and the docs. As a script, it redraws their pictures."""

import contextlib
import doctest
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A picture right below a block of code is that block's figure.
BLOCK = re.compile(r"```(python|pycon)\n(.*?)```\n(?:\n!\[.*?\]\((.*?)\))?", re.DOTALL)


def run(page, redraw=False):
    """The number of examples whose output differs from the page's. Their files are thrown away."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "docs" / "examples", "docs/examples")
        return _run(page, redraw)


def _run(page, redraw):
    names, failures = {}, 0
    for language, code, picture in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            session = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            failures += doctest.DocTestRunner().run(session, clear_globs=False).failed
            names = session.globs
        if picture and redraw:
            plt.savefig(page.parent / picture, dpi=80, bbox_inches="tight")
        plt.close("all")
    return failures


if __name__ == "__main__":
    plt.switch_backend("Agg")
    raise SystemExit(sum(run(page, redraw=True) for page in PAGES))
