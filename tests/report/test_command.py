"""`simstudy report` on stored studies of every shape."""

import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import simstudy
from simstudy.cli.main import main
from simstudy.engine.storage.sweeps import StoredRun, write_sweep
from simstudy.report import write_report


def normal(rng, n=20):
    return simstudy.Sample(rng.normal(1, 1, n), truth={"mu": 1.0})


def average(y):
    return {"mu": y.mean(), "mu_se": y.std(ddof=1) / len(y) ** 0.5, "range": y.max() - y.min()}


def first(y):
    return {"mu": y[0]}


def score(y):
    return {"positive": float(y[0] > 0)}


def broken(y):
    raise ValueError("<img src=x> is singular")


def fussy(y):
    if y[0] > 1:
        raise simstudy.FitError("too large")
    warnings.warn("a rough guess", stacklevel=1)
    return average(y)


@pytest.fixture
def store(tmp_path):
    def run(estimators, design=None, name="run", **settings):
        settings = {"replicates": 20, **settings}
        study = simstudy.Study(normal, estimators, design or {}, **settings)
        simstudy.run(study, out=tmp_path / name, n_jobs=1)
        return tmp_path / name

    return run


@pytest.fixture
def reported(read_page):
    def report(folder, *keys):
        assert main(["report", str(folder), *keys]) == 0
        return read_page((folder / "report.html").read_text(encoding="utf-8"))

    return report


def names(folder):
    return {path.name for path in folder.glob("*")}


def test_the_page_is_self_contained_and_names_stay_text(store, reported, hostile, browser):
    folder = store(dict.fromkeys(hostile[:3], average), {"n": [10, 40]}, description="<u>Mine</u>")
    page = reported(folder, "parameters=mu", "plots=[lollipop,zip]", "figures=[png,pdf]")
    assert all(text in page.text for text in (*hostile[:3], "<u>Mine</u>", "Seed 1", "numpy"))
    assert not page.tags & {"script", "u"}
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert "url(" not in page.text
    assert names(folder / "figures") == {
        f"mu_{plot}.{ending}" for plot in ("lollipop", "zip") for ending in ("png", "pdf")
    }
    assert {"mu_bias.tex", "mu_cover.md", "mu_rmse.csv"} <= names(folder / "tables")
    dom, console = browser(folder / "report.html")
    assert "<script" not in dom
    assert console == []


def test_one_cell_without_factors_or_standard_errors(store, reported):
    folder = store({"first": first}, replicates=1)
    page = reported(folder)
    assert names(folder / "figures") == {"mu_lollipop.png", "mu_density.png", "mu_qq.png"}
    assert "No factor named n varies" in page.text
    assert "as few as 1 replicate " in page.text


def test_scores_only_and_no_stored_replicates(store, reported):
    folder = store({"score": score}, {"n": [5, 9]}, keep="summary")
    page = reported(folder, "plots=[sample_size,estimates]")
    assert names(folder / "figures") == {"positive_sample_size_mean.png"}
    assert "keep=replicates" in page.text


def test_every_replicate_failed(store, reported):
    page = reported(store({"broken": broken}, {"n": [5, 9]}))
    assert "Every fit failed" in page.text
    assert "<img src=x> is singular 40" in page.text
    assert "img" not in page.tags


@pytest.mark.filterwarnings("always:a rough guess")
def test_failures_are_counted_once_and_not_for_each_parameter(store, reported):
    folder = store({"fussy": fussy, "broken": broken}, {"n": [5, 9]})
    failed = simstudy.load_replicates(folder).query("estimator == 'fussy' and status != 'ok'")
    page = reported(folder, "parameters=mu", "plots=[lollipop,zip,estimates]")
    assert f"fussy 40 {len(failed)} " in page.text
    assert f"too large {len(failed)}" in page.text
    assert f"a rough guess {40 - len(failed)}" in page.text
    assert "over 5% of the fits of fussy, broken failed" in page.text


