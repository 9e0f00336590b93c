"""Tables as papers print them."""

import io

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import SettingError
from simstudy.notices import SimstudyWarning
from simstudy.report import pivot

LEVELS = [0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99]


def read_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


@pytest.fixture(scope="module")
def critical_values():
    draws = pd.DataFrame({"n": np.repeat([25, 50], 2000)})
    draws["statistic"] = np.random.default_rng(3).normal(-2, 1, len(draws))
    return simstudy.summarize(draws, estimate="statistic", by="n", quantiles=LEVELS)


def test_quantile_levels_run_across_one_table(critical_values, pdflatex):
    table = pivot(critical_values, "quantiles", rows="n", columns="measure", decimals=3)
    found = read_csv(table)
    assert [stub.header for stub in table.stubs] == ["n"]
    for level in LEVELS:
        np.testing.assert_allclose(found[f"q{level}"], critical_values[f"q{level}"], atol=5e-4)
    assert "2,000 replicates" in table.caption
    assert table.to_latex().count(r"\caption") == 1
    narrow = table.to_latex(width=8)
    assert narrow.count("Continued") == narrow.count(r"\addtocounter{table}{-1}") > 0
    pdflatex(table.to_latex())


def test_a_measure_that_was_not_stored_says_how_to_get_it(critical_values):
    with pytest.raises(SettingError, match=r"q0.3.*q0.01.*quantiles="):
        pivot(critical_values, "q0.3")


def test_rates_have_common_decimals_and_may_be_in_per_cent(rejections):
    table = pivot(rejections, "reject0.05", rows="delta", columns="n", where={"estimator": "t"})
    assert table.entries[0] == [("0.050", "0.007"), ("0.400", "0.015"), ("1.000", "0.000")]
    table = pivot(rejections, "reject0.05", rows="delta", percent=True, mcse=False, where={"n": 20})
    assert table.entries[0] == [("5.0", "–"), ("40.0", "–"), ("100.0", "–")]
    assert table.caption.startswith("Rejection rate at 5% (%) (n = 20).")


def test_per_cent_scales_only_shares_or_what_is_named(summary):
    plain = read_csv(pivot(summary, ["bias", "cover"], decimals=6))
    for percent, factors in ((True, (1, 100)), (["bias"], (100, 1))):
        scaled = read_csv(pivot(summary, ["bias", "cover"], decimals=6, percent=percent))
        for place, factor in zip((3, -1), factors, strict=True):
            np.testing.assert_allclose(
                scaled.iloc[:, place], factor * plain.iloc[:, place], atol=1e-4
            )
    with pytest.warns(SimstudyWarning, match="changes nothing"):
        pivot(summary, "bias", percent=True)


def test_points_line_up_where_an_entry_needs_its_own_decimals(summary):
    rows = summary.query("estimator == '=1+1' and sd == 1 and `<b>` == '-b'")
    wild = rows.assign(bias=[0.123, 0.045, 1234.0], bias_mcse=[0.004, 0.003, 40.0])
    source = pivot(wild).to_latex()
    assert r"$0.123\ (0.004)$" in source
    assert r"$1230\ (40)\phantom{..00000}$" in source


def test_no_column_only_repeats_one_value(summary):
    one = summary[summary["estimator"] == "=1+1"]
    two = pd.concat([one, one.assign(parameter="nu")])
    measures = ["bias", "rmse", "cover"]
    table = pivot(two, measures, rows=["n", "estimator"], columns=["parameter", "measure"])
    assert [stub.header for stub in table.stubs] == ["n"]
    assert table.headers == [(p, m) for p in ("mu", "nu") for m in ("Bias", "RMSE", "Coverage")]
    assert "=1+1" in table.caption
    assert table.to_latex().count(r"\caption") == 1


def test_a_users_caption_does_not_hide_the_averaging_or_the_count(summary):
    table = pivot(summary, rows="n", caption="Mine")
    assert table.caption == "Mine"
    for text in (table.to_latex(), table.to_html(), table.to_markdown()):
        assert "averaged over sd" in text
        assert "60 replicates" in text


def test_an_added_column_needs_no_mcse(summary):
    table = pivot(summary.assign(ratio=summary["n"] / 8), "ratio", rows="n")
    assert table.entries[0] == [("2.50", "–"), ("6.25", "–"), ("25.00", "–")]


@pytest.mark.parametrize("measure", ["reject0.05", "mean"])
def test_size_and_power_are_never_averaged_together(rejections, measure):
    rows = rejections.assign(parameter="reject") if measure == "mean" else rejections
    for summary in (rows, rows.drop(columns="null")):
        found = read_csv(pivot(summary, measure, rows="n", decimals=3))
        assert found["t"].tolist() == [0.05, 0.4, 1, 0.06, 0.6, 1]
    sizes = read_csv(pivot(rows, measure, rows=[], where={"delta": 0}, decimals=3))
    assert sizes["t"].tolist() == [0.055]


def test_power_at_a_true_zero_is_a_size(summary):
    table = pivot(summary.assign(truth=summary["sd"] - 1), "power", rows="n")
    assert [stub.header for stub in table.stubs] == ["n", "sd"]


def test_selection_frequencies_are_shares_of_the_replicates(orders):
    table = pivot(orders, "shares", rows="n", columns="measure", decimals=3)
    found = read_csv(table)
    assert found.filter(regex=r"=\d$").to_numpy().tolist() == [[0.2, 0.7, 0.1], [0, 0.75, 0.25]]
    assert found["share=2 MCSE"][0] == round((0.7 * 0.3 / 100) ** 0.5, 3)
    assert "The true value is 2." in table.notes


def test_fewer_replicates_and_dominated_entries_are_marked(summary):
    rows = summary.query("estimator == '=1+1' and sd == 1 and `<b>` == '-b'")
    rows = rows.assign(n_interval=[60, 17, 60], dominated=[False, False, True], matched="truth")
    table = pivot(rows, ["rmse", "trimmed_mse", "cover"])
    assert (table.replicates, table.dominated) == ({(2, 1): 17}, {(0, 2)})
    assert all(text in table.to_latex() for text in ("[17]", r"\dagger", "flatters"))
    assert read_csv(table)["Coverage replicates"].fillna(0).tolist() == [0, 17, 0]


def test_only_a_fraction_is_said_to_be_in_per_cent(summary):
    table = pivot(summary, ["bias", "cover"], percent=["bias", "cover"])
    assert table.caption.startswith("Bias (\N{MULTIPLICATION SIGN}100) and coverage (%)")


def test_the_note_on_matching_says_for_whom_and_where(summary):
    own = summary["estimator"] == "=1+1"
    notes = pivot(summary.assign(matched=np.where(own, "truth", "states")), "bias").notes
    (nearest,) = (note for note in notes if "flatters" in note)
    assert nearest.startswith("For =1+1, estimated regimes")
    assert not any("nothing was matched" in note for note in notes)
    notes = pivot(summary.assign(matched=np.where(summary["sd"] == 1, "states", "")), "bias").notes
    assert notes[0].startswith("Estimated regimes")
    assert "nothing was matched" in notes[1]


def test_scipys_name_for_a_p_value_is_not_averaged_over_cells(summary):
    table = pivot(summary.assign(parameter="pvalue"), "mean", rows="n")
    assert "sd" in [stub.header for stub in table.stubs]
