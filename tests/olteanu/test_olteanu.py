import pytest
import yaml
from support import failed_checks

from simstudy.cli.config import options
from simstudy.cli.reproduce import findings
from simstudy.experiments.olteanu.processes import PROCESSES


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return findings("olteanu", out=tmp_path_factory.mktemp("olteanu"), full=False, n_jobs=1)


def test_every_reference_check_passes(found):
    assert failed_checks(found.scorecard, "olteanu").empty


def test_the_errata_are_shown_as_differing(found):
    card = found.scorecard.set_index("id")
    assert "not run" not in set(card["verdict"])
    for name in ("t1.regime1.lag2_t", "geyser.duration2", "geyser.duration3", "gnp.aic_order"):
        assert card.loc[f"olteanu.{name}", "verdict"] == "differs"
    assert "-15.89 is inside" in card.loc["olteanu.t1.regime1.lag2_t", "note"]
    assert "reduced" in found.notices[0]


def test_the_real_data(found):
    tables = {table.name: table for table in found.tables}
    counts = tables["real_data"].frame.set_index("data")["bootstrap"]
    assert (counts["geyser"], counts["GNP growth"]) == (2, 1)
    assert counts["laser"] > 1
    assert "-181.2634" in tables["hamilton"].caption


def test_gnp_is_counted_by_the_papers_rule_and_corrected_by_the_test(found):
    row = found.scorecard.set_index("id").loc["olteanu.count.gnp"]
    assert row[["reproduced", "corrected", "verdict"]].tolist() == [2, 1, "differs"]


def test_a_consistent_count_shows_how_rare_it_is(found):
    row = found.scorecard.set_index("id").loc["olteanu.count.ms3.n400"]
    assert row["verdict"] == "consistent"
    assert 0.03 < row["share"] < 0.2


def test_the_lasers_regimes_forecast_better_than_one_autoregression(found):
    (table,) = [table.frame for table in found.tables if table.name == "laser_forecasts"]
    switching, linear = table["one step"]
    assert switching < linear < 0.2


def test_the_models_are_those_of_the_study():
    entries = yaml.safe_load(options("study")["regime_count"].read_text())["processes"]
    for name, process in PROCESSES.items():
        assert entries[name].pop("_target_").endswith(f".{process.func.__name__}")
        assert entries[name] == process.keywords