def test_a_sweep_keeps_its_jobs_apart(store, reported, tmp_path):
    jobs = [
        StoredRun(store({"mean": average}, name=f"s{seed}", seed=seed), {"seed": seed})
        for seed in (1, 2)
    ]
    write_sweep(tmp_path, jobs)
    page = reported(tmp_path, "parameters=mu", "plots=[zip]", "decimals=6")
    table = pd.read_csv(tmp_path / "tables/mu_bias.csv")
    bias = simstudy.load(tmp_path).query("parameter == 'mu'")["bias"]
    assert table["mean"].tolist() == pytest.approx(bias.tolist(), abs=1e-6)
    assert "Seed 1, 2" in page.text
    figure = simstudy.report.zip_plot(simstudy.load(tmp_path), simstudy.load_replicates(tmp_path))
    assert [len(ax.collections[0].get_segments()) for ax in figure.axes] == [20, 20]


def test_a_bare_summary_with_a_chosen_layout(summary, reported, tmp_path):
    summary.to_parquet(tmp_path / "summary.parquet")
    keys = ["measures=mse", "rows=sd", "columns=n", "tables=csv", "title=50%, or ${more}"]
    page = reported(tmp_path, *keys, "plots=[zip]")
    assert "50%, or ${more}" in page.text
    assert "without a manifest" in page.text
    table = pd.read_csv(tmp_path / "tables/mu_mse.csv")
    assert list(table.columns[:3]) == ["sd", "estimator", "n = 20"]


def test_7200_cells_make_short_tables(large, tmp_path):
    page = write_report(large, tmp_path, plots=[], tables="csv")
    table = pd.read_csv(tmp_path / "tables/phi_bias.csv")
    assert len(table) <= 120
    assert {"n", "first"} <= set(table.columns)
    assert page.stat().st_size < 200_000


def test_a_parameters_name_cannot_leave_the_folder(summary, tmp_path):
    write_report(summary.assign(parameter="../../x"), tmp_path / "a/b", plots=[], measures="bias")
    assert names(tmp_path) == {"a"}
    assert names(tmp_path / "a") == {"b"}


@pytest.mark.parametrize(
    "key",
    ["parameters=nu", "measures=[bais]", "plots=pie", "figures=gif", "rows=m", "max_rows=0"]
    + ["cells=012", "size=m", "colour=red", "where={n:3}", "estimators=x", "label=a b", "percent=x"]
    + ["names=x", "colours={a:b2}", "mcse=2"],
)
def test_a_wrong_key_or_value_is_named(summary, tmp_path, capsys, key):
    summary.to_parquet(tmp_path / "summary.parquet")
    assert main(["report", str(tmp_path), key]) == 2
    assert key.partition("=")[0] in capsys.readouterr().err
    assert names(tmp_path) == {"summary.parquet"}


def test_a_papers_layout_takes_one_command(rejections, reported, tmp_path, capsys):
    rejections.to_parquet(tmp_path / "summary.parquet")
    layout = ["measures=reject0.05", "rows=delta", "columns=n", "estimators=t", "plots=[]"]
    look = ["mcse=false", "percent=true", "decimals=0", "label=tab:size", "math=true"]
    page = reported(tmp_path, *layout, *look, r"names.delta=$\delta$", r"caption=At $\alpha$, 5%")
    source = (tmp_path / "tables/p_value_reject0.05.tex").read_text()
    assert r"\caption{At $\alpha$, 5\%}\label{tab:size}" in source
    assert r"$\delta$ & $n$ = 20 & $n$ = 80" in source
    assert r"$0.5$ & $40$ & $60$" in source
    assert "At α, 5%" in page.text
    assert "p_value_reject0.05.tex" in capsys.readouterr().err


