"""Every public argument is documented and typed, and the docstrings' examples run.

Public means: in a public package's `__all__`, or a method without a leading `_` of such a class.
Docstrings are in NumPy's style. A class lists its constructor's arguments under Parameters or
Attributes, in its own docstring or in that of a base class.
"""

import doctest
import inspect
import pkgutil
import re
from dataclasses import dataclass
from enum import Enum
from importlib import import_module
from typing import Any

import pytest

from simstudy import models

FAMILIES = sorted(
    {each.name for each in pkgutil.iter_modules(models.__path__)}
    - {"common", "compiler", "numerics", "_observed_regimes"}
)
PACKAGES = [
    "simstudy",
    *(f"simstudy.{name}" for name in ("io", "measures", "models", "r", "report")),
    *(f"simstudy.models.{name}" for name in FAMILIES),
]
HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).split(".")[0] == "simstudy"


def sections(docstring):
    """The text under each heading."""
    parts = HEADING.split(inspect.cleandoc(docstring or ""))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def listed(docstring):
    """The names that have an entry, `a, b : type`, with an indented description."""
    found = sections(docstring)
    text = "".join(found.get(key, "") for key in ("Parameters", "Other Parameters", "Attributes"))
    entries = re.findall(r"^([\w*\\, ]+?)(?: :.*)?\n +\S", text, re.MULTILINE)
    return {name.strip(" *\\") for entry in entries for name in entry.split(",")}


def arguments(function):
    found = inspect.signature(function).parameters.values()
    return [each for each in found if each.name not in ("self", "cls") and each.name[0] != "_"]


def faults(thing):
    """What the docstring or the signature of a function or a class lacks."""
    docstring = inspect.getdoc(thing)
    if not docstring:
        return ["no docstring"]
    found = []
    if inspect.isclass(thing):
        if issubclass(thing, Enum | BaseException):
            return []
        documented = set().union(*(listed(base.__doc__) for base in thing.__mro__))
    else:
        documented = listed(docstring)
        returns = inspect.signature(thing).return_annotation not in (None, "None", "NoReturn")
        if returns and not {"Returns", "Yields"} & set(sections(docstring)):
            found.append("no Returns")
    for argument in arguments(thing):
        if argument.name not in documented:
            found.append(f"{argument.name} is not documented")
        # *args and **settings pass on arguments of several types, so Any is their real type.
        passed_on = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        if argument.annotation in (Any, "Any", argument.empty) and not passed_on:
            found.append(f"{argument.name} has no real type")
    return found


def public(package):
    """The package's public functions, classes and methods, by name."""
    module, found = import_module(package), {}
    for name in module.__all__:
        thing = getattr(module, name)
        if not (callable(thing) and is_ours(thing)):
            continue
        found[name] = thing
        if inspect.isclass(thing):
            for key, method in inspect.getmembers(thing, inspect.isroutine):
                if not key.startswith("_") and is_ours(method):
                    found[f"{name}.{key}"] = method
    return found


@pytest.mark.parametrize("package", PACKAGES)
def test_arguments_and_results_are_documented(package):
    found = {name: faults(thing) for name, thing in public(package).items()}
    lines = [f"{name}: {'; '.join(each)}" for name, each in found.items() if each]
    assert not lines, "\n".join(["", *lines])


@pytest.mark.parametrize("package", PACKAGES)
def test_examples_give_what_they_show(package, tmp_path, monkeypatch):
    """An example starts with no names defined, in an empty folder."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    docstrings = {thing.__doc__: name for name, thing in public(package).items() if thing.__doc__}
    report = []
    for docstring, name in docstrings.items():
        names = {"__name__": "__main__"}
        example = doctest.DocTestParser().get_doctest(docstring, names, name, None, None)
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        runner.run(example, out=report.append)
    assert not report, "".join(report)


def test_the_check_finds_each_kind_of_fault():
    def careless(x: Any, y: int, z: int, w: int) -> int:
        """Mention `y` in passing.

        Parameters
        ----------
        x : array
            Documented.
        z : int
        """

    @dataclass
    class Base:
        """A record.

        Attributes
        ----------
        a, b : int
            Documented.
        """

        a: int
        b: int

    @dataclass
    class Derived(Base):
        """A record with one more field."""

        c: int

    assert faults(careless) == [
        "no Returns",
        "x has no real type",
        "y is not documented",
        "z is not documented",
        "w is not documented",
    ]
    assert faults(Base) == []
    assert faults(Derived) == ["c is not documented"]
    assert faults(lambda: None) == ["no docstring"]
