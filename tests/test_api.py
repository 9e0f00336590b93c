"""docs/api.md lists exactly the public names, and the manual and configs use no others."""

import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

from simstudy import models

ROOT = Path(__file__).parents[1]
ROWS = re.findall(r"^\| `(simstudy[\w.]*)` \|(.*)$", (ROOT / "docs/api.md").read_text(), re.M)
LISTED = {package: re.findall(r"`(\w+)`", names) for package, names in ROWS}
PRIVATE = {"common", "compiler", "numerics", "_observed_regimes"}
FAMILIES = {each.name for each in pkgutil.iter_modules(models.__path__)} - PRIVATE
PUBLIC = ["simstudy", *(f"simstudy.{name}" for name in ("io", "measures", "models", "r", "report"))]
PUBLIC += [f"simstudy.models.{name}" for name in sorted(FAMILIES)]


def test_the_page_lists_every_public_package():
    assert sorted(LISTED) == sorted(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_page_and_the_package_agree(name):
    package = import_module(name)
    assert sorted(LISTED[name]) == sorted(package.__all__)
    assert all(getattr(package, each) is not None for each in package.__all__)


def test_the_manual_and_the_configs_use_public_paths():
    paths = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("conf/**/*.yaml")]
    public = {*LISTED, *(f"{package}.{name}" for package in LISTED for name in LISTED[package])}
    for path in set(paths) - {ROOT / "docs/architecture.md"}:
        text = path.read_text()
        used = set(re.findall(r"simstudy\.(?:io|measures|models|report|r)\b(?:\.\w+)*", text))
        for package, names in re.findall(r"from (simstudy\S*) import ([\w, ]+)", text):
            used |= {f"{package}.{name.strip()}" for name in names.split(",")}
        if path.parent.name == "papers":  # these pages describe the code of experiments/
            used = {name for name in used if not name.startswith("simstudy.experiments.")}
        assert used <= public, path
