import numpy as np
import pandas as pd
import pytest

from simstudy.cli.main import main

RNG = np.random.default_rng(2)
FRAME = pd.MultiIndex.from_product(
    [[20, 100], range(1, 31), ["[/b] old", "NA"]], names=["n", "rep", "method"]
).to_frame(index=False)
FRAME["b"] = (np.repeat(RNG.normal(1, 0.3, 60), 2) + RNG.normal(0, 0.1, 120)).round(4)
FRAME["se"] = RNG.uniform(0.2, 0.4, 120).round(4)
KEYS = ("estimate=b", "se=se", "truth=1", "method=method", "by=n")


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, *arguments, fails=False, encoding="utf-8"):
        (tmp_path / "in.csv").write_text(text, encoding=encoding)
        code = main(["summarize", str(tmp_path / "in.csv"), f"out={tmp_path}/o", *arguments])
        shown = capsys.readouterr()
        assert bool(code) == fails, shown.err
        return shown.err if fails else (pd.read_parquet(tmp_path / "o/summary.parquet"), shown)

    return run


def test_rsimsum_s_example(shared, run):
    text = (shared / "data/rsimsum_MIsim.csv").read_text()
    summary = run(text, "estimate=b", "se=se", "truth=0.5", "method=method")[0]
    summary = summary.set_index("estimator")
    names = {"nsim": "n_ok", "thetamean": "mean", "thetamedian": "median"}
    expected = pd.read_csv(shared / "reference/framework/MIsim_expected.csv")
    for method, stat, value, mcse in expected.itertuples(index=False):
        assert summary.loc[method, names.get(stat, stat)] == pytest.approx(value, abs=1e-10)
        if not np.isnan(mcse):
            assert summary.loc[method, f"{stat}_mcse"] == pytest.approx(mcse, abs=1e-6)


def test_measures_by_scenario_with_names_as_text(run):
    summary, shown = run(FRAME.to_csv(index=False), *KEYS)
    biases = FRAME.groupby(["n", "method"])["b"].mean() - 1
    np.testing.assert_allclose(summary.set_index(["n", "estimator"])["bias"][biases.index], biases)
    assert "[/b] old" in shown.out


def test_a_shuffled_european_file_gives_the_same_summary(run):
    clean = run(FRAME.to_csv(index=False), *KEYS)[0]
    other = FRAME.sample(frac=1, random_state=1).rename(columns={"se": "SE", "rep": "Rep"})
    text = "Résultats\n\n" + other.to_csv(index=False, sep=";", decimal=",")
    pd.testing.assert_frame_equal(run(text, *KEYS, encoding="cp1252")[0], clean)


def test_a_missing_estimate_is_a_counted_failure(run):
    summary, shown = run(FRAME.assign(b=FRAME["b"].mask(FRAME.index == 3)).to_csv(), *KEYS)
    assert summary["n_failed"].sum() == 1
    assert "line 5" in shown.err
    assert "NA failed in 1 replicate" in shown.out


def test_pooled_scenarios_are_pointed_out(run):
    assert "'rep' repeats" in run(FRAME.to_csv(index=False), *KEYS[:-1])[1].err


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        ({}, (), "estimate=: one of n, rep, method, b, se"),
        ({}, ("estimate=beta",), "estimate='beta'"),
        ({}, ("estimate=b", "truth=0,5"), "truth='0,5'"),
        ({}, (*KEYS, "reference=new"), "reference='new'"),
        ({"b": "oops"}, KEYS, "line 9: 'oops'"),
        ({"method": "N\ufffd"}, KEYS, "line 9: 'N\ufffd' in column 'method' is damaged"),
        ({"method": ""}, KEYS, "line 9: the empty cell in column 'method'"),
    ],
)
def test_a_mistake_is_named(run, change, arguments, message):
    frame = FRAME.astype(object)
    for column, value in change.items():
        frame.loc[7, column] = value
    assert message in run(frame.to_csv(index=False), *arguments, fails=True)
