"""What `run` and `list` show, on a terminal of 80 columns."""

from pathlib import Path

import numpy as np
import pytest
import toy

import simstudy
from simstudy.cli.outcome import print_outcome
from simstudy.report.formats.numbers import bracketed, common_decimals, round_to_column, with_mcse

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture(autouse=True)
def _narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def shown(capsys):
    def show(**changes):
        summary = simstudy.run(toy.study(**changes), "o")
        print_outcome(Path("o"))
        text = capsys.readouterr().out
        assert max(map(len, text.splitlines())) <= 80
        return summary, text

    return show


def entry(row, measure):
    return with_mcse(row[measure], row[f"{measure}_mcse"])


def column(rows, measure):
    pairs = rows[[measure, f"{measure}_mcse"]].to_numpy().tolist()
    return [bracketed(*round_to_column(*pair, common_decimals(pairs))) for pair in pairs]


def test_factors_are_traced_before_the_work(command):
    text = command(
        "run", "study=mine", "design.grid.seconds=[0]", "estimator.s._target_=toy.slow"
    ).out
    assert text.splitlines()[1:3] == ["  n        process.n", "  seconds  estimator.s.seconds"]


def test_every_measure_that_was_asked_for_is_shown_once(shown):
    def spread(estimate):
        return np.ptp(estimate)

    summary, text = shown(quantiles=[0.05, 0.5, 0.95], measures={"spread": spread})
    assert text.splitlines()[2].split()[:4] == ["estimator", "parameter", "bias", "rmse"]
    assert text.count("estimator  parameter") == 1
    for name in ("bias", "q0.05", "q0.95", "spread"):
        assert all(each in text for each in column(summary, name))


def test_a_test_shows_its_rejection_rates_and_only_the_named_parameters(shown):
    def test(y):
        return {"p_value": np.exp(-abs(y.sum())), "other": y[0]}

    summary, text = shown(estimators={"t": test}, alpha=[0.1], parameters=["p_value"])
    assert "other" not in text
    rows = summary.query("parameter == 'p_value'")
    assert all(each in text for each in column(rows, "reject0.1"))


def test_a_dominated_row_is_flagged_beside_robust_measures(shown):
    def wild(y):
        return y.mean() + 1e4 * (y[0] > 2.5)

    summary, text = shown(estimators={"wild": wild}, design={"n": [5]}, replicates=500)
    assert "mu*" in text
    assert f"* trimmed_mse {entry(summary.iloc[0], 'trimmed_mse')}" in text


def test_a_measure_from_fewer_replicates_has_its_count(shown):
    class Sometimes:
        def estimate(self, batch, streams):
            se = np.where(batch.y[:, 0] > 0, 0.3, np.nan)
            values = {"mu": batch.y.mean(axis=1), "mu_se": se}
            return simstudy.Estimates(values, optional=frozenset({"mu_se"}))

    summary, text = shown(estimators={"e": Sometimes}, design={"n": [5]})
    row = summary.iloc[0]
    assert f"{entry(row, 'cover')} [{row['n_interval']}]" in text


def test_lists_fit_and_describe_in_words(command):
    text = command("list").out
    assert max(map(len, text.splitlines())) <= 80
    assert "Batch k-means on the values" in text


def test_a_name_gives_settings_truths_and_design(command):
    words = " ".join(command("list", "process=ar", "mine", "setar_bic").out.split())
    for part in ("sigma: 1.0", "phi1 0.5", "2 cells of 40 replicates", "n 5, 20", "max_p: 4"):
        assert part in words
