"""A wheel holds every file of the package, and says under which terms."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_every_file_is_packaged():
    setuptools = SETTINGS["tool"]["setuptools"]
    patterns = ["*.py", *setuptools["package-data"]["*"]]
    packaged, present = set(), set()
    for package in setuptools["packages"]:
        root = max(
            (name for name in setuptools["package-dir"] if package.startswith(name)), key=len
        )
        folder = ROOT.joinpath(setuptools["package-dir"][root], *package[len(root) :].split("."))
        assert (folder / "__init__.py").is_file(), package
        packaged |= {path for pattern in patterns for path in folder.glob(pattern)}
    for folder in setuptools["package-dir"].values():
        files = (path for path in (ROOT / folder).rglob("*") if path.is_file())
        present |= {path for path in files if "__pycache__" not in path.parts}
    assert present - packaged == set()


def test_every_data_set_has_its_terms():
    data = ROOT / "simstudy/io/data"
    assert {f"LICENSE-{path.stem}.txt" for path in data.glob("*.csv")} == {
        path.name for path in data.glob("LICENSE-*")
    }


def test_the_citation_names_this_version():
    cited = re.search(r"^version: (.*)$", (ROOT / "CITATION.cff").read_text(), re.M)[1]
    assert cited == SETTINGS["project"]["version"]
