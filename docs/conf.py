"""The manual as a site: `make docs`.

The pages are written for a git host, and the repository's root is Sphinx's source folder, so a
link means the same in both. What only Sphinx needs is added here as each page is read.
"""

import inspect
import os
import re
import shutil
import tomllib
import typing
from collections.abc import Iterator
from enum import EnumType
from importlib import import_module
from pathlib import Path
from textwrap import indent

from pygments.lexers import TextLexer
from sphinx.application import Sphinx
from sphinx.util import logging

from simstudy.cli.help import command_help
from simstudy.cli.main import COMMANDS
from simstudy.models import Fit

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
# The engine's own members of Study and Target.
autodoc_default_options = {
    "exclude-members": "replicate_spec, run_spec, worst, next_size, inapplicable"
}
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


def heading(text: str, underline: str) -> str:
    return f"{text}\n{underline * len(text)}\n"


def class_entry(name: str, cls: type, *, is_result: bool = False) -> str:
    """A class's directive. Nobody builds a result, so `()` hides its constructor's arguments."""
    if isinstance(cls, EnumType):
        return f".. autoclass:: {name}()\n   :members:\n   :undoc-members:\n"
    is_family_fit = issubclass(cls, Fit) and cls is not Fit
    lines = [f".. autoclass:: {name}{'()' if is_result or issubclass(cls, Fit) else ''}"]
    # Members of the bases that are named here are left out.
    left_out = "BaseException, tuple, str" + (", Fit" if is_family_fit else "")
    lines += ["   :members:", f"   :inherited-members: {left_out}"]
    if is_result:
        lines.append("   :no-index:")  # two families may return the same record
    if is_family_fit:
        lines += ["", "   It also has the attributes and methods of :class:`~simstudy.models.Fit`."]
    return "\n".join([*lines, ""])


def classes_in(annotation: object) -> Iterator[type]:
    """simstudy's classes in an annotation such as `list[Candidate] | None`."""
    arguments = typing.get_args(annotation)
    for argument in arguments:
        yield from classes_in(argument)
    is_plain_class = isinstance(annotation, type) and not arguments
    if is_plain_class and annotation.__module__.startswith("simstudy."):
        yield annotation


def results_of(thing: object) -> Iterator[type]:
    """The classes that a function returns, or that a class's fields and methods hold and return."""
    if isinstance(thing, type):
        for base in thing.__mro__:
            for name, annotation in inspect.get_annotations(base).items():
                if not name.startswith("_"):
                    yield from classes_in(annotation)
        for name, method in inspect.getmembers(thing, inspect.isfunction):
            if not name.startswith("_"):
                yield from results_of(method)
    elif inspect.isfunction(thing):
        yield from classes_in(inspect.get_annotations(thing).get("return"))


def package_page(name: str, public: list[object]) -> str:
    """A package's functions, its classes, and the records that have no public name of their own."""
    package = import_module(name)
    # `fit` is what most readers of a family's page look for.
    names = sorted(package.__all__, key=lambda member: member != "fit")
    members = {member: getattr(package, member) for member in names}
    functions, classes, constants = [], [], []
    for member, thing in members.items():
        if isinstance(thing, type):
            classes.append(class_entry(member, thing))
        elif callable(thing):
            functions.append(f".. autofunction:: {member}\n")
        else:
            constants.append(f".. data:: {member}\n\n   ``{thing!r}``\n")
    returned = {cls for thing in members.values() for cls in results_of(thing)}
    if name != "simstudy.models":
        returned -= set(results_of(Fit))  # they stand once, beside Fit
    records = [
        class_entry(f"{cls.__module__}::{cls.__name__}", cls, is_result=True)
        for cls in sorted(returned, key=lambda cls: cls.__name__)
        if cls not in public and typing.Protocol not in cls.__bases__
    ]
    parts = [heading(name, "="), f".. automodule:: {name}\n"]
    for title, entries in [
        ("Functions", functions),
        ("Classes", classes),
        ("Constants", constants),
        ("What they return", records),
    ]:
        if entries:
            parts += [heading(title, "-"), *entries]
    return "\n".join(parts)


def commands_page() -> str:
    """What `--help` says of each command."""
    os.environ["COLUMNS"] = "100"  # the page's width, not that of the terminal that builds it
    parts = [heading("Commands", "=")]
    for command, (_, configs) in COMMANDS.items():
        text = indent(command_help(command, configs), "   ")
        parts += [heading(f"simstudy {command}", "-"), f".. code-block:: text\n\n{text}\n"]
    return "\n".join(parts)


def write_reference(app: Sphinx) -> None:
    """Write a page for the commands, and one for each package of docs/api.md."""
    shutil.rmtree(REFERENCE, ignore_errors=True)
    REFERENCE.mkdir()
    table = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    names = list(dict.fromkeys(re.findall(r"^\| `(simstudy[\w.]*)` \|", table, re.MULTILINE)))
    packages = [import_module(name) for name in names]
    public = [getattr(package, member) for package in packages for member in package.__all__]
    pages = {"commands": commands_page(), **{name: package_page(name, public) for name in names}}
    for name, text in pages.items():
        (REFERENCE / f"{name}.rst").write_text(text, encoding="utf-8")


def skip_tuple_field(
    app: Sphinx, what: str, name: str, member: object, skip: bool, options: object
) -> bool | None:
    """Leave out a named tuple's "Alias for field number 0": its class describes the fields."""
    return True if str(member.__doc__).startswith("Alias for field number") else None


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
    app.connect("autodoc-skip-member", skip_tuple_field)
    app.connect("source-read", adapt)
    app.connect("build-finished", finish)
