"""Builds the manual with Sphinx: `make site`. The site needs no network, not even for formulas."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import pyorch

project = html_title = "active-ellipsoids"
release = pyorch.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
default_role = "code"
highlight_language = "text"

autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_inherit_docstrings = False
napoleon_use_ivar = True

html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = False
html_show_sourcelink = False

DOCS = Path(__file__).parent
BLOCK = '<div style="padding: 0.7em 0; overflow: auto hidden">{}</div>'
SECTIONS = re.compile(r"(?ms)^## ([^\n]+)\n(.*?)(?=^## |\Z)")


def contents(index: str) -> str:
    """The sidebar follows the links on the first page, section by section."""
    trees, seen = [], set()
    for title, text in SECTIONS.findall(index):
        pages = [page for page in re.findall(r"\]\(([\w/-]+)\.md\)", text) if page not in seen]
        seen.update(pages)
        listing = "\n".join(dict.fromkeys(pages))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {title}\n\n{listing}\n```")
    return "\n\n".join(trees)


def docstrings() -> str:
    entries = []
    for name in pyorch.__all__:
        is_class = isinstance(getattr(pyorch, name), type)
        options = "\n   :members:\n   :special-members: __call__, __getitem__" if is_class else ""
        options += "\n   :exclude-members: model_config, model_post_init" if is_class else ""
        entries.append(f".. auto{'class' if is_class else 'function'}:: pyorch.{name}{options}")
    return "## In full\n\n```{eval-rst}\n" + "\n\n".join(entries) + "\n```"


def prepare_page(_: Sphinx, name: str, source: list[str]) -> None:
    """Adds what only the site has, so that the Markdown stays plain."""
    text = re.sub(r"(?m)^```(lammps|csv)", "```text", source[0])  # Pygments knows neither
    text = re.sub(r'(?m)^```(\w+) title="(.+)"$', r"```{code-block} \1\n:caption: \2\n", text)
    if name == "index":
        text += "\n" + contents(text)
    if name == "reference/python":
        text = re.sub(r"(?m)^- `(\w+)`", r"- {py:obj}`~pyorch.\1`", text) + "\n" + docstrings()
    source[0] = text


def typeset(page: Any, node: nodes.Element) -> None:
    """Browsers typeset MathML by themselves."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    formula = convert(node.astext(), display=display)
    page.body.append(BLOCK.format(formula) if display == "block" else formula)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", prepare_page)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
