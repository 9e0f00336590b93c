"""Small studies whose answers are known, and the programs that check what they look like."""

import os
import shutil
import subprocess
from html.parser import HTMLParser
from itertools import product

import numpy as np
import pandas as pd
import pytest

import simstudy

HOSTILE = ("<script>alert(1)</script>", "=1+1", "a_b & 5%", r"_$\frac{$ [bold]|*")


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def study():
    """The summary and replicates of four estimators of a normal mean, in 12 cells."""
    rng = np.random.default_rng(1)
    pieces = []
    for n, sd, label in product((20, 50, 200), (1.0, 2.5), ("$a^$", "-b")):
        noise = rng.normal(size=60) * sd / n**0.5
        for shift, name in enumerate(HOSTILE):
            columns = {"mu": 1 + noise + 0.1 * shift, "mu_se": sd / n**0.5, "mu_truth": 1.0}
            keys = {"n": n, "sd": sd, "<b>": label, "replicate": range(60), "estimator": name}
            pieces.append(pd.DataFrame({**keys, "status": "ok", **columns}))
    table = pd.concat(pieces, ignore_index=True)
    factors = ["n", "sd", "<b>"]
    summary = simstudy.summarize(
        table, estimate="mu", se="mu_se", truth=1.0, method="estimator", by=factors
    )
    ids = summary[["cell", *factors]].drop_duplicates()
    return summary, ids.merge(table).drop(columns=factors)


@pytest.fixture(scope="session")
def summary(study):
    return study[0]


@pytest.fixture(scope="session")
def large():
    """7,200 cells and five estimators. Bias depends on `n` and `first` alone."""
    models = [f"[{a}, {b}]" for a, b in product((-0.9, -0.5, -0.2, 0.2, 0.5, 0.9), range(5))]
    grid = {"n": [50, 100], "a": [1, 2], "b": [1, 2], "first": models, "second": models}
    rows = pd.MultiIndex.from_product(
        [*grid.values(), list("vwxyz")], names=[*grid, "estimator"]
    ).to_frame(index=False)
    rows.insert(0, "cell", (rows.index // 5).astype(str))
    noise = np.random.default_rng(2).normal(size=len(rows))
    bias = (1 + pd.factorize(rows["first"])[0] / 30) / rows["n"] + 1e-4 * noise
    measures = {"mean": bias, "bias": bias, "rmse": bias * 3}
    errors = {f"{name}_mcse": 1e-4 for name in measures}
    return rows.assign(parameter="phi", n_ok=1000, n_failed=0, **measures, **errors)


@pytest.fixture(scope="session")
def rejections():
    """Two tests' rejection rates in 1,000 replicates. The null hypothesis is that `delta` is 0."""
    grid = {"n": [20, 80], "delta": [0, 0.5, 1], "estimator": ["t", "sign"]}
    rows = pd.MultiIndex.from_product(grid.values(), names=grid).to_frame(index=False)
    rows.insert(0, "cell", (rows.index // 2).astype(str))
    rate = np.repeat([0.05, 0.4, 1, 0.06, 0.6, 1], 2)
    error = np.sqrt(rate * (1 - rate) / 1000)
    rates = {"mean": rate, "mean_mcse": error, "reject0.05": rate, "reject0.05_mcse": error}
    counts = {"n_ok": 1000, "n_failed": 0, "bias": np.nan, "null": rows["delta"] == 0}
    return rows.assign(parameter="p_value", **counts, **rates)


@pytest.fixture(scope="session")
def orders():
    """The summary of an order that is truly 2."""
    chosen = np.repeat([1, 2, 3, 2, 3], [20, 70, 10, 75, 25])
    draws = pd.DataFrame({"n": np.repeat([50, 200], 100), "order": chosen, "method": "bic"})
    return simstudy.summarize(draws, estimate="order", truth=2, method="method", by="n")


@pytest.fixture
def pdflatex(tmp_path):
    """A function that compiles tables in a 15 cm text block, where they must fit."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex on the PATH")

    def compile_tables(body):
        (tmp_path / "thesis.tex").write_text(
            r"\documentclass[a4paper,11pt]{article}\usepackage{booktabs,longtable}"
            r"\setlength\textwidth{15cm}\begin{document}" + f"\n{body}" + r"\end{document}",
            encoding="utf-8",
        )
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "thesis"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]
        assert r"Overfull \hbox" not in done.stdout

    return compile_tables


@pytest.fixture
def browser(tmp_path):
    """A function that opens a page in Chromium and returns its DOM and what the console said."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs chromium on the PATH")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --enable-logging=stderr --dump-dom"
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []

    def visit(page):
        profile = f"--user-data-dir={tmp_path / 'profile'}"
        command = [program, *flags.split(), *as_root, profile, page.as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]

    return visit


@pytest.fixture(scope="session")
def read_page():
    """A function from HTML to its text, its element names and every address that it names."""

    class Page(HTMLParser):
        def __init__(self, source):
            super().__init__()
            self.text, self.tags, self.addresses = "", set(), []
            self.feed(source)

        def handle_starttag(self, tag, attributes):
            self.tags.add(tag)
            self.text += " " * (tag in ("td", "th", "dd", "div"))
            self.addresses += [value for name, value in attributes if name in ("src", "href")]

        def handle_data(self, data):
            self.text += data

    return Page
