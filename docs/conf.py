"""The manual: README.md, the pages in docs/, the notebooks, and the docstrings.

The source folder is the top of the repository, so links that work in plain Markdown work here too.
"""

import re
import shutil

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util.logging import getLogger

import chebfrac

project, release = "chebfrac", chebfrac.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/api/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "out"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # the notebooks hold their outputs, and the tests run them

default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"  # aliases would be spelt out; the docstrings say it shorter
autodoc_member_order = "bysource"
autodoc_default_options = {"special-members": "__call__"}
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_google_docstring = napoleon_use_rtype = False

html_theme = "furo"
html_title = f"chebfrac {release}"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["manual.css"], ["manual.css"]

CONTENTS = """
```{{toctree}}
:hidden:
:glob:
:caption: {}

{}
```
"""


def adapt_page(app, name, source):
    """Give the README the contents, in the order of its table; and a link to a folder a page."""
    first_notebook = min(app.srcdir.glob("notebooks/*.ipynb")).name
    source[0] = re.sub(r"(\]\((?:\.\./)?notebooks)/?\)", rf"\1/{first_notebook})", source[0])
    if name == root_doc:
        pages = dict.fromkeys(re.findall(r"^\| \[.*?\]\((docs/\w+)\.md\)", source[0], re.MULTILINE))
        source[0] += CONTENTS.format("Manual", "\n".join(pages))
        source[0] += CONTENTS.format("Notebooks", "notebooks/*")
        source[0] += CONTENTS.format("Reference", "docs/api/chebfrac\ndocs/api/*")


def skip_second_names(app, what, name, member, skip, options):
    """Leave out what a module only passes on: an alias, a constant, or another library's call."""
    if what != "module":
        return None
    ours = getattr(member, "__module__", "").startswith("chebfrac") and hasattr(member, "__code__")
    return skip or not ((ours or isinstance(member, type)) and member.__name__ == name)


def hide_constructors(app, what, name, member, options, signature, returns):
    """A class that documents no parameters is one that the library makes."""
    return ("", None) if what == "class" and "Parameters" not in member.__doc__ else None


def keep_colons(app, what, name, member, options, lines):
    """Napoleon takes whatever stands before a property's first colon for its type."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def write_mathml(writer, node):
    """Browsers draw MathML themselves, so reading the manual needs no network either."""
    tex = re.sub(r"\\([bB]igg?)\b", r"\\\1l", node.astext())  # docutils has only \Bigl and \Bigr
    tex = re.sub(r"\\log (?=\w)", r"\\log\\,", tex)  # docutils leaves no space after it
    try:
        mathml = tex2mathml(tex, as_block=isinstance(node, nodes.math_block))
    except MathError as error:
        getLogger(__name__).warning("%s in %s", error, node.astext(), location=node)
    else:
        writer.body.append(mathml)
    raise nodes.SkipNode


def copy_front_page(app, error):
    """A web server looks for index.html."""
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    """Sphinx calls this."""
    app.connect("source-read", adapt_page)
    app.connect("autodoc-skip-member", skip_second_names)
    app.connect("autodoc-process-signature", hide_constructors)
    app.connect("autodoc-process-docstring", keep_colons, priority=0)
    app.connect("build-finished", copy_front_page)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
