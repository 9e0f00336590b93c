import numpy as np
import pandas as pd
import pytest
from support import CHECKS, failed_checks

from simstudy.cli.reproduce import findings
from simstudy.experiments.lamichhane import series


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return findings("lamichhane", out=tmp_path_factory.mktemp("lamichhane"))


@pytest.fixture(scope="module")
def card(found):
    return found.scorecard.set_index(found.scorecard["id"].str.removeprefix("lamichhane."))


def test_the_generators_give_the_first_draws_of_r_and_sas():
    uniforms = series.r_uniforms(123, 2)
    assert uniforms[0] == pytest.approx(0.28757752, abs=1e-8)
    assert series.r_normals(uniforms)[0] == pytest.approx(-0.56047565, abs=1e-8)
    assert next(series.sas_normals(32565)) == pytest.approx(1.42720481, abs=1e-8)


@pytest.mark.parametrize("name", ["example1", "example2"])
def test_the_series_are_regenerated(name):
    expected = pd.read_csv(CHECKS / f"lamichhane_{name}.csv")[["y", "noise"]]
    np.testing.assert_allclose(np.transpose(getattr(series, name)()), expected, rtol=0, atol=1e-12)


def test_every_published_check_passes(found):
    failed = failed_checks(found.scorecard, "lamichhane")
    assert failed.empty, failed.to_string()


def test_only_numbers_without_a_formula_are_not_run(card):
    assert set(card.index[card["verdict"] == "not run"]) == {"t13.bic", "t14.bic", "t14.se_sigma2"}


def test_every_difference_has_a_reason(card):
    assert (card.loc[card["verdict"] != "matches", "note"] != "").all()


def test_errata_are_shown_as_such(card):
    wrong = ["t1.theta1", "t2.p4q0", "t3.p0q0", "t14.se_mu", "otolith.coef_temperature"]
    assert (card.loc[wrong, "verdict"] == "differs").all()
    right = card.loc[["ex2.em_weight", "t9.phi1", "t10.theta1"]]
    assert (right["verdict"] == "matches").all()
    assert list(right["corrected"]) == pytest.approx([0.718, 0.64, 0.40], abs=0.005)


def test_differences_put_down_to_rounding_are_within_its_range(card):
    rows = card[card["cause"] == "rounded data"]
    limits = rows["note"].str.extract(r"give (\S+) to (\S+)\.$").astype(float)
    assert len(rows) >= 6
    assert rows["published"].between(limits[0] - 0.005, limits[1] + 0.005).all()


def test_the_notes_that_give_a_cause_are_true(card):
    table1 = card[card["table"] == "1"]
    assert table1["verdict"].value_counts().to_dict() == {"matches": 13, "differs": 1}
    assert card.loc["t2.p4q0", "published"] == card.loc["t2.p5q0", "published"]
    assert card.loc["t2.p4q0", "reproduced"] < card.loc["t2.p0q4", "reproduced"]
    assert card.loc["ex1.rss_m0", "reproduced"] > card.loc["ex1.rss_m1", "reproduced"]
    for ours, tenth in (("t14.se_mu", "t10.se_mu"), ("t14.se_phi1", "t10.se_theta1")):
        assert card.loc[ours, "published"] == card.loc[tenth, "published"]
    assert card.loc["otolith.coef_temperature", "reproduced"] == pytest.approx(
        card.loc["otolith.coef_precipitation", "published"], abs=5e-5
    )
    assert card.loc[["t8.bic", "t12.bic"], "verdict"].tolist() == ["matches", "matches"]
    assert card.loc["app.ex2_phi", "cause"] == "better optimum"
    assert card.loc["ex2.ks_p", "cause"] == "unknown"


def test_all_fourteen_tables_and_the_coverage_study_are_there(found):
    names = {table.name for table in found.tables}
    assert names >= {
        "coverage",
        "em_bootstrap",
        "uniform_mixture",
        *(f"table{number:02}" for number in range(1, 15)),
    }
    assert not any("nan" in text.split() for text in [*found.conclusions, *found.differences])
    assert len(found.notices) == 2