def test_names_are_read_as_they_are_typed(rejections, reported, tmp_path):
    rejections.to_parquet(tmp_path / "summary.parquet")
    typed = r"names={delta: ${\delta}_{1,2}$, t:'Größe, t', sign:Sign (exact),reject0.05:Rate}"
    reported(tmp_path, typed, "math=true", "plots=[]")
    source = (tmp_path / "tables/p_value_reject0.05.tex").read_text(encoding="utf-8")
    assert r"$n$ & ${\delta}_{1,2}$ & Größe, t & Sign (exact)" in source
    assert r"\caption{Rate." in source


def test_the_overview_keeps_size_from_power(rejections, read_page, tmp_path):
    write_report(rejections, tmp_path, plots=[], decimals=3)
    assert pd.read_csv(tmp_path / "tables/size.csv").iloc[0, 1] == 0.055
    assert "power.csv" not in names(tmp_path / "tables")
    score = rejections.drop(columns=["null", "reject0.05"]).assign(parameter="reject")
    page = write_report(score, tmp_path, plots=[], tables="csv")
    assert names(tmp_path / "tables") == {"reject_mean.csv"}
    assert "not averaged over cells" in read_page(page.read_text()).text


def test_the_studys_parameters_come_first_and_otherwise_thresholds(summary, tmp_path):
    listed = ["forecast", "const_0", "const_1", "phi1_0", "phi2_0", "order", "delay", "threshold1"]
    one = summary[summary["cell"] == "c0"]
    whole = pd.concat(one.assign(parameter=name) for name in listed)

    def sections(**keys):
        write_report(whole, tmp_path, plots=[], tables="csv", **keys)
        return {
            name.removesuffix("_all.csv") for name in names(tmp_path / "tables") if "_all" in name
        }

    assert sections() == {"threshold1", "phi1_0", "order", "delay", "forecast", "const_0"}
    assert sections(manifests=[{"config": {"parameters": ["const_1", "gone"]}}]) == {"const_1"}


def test_flags_notices_odd_factors_and_times_reach_the_page(summary, reported, tmp_path):
    rows = summary.rename(columns={"n": "design.mean", "sd": "coef[1][0]", "<b>": "noise.df"})
    rows = rows.assign(dominated=rows.index == 0, matched="truth", notice="<i>Mind</i> this.")
    rows.to_parquet(tmp_path / "summary.parquet")
    spent = rows[["cell", "estimator"]].assign(replicates=60, cpu_seconds=0.15)
    spent.to_parquet(tmp_path / "timings.parquet")
    page = reported(tmp_path, "rows=[mean,'coef[1][0]']", "columns=noise.df", "plots=[]")
    assert all(text in page.text for text in ("<i>Mind</i> this.", "flatters", "†"))
    assert pd.read_csv(tmp_path / "tables/mu_bias.csv").columns[0] == "design.mean"
    wild = pd.read_csv(tmp_path / "tables/mu_dominated.csv")
    assert wild["Trimmed MSE"].tolist() == pytest.approx([rows["trimmed_mse"][0]], rel=0.1)
    assert pd.read_csv(tmp_path / "tables/cpu_time.csv")["a_b & 5%"].tolist() == [2.5] * 12


def test_figures_are_the_same_on_two_cores(orders, tmp_path):
    keys = {"plots": ["selection", "lollipop"], "tables": [], "figures": ["pdf"]}
    one, two = (write_report(orders, tmp_path / str(n), n_jobs=n, **keys) for n in (1, 2))
    assert one.read_bytes() == two.read_bytes()
    for path in (tmp_path / "1/figures").iterdir():
        assert path.read_bytes() == (tmp_path / "2/figures" / path.name).read_bytes()


def test_a_folder_of_format_1_reports(reported, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "fixtures/format_1", tmp_path / "old")
    assert "Bias" in reported(tmp_path / "old", "plots=[lollipop]").text


def test_a_name_that_names_nothing_is_pointed_out(summary, tmp_path):
    with pytest.warns(simstudy.notices.SimstudyWarning, match="called nu"):
        write_report(summary, tmp_path, plots=[], measures="bias", names={"nu": "Slope"})


def test_a_folder_without_results_is_refused(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 1
    assert "not the folder of a run" in capsys.readouterr().err
