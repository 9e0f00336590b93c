"""The thesis's tables, figures and scorecard."""

import numpy as np
import pandas as pd
import pytest
from support import failed_checks

from simstudy.cli.reproduce import findings
from simstudy.cli.studies import load_study
from simstudy.engine.execution.runner import run
from simstudy.experiments.lyman import mcwm_results, reproduce
from simstudy.report.paper.findings import Job

FEW_MODELS = "[[0.5], [-0.2], [0.5, -0.2], [-0.2, -0.5]]"
#: What keeps each study to a second or so.
SMALLER = {
    "lyman_ar": ["replicates=200"],
    "lyman_mcwm": [f"design.grid.phi_0={FEW_MODELS}", f"design.grid.phi_1={FEW_MODELS}"],
    "mcwm": ["replicates=3", "design.grid.n=[100]"],
}


@pytest.fixture(scope="module")
def small():
    def run_study(name, *overrides, measures=None):
        return run(load_study(name, "keep=summary", *overrides, *SMALLER[name]), n_jobs=1)

    return reproduce(Job(full=False, data=None, seed=1, run_study=run_study))


@pytest.fixture(scope="module")
def card(small):
    return small.scorecard.set_index("id")


def test_the_studies_have_the_thesis_designs():
    linear, switching = load_study("lyman_ar"), load_study("lyman_mcwm")
    assert (len(linear.cells), linear.replicates) == (90, 1000)
    assert (len(switching.cells), switching.replicates, switching.keep) == (7200, 1000, "summary")
    values = [-0.9, -0.5, -0.2, 0.2, 0.5, 0.9]
    models = {(a,) for a in values} | {(a, b) for a in values for b in values if abs(a) + b < 0.99}
    for study, factor in [(linear, "phi"), (switching, "phi_0"), (switching, "phi_1")]:
        assert {tuple(cell.factors[factor]) for cell in study.cells} == models


def test_every_table_figure_and_printed_number_is_there(small):
    assert {f"table_4_{k}" for k in range(1, 7)} <= {table.name for table in small.tables}
    names = ["figure_1_1", *(f"figure_4_{k}" for k in range(1, 10))]
    assert [plot.name for plot in small.plots] == names
    assert len(small.scorecard) == 192
    assert small.scorecard["reproduced"].notna().all()
    assert "Replicates were reduced" in small.notices[0]
    assert not any("nan" in text.split() for text in [*small.differences, *small.conclusions])


def test_the_bias_tables_match_and_are_corrected_by_2_and_4(card):
    rows = card[card["table"] <= "4.2"]
    assert (rows["verdict"] == "matches").all()
    excess = np.where(rows.index.str.endswith("phi1"), 2, 4)
    np.testing.assert_allclose(rows["published"] - rows["corrected"], excess)


def test_our_columns_repeat_least_squares_where_the_printed_ones_do(card):
    """Which is how the swap shows: RN repeats the transitions of LS, and YW its AR coefficients."""
    for table, column in [("4.3", "rn"), ("4.4", "yw")]:
        rows = card.loc[card["table"] == table, ["published", "reproduced"]]
        ours, least_squares = (rows[rows.index.str.endswith(end)] for end in (column, "ls"))
        np.testing.assert_allclose(ours, least_squares, rtol=1e-3)


def test_corrected_values_undo_the_swap_and_the_wrong_estimate(card):
    cell = "lyman.t4_4.n50.{}".format
    assert card.loc[cell("phi1_0.rn"), "corrected"] == card.loc[cell("phi1_0.yw"), "reproduced"]
    assert card.loc[cell("phi1_0.yw"), "corrected"] == card.loc[cell("phi1_0.rn"), "reproduced"]
    assert np.isnan(card.loc[cell("phi1_0.ls"), "corrected"])
    assert card.loc[cell("phi2_1.ls"), "corrected"] != card.loc[cell("phi2_1.ls"), "reproduced"]


def test_averages_take_trimmed_mses_of_estimates_and_means_of_scores():
    summary = pd.DataFrame(
        {
            "n": 50,
            "estimator": "lyman_ls",
            "parameter": ["phi1_0", "phi1_0", "misclassification", "misclassification"],
            "truth": [0.5, 0.2, np.nan, np.nan],
            "mean": [9.0, 9.0, 0.1, 0.3],
            "mean_mcse": [9.0, 9.0, 0.06, 0.08],
            "trimmed_mse": [1.0, 2.0, np.nan, np.nan],
            "trimmed_mse_mcse": [0.3, 0.4, np.nan, np.nan],
        }
    )
    np.testing.assert_allclose(mcwm_results.averages(summary), [[0.2, 0.05], [1.5, 0.25]])


@pytest.mark.slow
def test_the_full_preset_passes_every_check(tmp_path, shared):
    found = findings("lyman", out=tmp_path, full=True, data=None, n_jobs=None)
    assert failed_checks(found.scorecard, shared / "reference/lyman/published.csv").empty
    assert not found.notices
