import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from simstudy import SettingError
from simstudy.report import pivot
from simstudy.report.formats.numbers import round_to_mcse, with_mcse


def read_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


@pytest.mark.parametrize(
    ("value", "mcse", "text"),
    [
        (0.12345, 0.0042, "0.123 (0.004)"),
        (0.12345, 0.0014, "0.1235 (0.0014)"),
        (0.12345, 0.00996, "0.123 (0.010)"),
        (-0.0001, 0.03, "0.00 (0.03)"),
        (1234.5, 46.0, "1230 (50)"),
        (1.0, 0.0, "1 (0)"),
        (0.123456, np.nan, "0.1235"),
        (3.14159e12, 2e10, "3.14e+12 (2e+10)"),
        (3.14159e-9, 2e-11, "3.14e-09 (2e-11)"),
        (0.1, 3e-18, "0.1 (3e-18)"),
        (np.inf, np.nan, "inf"),
        (np.nan, 0.1, "–"),
    ],
)
def test_rounding_follows_the_mcse(value, mcse, text):
    assert with_mcse(value, mcse) == text


@given(st.floats(-1e4, 1e4), st.integers(-30, 30), st.floats(1, 10))
def test_rounding_moves_an_estimate_by_at_most_half_its_mcse(ratio, power, mantissa):
    mcse = mantissa * 10.0**power
    estimate, error = map(float, round_to_mcse(ratio * mcse, mcse))
    assert abs(estimate - ratio * mcse) <= 0.5 * mcse
    assert error == pytest.approx(mcse, rel=0.25)


def test_entries_are_the_summarys_whatever_the_layout(summary):
    found = read_csv(pivot(summary, "rmse", rows=["n", "<b>", "estimator"], columns="sd"))
    expected = summary.query("sd == 2.5").sort_values(["n", "<b>"], kind="stable")
    gaps = found["sd = 2.5"].to_numpy() - expected["rmse"]
    assert (gaps.abs() <= expected["rmse_mcse"] / 2).all()


def test_a_factor_left_out_is_averaged_with_the_mcse_of_a_mean(summary):
    table = pivot(summary, "bias", rows="n", decimals=8)
    own = summary[summary["estimator"] == "a_b & 5%"].groupby("n")
    found = read_csv(table)
    np.testing.assert_allclose(found["a_b & 5%"], own["bias"].mean(), atol=1e-8)
    errors = own["bias_mcse"].agg(lambda mcse: np.sqrt((mcse**2).sum()) / 4)
    np.testing.assert_allclose(found["a_b & 5% MCSE"], errors, atol=1e-8)
    assert "averaged over sd, <b>" in table.caption


def test_jobs_that_share_a_cell_do_not_shrink_its_mcse(summary):
    sweep = pd.concat([summary, summary], ignore_index=True)
    sweep.insert(1, "trim", np.repeat([0.1, 0.2], len(summary)))
    assert pivot(sweep, rows="n").entries == pivot(summary, rows="n").entries


def test_a_mean_over_fewer_cells_is_declared(summary):
    gappy = summary.assign(bias=summary["bias"].mask(summary.index == 0))
    assert "leaving out" in pivot(gappy, rows="n").caption
    assert "leaving out" not in pivot(summary, rows="n").caption


def test_estimators_and_parameters_are_never_pooled(summary):
    two = pd.concat([summary, summary.assign(parameter="nu")])
    table = pivot(two, rows="n", columns="sd")
    assert [stub.header for stub in table.stubs] == ["parameter", "n", "estimator"]


def test_measures_stand_side_by_side_or_stacked(summary):
    beside = pivot(summary, ["bias", "cover"], rows="n")
    stacked = pivot(summary, ["bias", "cover"], rows=["measure", "n"])
    assert beside.headers[4][0] == stacked.stubs[0].entries[3] == "Coverage"
    assert stacked.entries[0] == beside.entries[0] + beside.entries[4]


def test_a_cell_without_a_factor_keeps_its_row(summary):
    ragged = summary.assign(sd=summary["sd"].where(summary["n"] > 20))
    table = pivot(ragged)
    assert len(table.entries[0]) == 12
    assert table.stubs[1].entries.count("–") == 4


def test_names_stay_text_in_csv(summary):
    rows = list(csv.reader(io.StringIO(pivot(summary, "diff").to_csv())))
    assert {"'=1+1", "a_b & 5%"} <= set(rows[0])
    assert "'-b" in {row[2] for row in rows}
    assert all(float(text) >= 0 for row in rows[1:] for text in row[3:])
    negative = pivot(summary.assign(bias=-1.5), decimals=1, mcse=False).to_csv()
    assert ",-1.5," in negative


def test_names_stay_text_in_markdown_and_html(summary, hostile, read_page):
    table = pivot(summary)
    for source in (MarkdownIt().enable("table").render(table.to_markdown()), table.to_html()):
        page = read_page(source)
        assert page.tags <= {"p", "div", "table", "thead", "tbody", "tr", "th", "td"}
        assert all(name in page.text for name in hostile)


def test_exported_tables_compile_and_fit_the_page(summary, pdflatex):
    odd = summary.assign(parameter='σ_1 ≤ "x" ~ #{--}', mse=np.inf, mae=3e15, mae_mcse=2e13)
    odd["<b>"] = odd["<b>"].replace({"-b": "[0.5, -0.2]", "$a^$": r"*\input{x}"})
    tables = [
        pivot(odd, ["bias", "mse", "mae", "exact"], rows="<b>"),
        pivot(odd, "cover", rows=["<b>", "n", "sd", "estimator"], columns=[]),
        pivot(odd, "rmse", rows="estimator", columns=["sd", "n"], caption="50% of $5"),
    ]
    body = "".join(
        table.to_latex(f"tab:t{i}") + r"\clearpage" "\n" for i, table in enumerate(tables)
    )
    pdflatex(body)
    assert r"\begin{longtable}" in body
    assert r"a\_b \& 5\%" in body


def test_save_chooses_the_format_by_the_ending(summary, tmp_path):
    table = pivot(summary, rows="n")
    for name, text in (
        ("t.tex", table.to_latex()),
        ("t.md", str(table)),
        ("t.csv", table.to_csv()),
    ):
        table.save(tmp_path / name)
        assert (tmp_path / name).read_text(encoding="utf-8") == text
    with pytest.raises(SettingError, match=r"\.tex, \.md or \.csv"):
        table.save(tmp_path / "t.docx")


@pytest.mark.parametrize(
    "options", [{"rows": "m"}, {"rows": "n", "columns": "n"}, {"decimals": -1}, {"measure": []}]
)
def test_bad_layouts_are_refused(summary, options):
    with pytest.raises(SettingError, match=next(iter(options))):
        pivot(summary, **options)


def test_a_sweep_over_estimators_puts_them_side_by_side(summary):
    sweep = summary.copy()
    sweep.insert(1, "estimators", "[" + summary["estimator"] + "]")
    assert pivot(sweep) == pivot(summary)
