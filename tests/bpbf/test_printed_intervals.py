"""The printed forecast against the appendix's own arithmetic, and every interval's coverage."""

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.experiments.lamichhane import as_printed, coverage
from simstudy.experiments.lamichhane.estimators import procedure
from simstudy.models import arma
from simstudy.report.paper.findings import Job


def example(shared, number):
    return pd.read_csv(shared / "reference" / "lamichhane" / f"example{number}.csv")["y"].to_numpy()


def test_example_1(shared):
    y = example(shared, 1)
    parts = [arma.fit(y[:124], p=0, q=3), arma.fit(y[124:], p=2, q=2)]
    forecast = as_printed.example1_interval(parts, [0.32, 0.68], 3)
    assert forecast.mean == pytest.approx([2.0966, 2.4994, 3.7567], abs=1e-3)
    assert forecast.se == pytest.approx([1.198] * 3, abs=1e-3)
    first = [parts[0].theta[0], parts[1].phi[0] + parts[1].theta[0]]
    second_step = np.sqrt(parts[1].sigma2) * np.hypot(0.32 * first[0], 0.68 * first[1])
    assert as_printed.text_interval(parts, [0.32, 0.68], 2).se == pytest.approx([0, second_step])
    assert procedure(y, "converged").model.breaks == (124,)


def test_example_2(shared):
    y = example(shared, 2)
    whole, *parts = (
        arma.fit(piece, p=p, q=q, method="css")
        for piece, p, q in ((y, 3, 0), (y[:100], 1, 0), (y[100:], 0, 2))
    )
    forecast = as_printed.example2_interval(parts, [0.5, 0.5], 3, whole)
    assert forecast.mean == pytest.approx([2.7362, 2.5305, 2.4362], abs=1e-4)
    assert forecast.se[0] == pytest.approx((1.200599 + 1.0171) / 2, abs=1e-4)
    found = procedure(y, "one_step")
    assert found.model.breaks == (97,)
    assert sorted(found.weights) == pytest.approx(sorted(found.noise.weights))


def run_study(name, *overrides):
    return simstudy.run(simstudy.load_study(name, *overrides), n_jobs=1)


def coverage_table(full):
    findings = coverage.coverage_findings(Job(full, None, 1, run_study))
    assert "nan" not in " ".join(findings.conclusions)
    table = findings.tables[0].frame.set_index("interval")
    assert (table.loc["Printed: equation 48", "step 1"] == 0).all()
    assert (table.loc["Printed: equation 48", "steps 1-20"] < 60).all()
    return table


@pytest.mark.slow
def test_the_corrected_interval_covers_and_the_printed_one_does_not():
    corrected = coverage_table(False).loc["Corrected"]
    assert (abs(corrected["steps 1-20"] - 95) < 3.5 * corrected["steps 1-20 mcse"]).all()


@pytest.mark.slow
def test_coverage_at_2000_replicates():
    table = coverage_table(True)
    assert (abs(table.loc["Corrected", ["step 1", "steps 1-20"]] - 95) <= 2).all(axis=None)
    assert table["failed"].max() <= 20
