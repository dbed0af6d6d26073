import ast
import re

import documents
import nbclient
import nbformat
import pytest

NOTEBOOKS = sorted((documents.ROOT / "notebooks").glob("*.ipynb"))
# Each layer may import only the layers before it.
LAYERS = [
    "_errors",
    "_cells _syntax",
    "_fitting",
    "_expressions",
    "_inputs",
    "_engine",
    "_plotting _linalg",
    "_fracfun",
    "_operators _discrete _formulas _keeping",
    "equations families",
    "variational",
    "_explore matlab _paper",
    "mfiles",
    "__version__ typing",
    "__init__",
    "_cli",
    "__main__",
]


@pytest.mark.parametrize("page", documents.PAGES, ids=lambda page: page.name)
def test_code_and_links(page, monkeypatch):
    monkeypatch.chdir(documents.ROOT)
    assert documents.run(page) == 0
    for target in re.findall(r"\]\(([\w./]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebook_runs_without_warnings(path, tmp_path):
    notebook = nbformat.read(path, 4)
    nbclient.NotebookClient(
        notebook, timeout=600, resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert outputs
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    assert path.stat().st_size < 200_000


def test_imports_run_one_way():
    rank = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}
    package = documents.ROOT / "chebfrac"
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("chebfrac"):
                used = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                assert all(name == own or rank[name] < rank[own] for name in used), (path, used)
