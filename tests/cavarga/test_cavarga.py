import numpy as np
import pandas as pd
import pytest
from support import failed_checks

from simstudy.cli.reproduce import findings
from simstudy.errors import DataError
from simstudy.experiments.cavarga import data, forecasts, setar_as_printed, smooth, star_as_printed
from simstudy.experiments.cavarga.thresholds import refit


def reproduce(folder, path):
    return findings("cavarga", out=folder, full=False, data=path, n_jobs=1)


def made_up_levels(count):
    rng, changes = np.random.default_rng(3), np.zeros(count)
    for t in range(2, count):
        slopes = (1.0, -0.4) if changes[t - 2] > 0.1 else (0.4, 0.4)
        changes[t] = slopes @ changes[[t - 1, t - 2]] + 0.16 * rng.standard_normal()
    return (20 + changes.cumsum()).round(1)


def ons_file(folder, levels, start="1971Q1"):
    quarters = pd.period_range(start, periods=len(levels), freq="Q")
    rows = [f'"{q.year} Q{q.quarter}","{level}"' for q, level in zip(quarters, levels, strict=True)]
    path = folder / "mgsx.csv"
    path.write_text("\n".join(['"Title","Made up"', '"CDID","MGSX"', '"1971","4.0"', *rows]))
    return path


@pytest.fixture(scope="module")
def found(shared, tmp_path_factory):
    return reproduce(tmp_path_factory.mktemp("cavarga"), shared / "data/LFS_unemployment.csv")


def test_every_printed_number_is_computed_and_passes_its_check(found):
    card = found.scorecard.set_index("id")
    assert failed_checks(found.scorecard, "cavarga").empty
    assert card["reproduced"].notna().all()
    differing = card[card["verdict"] == "differs"]
    assert (differing["note"] != "").all()
    assert {name.split(".")[1] for name in differing.index} <= {"ar_ml", "text", "example", "rmse"}
    assert len(differing) <= 12
    assert set(differing.filter(like=".ar_ml.", axis=0)["cause"]) == {"better optimum"}
    assert card.loc["cavarga.ar_ml.loglik", "verdict"] == "matches"
    assert not any("revises" in notice for notice in found.notices)


def test_corrected_values_agree_with_an_independent_implementation(found, shared):
    reference = pd.read_csv(shared / "reference/cavarga/published.csv", index_col="id")
    exact = reference[reference["reachable"] != "mc"]["note"].dropna()
    pattern = r"(?:corrected|least squares|delayed value|part only|true mean is) (-?\d+\.?\d*)$"
    texts = exact.str.extract(pattern)[0].dropna()
    ours = found.scorecard.set_index("id")["corrected"][texts.index]
    slack = 10.0 ** -texts.str.partition(".")[2].str.len() / 2 + 3e-6
    # The reference's sandwich divides by the series' length, the library's by the rows fitted.
    slack += 0.03 * ours * texts.index.str.contains(r"lstar.*\.se_")
    assert len(texts) > 500
    assert ours[~((ours - texts.astype(float)).abs() <= slack)].empty


def test_the_corrected_analysis(found):
    tables = {table.name: table.frame for table in found.tables}
    assert tables["corrected_selection"].iloc[0].tolist()[:4] == [2, 2, 2, "0.1"]
    assert tables["corrected_tests"]["sup-F"][0] == pytest.approx(23.1006, abs=1e-4)
    one_step = tables["corrected_forecasts"].set_index("model")["one step"]
    np.testing.assert_allclose(one_step[["AR(2)", "SETAR, 2 regimes"]], [0.03, 0.0319], atol=5e-5)
    loglik = tables["chapter_8"].groupby("regimes")["log-likelihood"].first()
    assert loglik[3] > loglik[2] >= 65.369


def test_no_table_holds_the_series(found, shared):
    loaded = data.load(shared / "data/LFS_unemployment.csv")
    for table in found.tables:
        for _, column in table.frame.select_dtypes(float).items():
            assert np.isin(column, [*loaded.levels, *loaded.clean[loaded.clean != 0]]).sum() < 10


def test_without_the_data_nothing_is_run(tmp_path):
    result = reproduce(tmp_path, None)
    assert result.scorecard["verdict"].value_counts().to_dict() == {"not run": 1528}
    assert "ons.gov.uk" in result.notices[0]
    assert "data=download" in result.notices[0]
    assert not result.conclusions


@pytest.mark.slow
def test_another_release_is_used_and_said_to_be_one(tmp_path):
    result = reproduce(tmp_path, ons_file(tmp_path, made_up_levels(200)))
    assert "10 quarter(s) outside" in result.notices[0]
    assert "revises" in result.notices[1]
    counts = result.scorecard["verdict"].value_counts(normalize=True)
    assert counts["differs"] > 0.5
    assert set(result.scorecard["cause"]) == {"", "unknown"}
    assert counts.get("not run", 0) < 0.05


def test_a_file_that_lacks_quarters_is_refused(tmp_path):
    with pytest.raises(DataError, match="from 1980Q1 to 2004Q4.*every quarter from 1971Q1"):
        data.load(ons_file(tmp_path, made_up_levels(100), "1980Q1"))


def test_a_gap_in_the_file_is_named(tmp_path):
    path = ons_file(tmp_path, made_up_levels(190))
    lines = path.read_text().splitlines()
    path.write_text("\n".join(line for line in lines if "1990 Q2" not in line))
    with pytest.raises(DataError, match="the first that it lacks is 1990Q2"):
        data.load(path)


def test_the_printed_estimators_differ_from_the_library_by_their_errors_alone():
    x = np.diff(made_up_levels(171)).round(1)
    model = setar_as_printed.estimate(x, 2, 2, [0.15])
    fit, kept = refit(model, x), model.coef != 0
    np.testing.assert_allclose(model.coef[kept], fit.coef[kept], atol=1e-6)
    factor = np.sqrt(len(x) * fit.variance * 168 / 162)
    np.testing.assert_allclose(model.se[kept] * factor, fit.se[kept], rtol=1e-5)
    numbered = model._replace(coef=np.arange(6.0).reshape(2, 3))
    assert forecasts.scrambled(numbered).coef.tolist() == [[0, 2, 4], [1, 3, 5]]

    lstar = star_as_printed.search(x, 2, 2)
    mended = star_as_printed.standard_errors(lstar, lstar.residuals, sign=-1)
    np.testing.assert_allclose(mended, smooth.correct_errors(lstar), rtol=0.01)
