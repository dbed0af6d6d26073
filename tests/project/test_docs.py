import ast
import graphlib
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
def test_code_and_links(page):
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


def test_no_imports_go_in_a_circle():
    """The one exception is for types alone: a function times a list is a quasimatrix."""
    graph = {}
    for path in (documents.ROOT / "chebfrac").rglob("*.py"):
        name = ".".join(path.relative_to(documents.ROOT).with_suffix("").parts)
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        graph[name] = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    graph["chebfrac._fracfun.function"].remove("chebfrac._fracfun.quasimatrix")
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(graph)


def test_no_constant_has_the_name_of_another():
    homes = {}
    for path in (documents.ROOT / "chebfrac").rglob("*.py"):
        for statement in ast.parse(path.read_text(encoding="utf-8")).body:
            for target in getattr(statement, "targets", []):
                names = target.elts if isinstance(target, ast.Tuple) else [target]
                for name in (getattr(node, "id", "") for node in names):
                    if name.isupper() and len(name) > 1:
                        assert homes.setdefault(name, path) == path, name
