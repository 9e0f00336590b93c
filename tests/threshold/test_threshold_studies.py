"""The packaged studies and the estimators that they use."""

import pytest

import simstudy
from simstudy.errors import SettingError
from simstudy.models import star, threshold


def summary(study, *overrides):
    found = simstudy.run(simstudy.load_study(study, *overrides), n_jobs=1)
    assert found["n_failed"].sum() == 0
    return found


def test_setar_study_recovers_olteanus_model():
    found = summary(
        "setar", "replicates=20", "design.grid.n=[400]", "estimators=[setar_ls,setar_bic]"
    )
    rows = found[found["model"] == "olteanu"].set_index(["estimator", "parameter"])
    assert rows.loc[("setar_ls", "phi2_0"), "median"] == pytest.approx(-0.9, abs=0.05)
    assert rows.loc[("setar_ls", "misclassification"), "median"] < 0.01
    assert rows.loc[("setar_ls", "threshold1"), "cover"] >= 0.75
    assert (rows.loc["setar_bic"].loc[["order", "delay", "regimes"], "exact"] >= 0.8).all()


def test_star_study_estimates_the_threshold():
    found = summary("star", "replicates=10", "design.grid.n=[400]")
    rows = found[found["parameter"] == "threshold1"]
    assert len(rows) == 3
    assert (rows["bias"].abs() < 4 * rows["bias_mcse"]).all()


def test_linearity_study_separates_size_from_power():
    found = summary("linearity_tests", "replicates=10", "design.grid.n=[500]")
    rates = found[found["parameter"] == "reject"].groupby("process")
    assert rates["mean"].mean()[["ar", "ar_t5"]].max() < 0.3
    assert rates["mean"].mean()[["setar", "lstar", "estar"]].min() > 0.6


@pytest.mark.parametrize("family", [threshold, star])
def test_a_process_that_declares_nothing_needs_settings(lynx, family):
    with pytest.raises(SettingError, match="declares no d"):
        family.least_squares(lynx, known={"p": 2, "d": 1})
