"""The manual as a site: `make docs`.

The pages are written for a git host, and the repository's root is Sphinx's source folder, so a
link means the same in both. What only Sphinx needs is added here as each page is read.
"""

import re
import shutil
import tomllib
from enum import EnumType
from importlib import import_module
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.application import Sphinx
from sphinx.util import logging

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = ROOT / "results/published"
REFERENCE = ROOT / "docs/reference"
LINK = re.compile(r"\]\((?!https?:|#)([^)#\s]+)(#[^)\s]*)?\)")
NAMED_FILE = re.compile(r'^```(\w+) title="([^"]+)"$', re.MULTILINE)

project = "simstudy"
author = copyright = "The simstudy contributors"
release = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "examples/*/README.md"]
exclude_patterns = [".*", "build", "results"]
myst_enable_extensions = ["attrs_inline", "html_image"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of a flag into a dash

default_role = "code"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_member_order = "bysource"
autodoc_default_options = {"exclude-members": "replicate_spec, run_spec"}  # the engine's own
autodoc_preserve_defaults = True
napoleon_google_docstring = False
# Types are shown as text: as links, the n of a shape "(n,)" would lead to some class's attribute.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"simstudy {release}"
html_copy_source = False
html_theme_options = {"light_css_variables": {"code-font-size": "73%"}}  # 100 columns fit


def write_reference(app: Sphinx) -> None:
    """Write a page for each package of docs/api.md, with the names in its `__all__`."""
    shutil.rmtree(REFERENCE, ignore_errors=True)
    REFERENCE.mkdir()
    table = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in re.findall(r"^\| `(simstudy[\w.]*)` \|", table, re.MULTILINE):
        package = import_module(name)
        lines = [name, "=" * len(name), "", f".. automodule:: {name}", ""]
        for member in package.__all__:
            thing = getattr(package, member)
            if isinstance(thing, EnumType):
                lines += [f".. autoclass:: {member}()", "   :members:", "   :undoc-members:", ""]
            elif isinstance(thing, type):
                lines += [f".. autoclass:: {member}", "   :members:"]
                lines += ["   :inherited-members: BaseException, tuple", ""]
            elif callable(thing):
                lines += [f".. autofunction:: {member}", ""]
            else:
                lines += [f".. data:: {member}", "", f"   ``{thing!r}``", ""]
        (REFERENCE / f"{name}.rst").write_text("\n".join(lines), encoding="utf-8")


def site_link(app: Sphinx, docname: str, link: re.Match[str]) -> str:
    """A link to a page as it is; any other file is copied to the same place in the site."""
    path, anchor = link[1], link[2] or ""
    folder = (ROOT / docname).parent
    if (folder / path).is_dir():
        path += "/README.md" if (folder / path / "README.md").exists() else "/index.html"
    target = (folder / path).resolve()
    if not target.is_file():
        logging.getLogger(__name__).warning("no file for the link %s", link[1], location=docname)
    elif target.is_relative_to(PUBLISHED):  # copied whole by `finish`
        return f"]({path.replace('README.md', 'report.html')}){{.external}}"
    elif target.suffix not in (".md", ".png"):
        # As .txt, a browser shows the file instead of saving it.
        copy = Path(app.outdir, f"{target.relative_to(ROOT)}.txt")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(target, copy)
        return f"]({path}.txt){{.external}}"
    return f"]({path}{anchor})"


def contents(readme: str) -> str:
    """The side bar: the README's table of pages under its headings, then the reference."""
    groups: dict[str, list[str]] = {}
    pages: list[str] = []
    for row in readme.partition("\n## Manual\n")[2].splitlines():
        heading = re.match(r"\| \*\*(.+?)\*\* \|", row)
        if heading:
            pages = groups.setdefault(heading[1], [])
        pages += re.findall(r"\[[^]]+\]\(([^)#]+)\.md\)", row)
    groups["Reference"] = sorted(f"docs/reference/{page.stem}" for page in REFERENCE.iterdir())
    return "".join(
        "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *names, "```", ""])
        for caption, names in groups.items()
    )


def adapt(app: Sphinx, docname: str, source: list[str]) -> None:
    """Turn a page for a git host into one for Sphinx."""
    if docname.startswith("docs/reference/"):
        return
    page = source[0]
    # Odd pieces are code, in which `x[0](y)` is no link.
    pieces = re.split(r"(^```.*?^```$)", page, flags=re.MULTILINE | re.DOTALL)
    pieces[::2] = [LINK.sub(lambda link: site_link(app, docname, link), p) for p in pieces[::2]]
    source[0] = NAMED_FILE.sub(r"```{code-block} \1\n:caption: \2\n", "".join(pieces))
    if docname == root_doc:
        source[0] += contents(page)


def finish(app: Sphinx, error: Exception | None) -> None:
    """Make the README the front page, and add the published results."""
    if error is None:
        site = Path(app.outdir)
        shutil.copyfile(site / "README.html", site / "index.html")
        ignore = shutil.ignore_patterns("runs")
        shutil.copytree(PUBLISHED, site / "results/published", ignore=ignore, dirs_exist_ok=True)


def setup(app: Sphinx) -> None:
    for language in ("csv", "output"):
        app.add_lexer(language, TextLexer)
    app.connect("builder-inited", write_reference)
    app.connect("source-read", adapt)
    app.connect("build-finished", finish)
