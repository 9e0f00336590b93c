"""The thesis's tables, figures and scorecard."""

import numpy as np
import pandas as pd
import pytest
from support import failed_checks

from simstudy.cli.reproduce import findings
from simstudy.cli.studies import load_study
from simstudy.engine.execution.runner import run
from simstudy.experiments.lyman import claims, reproduce, sample
from simstudy.experiments.lyman.averages import average
from simstudy.report.paper.findings import Job
from simstudy.report.paper.scorecard import needs_correction

#: The study behind Tables 4.3 to 4.6 keeps the quick preset's size, so that it tests them.
SMALLER = {
    "lyman_ar": ["replicates=200"],
    "lyman_tables": [],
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


@pytest.fixture(scope="module")
def switching():
    return load_study("lyman_tables")


def test_the_studies_have_the_thesis_designs(switching):
    linear = load_study("lyman_ar")
    assert (len(linear.cells), linear.replicates) == (90, 1000)
    assert (len(switching.cells), switching.replicates, switching.keep) == (7200, 1000, "summary")
    values = [-0.9, -0.5, -0.2, 0.2, 0.5, 0.9]
    models = {(a,) for a in values} | {(a, b) for a in values for b in values if abs(a) + b < 0.99}
    for study, factor in [(linear, "phi"), (switching, "phi_0"), (switching, "phi_1")]:
        assert {tuple(cell.factors[factor]) for cell in study.cells} == models


def test_the_weights_of_the_quick_sample_add_up_to_the_design(switching):
    names = ("beta_0", "beta_1", "phi_0", "phi_1")
    settings = [[cell.factors[name] for name in names] for cell in switching.cells]
    weights = [sample.weight(*each[2:]) for each in settings if sample.in_sample(*each)]
    assert sum(weights) == pytest.approx(7200, rel=0.01)
    assert len(weights) < 7200 / 6
    assert sample.weight([0.9, -0.9], [-0.9, -0.9]) == sample.weight([0.2], [0.5]) == 1
    assert sample.weight([0.9, -0.9], [0.9, -0.9]) == sample.ONE_IN


def test_the_matched_estimators_give_the_numbers_of_the_appendix_as_printed():
    corner = [
        "design.grid.n=[50]",
        "design.grid.phi_0=[[0.5]]",
        "design.grid.phi_1=[[0.5,-0.2]]",
        "replicates=30",
    ]
    alone, both = (
        run(load_study(name, *corner), n_jobs=1) for name in ("lyman_mcwm", "lyman_tables")
    )
    both = both[both["estimator"].str.startswith("lyman_")].reset_index(drop=True)
    pd.testing.assert_frame_equal(both[alone.columns], alone)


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
    assert (card["basis"] == "formula").equals(card["table"] <= "4.2")
    excess = np.where(rows.index.str.endswith("phi1"), 2, 4)
    np.testing.assert_allclose(rows["published"] - rows["corrected"], excess)


def test_our_columns_repeat_least_squares_where_the_printed_ones_do(card):
    """Which is how the swap shows: RN repeats the transitions of LS, and YW its AR coefficients."""
    for table, column in [("4.3", "rn"), ("4.4", "yw")]:
        rows = card.loc[card["table"] == table, ["published", "reproduced"]]
        ours, least_squares = (rows[rows.index.str.endswith(end)] for end in (column, "ls"))
        np.testing.assert_allclose(ours, least_squares, rtol=1e-3)


def test_a_sample_of_the_design_reaches_the_printed_tables(card):
    simulated = card[card["table"] >= "4.3"]
    assert len(simulated) == 138
    assert simulated.index[simulated["verdict"] == "differs"].tolist() == []
    # The errors are small enough to tell: on the same terms, most true MSEs would differ.
    assert needs_correction(simulated[simulated["table"] != "4.6"]).mean() > 0.75


def test_a_table_shows_printed_reproduced_and_matched(small, card):
    table = next(table.frame for table in small.tables if table.name == "table_4_4")
    shown = table.set_index(["parameter", "n", "source"]).sort_index().loc[("phi1_0", 50)]
    row = card.loc["lyman.t4_4.n50.phi1_0.rn"]
    expected = {"printed": 3.26, "reproduced": row.reproduced, "states matched": row.corrected}
    assert shown["RN = Yule-Walker"].to_dict() == expected


def test_the_failure_of_root_n_is_yule_walkers(small):
    judged = next(table.frame for table in small.tables if table.name == "conclusions")
    for start in ("root-n is much worse", "Yule-Walker is about as good"):
        (row,) = judged[judged["conclusion"].str.startswith(start)].to_dict("records")
        assert int(row["as tabulated"].split()[0]) > 8
        assert row["outcome"] == "fails"
        assert any("that fail" in text and start in text for text in small.conclusions)


@pytest.mark.parametrize(
    ("passed", "expected"), [(4, "holds"), (3, "holds in part"), (2, "holds in part"), (1, "fails")]
)
def test_an_outcome_follows_from_the_comparisons(passed, expected):
    assert claims.outcome(pd.Series(np.arange(4) < passed)) == expected


def test_an_average_counts_the_sampling_of_settings_only_in_a_sample():
    rows = pd.DataFrame({"n": 50, "mse": [1.0, 2.0, np.nan], "mse_mcse": [0.3, 0.4, np.nan]})
    np.testing.assert_allclose(average(rows, "mse", ["n"]), [[1.5, 0.25, 0.25]])
    simulation, sampling = 0.3**2 + 3 * 0.4**2, 3 * 2 * (2 - 1.75) ** 2
    expected = [1.75, np.sqrt(simulation + sampling) / 4, np.sqrt(simulation) / 4]
    np.testing.assert_allclose(average(rows.assign(weight=[1, 3, 3]), "mse", ["n"]), [expected])


@pytest.mark.slow
def test_the_full_preset_passes_every_check(tmp_path):
    found = findings("lyman", out=tmp_path, full=True, data=None, n_jobs=None)
    assert failed_checks(found.scorecard, "lyman").empty
    assert "differs" not in set(found.scorecard["verdict"])
    assert not found.notices
