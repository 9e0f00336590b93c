import pytest
from support import failed_checks

from simstudy.cli.reproduce import findings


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
