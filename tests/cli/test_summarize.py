import json
import re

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


GOOD = "".join(f"0.{at}5,0.1{at}\n" for at in range(8))
ONE = "".join(f"0.{at}5\n" for at in range(8))
NAMED = "".join(f"{name},0.{at}5,0.1\n" for at, name in enumerate(["CC", "MI T"] * 4))


@pytest.mark.parametrize(
    ("text", "failed", "line"),
    [
        (f"b,se\n{GOOD},\n{GOOD}", 1, 10),
        (f"b,se\n,\n,\n{GOOD}{GOOD}", 2, 2),
        (f"b,se\n{GOOD}{GOOD},\n", 1, 18),
        (f"b,se\n{GOOD}\n{GOOD}", 0, 10),
        (f"b\n\n{ONE}\n{ONE}", 2, 2),
        (f"b\n{ONE}{ONE}\n", 0, 18),
        (f"method,b,se\nCC,,\nMI T,,\n{NAMED}{NAMED}", 2, 2),
        (f"method,b,se\nrare,,\n{NAMED}{NAMED}", 1, 2),
        (f"method,b,se\n{NAMED}{NAMED}CC,,\nMI T,,\n", 2, 18),
        (f"method,b,se\n,,\n{NAMED},,\n{NAMED},,\n", 0, 2),
        ("rep,b\n,\n" + "".join(f"{at},0.{at}\n" for at in range(16)), 0, 2),
    ],
    ids=range(11),
)
def test_a_row_without_values_is_a_failure_or_a_noted_blank(run, text, failed, line):
    summary, shown = run(text, "estimate=b", *["method=method"] * text.startswith("method"))
    assert (summary["n_ok"].sum(), summary["n_failed"].sum()) == (16, failed)
    assert f"the first at line {line}." in shown.err


def test_failed_first_rows_keep_the_methods_paired(run):
    frame = FRAME.assign(b=FRAME["b"].mask(FRAME.index == 0), se=FRAME["se"].mask(FRAME.index == 0))
    keys = ("estimate=b", "method=method", "truth=1")
    by_number = run(frame[:60].to_csv(index=False), *keys)[0]
    by_order = run(frame[:60][["method", "b", "se"]].to_csv(index=False), *keys)[0]
    pd.testing.assert_frame_equal(by_order, by_number)


def test_the_level_is_recorded_and_the_folder_is_no_run(run, tmp_path, capsys):
    for level in (0.9, 0.8):
        run(FRAME.to_csv(index=False), *KEYS, f"level={level}", "trim=0.2")
    path = tmp_path / "o/manifest.json"
    config = json.loads(path.read_text())["config"]
    assert (config["level"], config["trim"]) == (0.8, 0.2)
    assert main(["merge", str(tmp_path / "o")])
    assert "made elsewhere" in capsys.readouterr().err
    path.write_text('{"format_version": 1, "components": {}}')
    assert "does not hold a run" in run(FRAME.to_csv(index=False), *KEYS, fails=True)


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


NUMBERED = "".join(f"{at},0.{at}5\n" for at in range(1, 13))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"rep,b\n{NUMBERED}keskiarvo,0.4\n", "line 14.*last_line=13"),
        (f"rep,b\n{NUMBERED},0.4\n", "line 14.*last_line=13"),
        (f"rep,b\n{NUMBERED}Mean,0.4\n{NUMBERED}", "line 14"),
        (f"rep,b\ntrue,0.5\n{NUMBERED}", "line 2.*first_line=3"),
        (f"rep,b\n{NUMBERED}13,-999\n", "line 14.*missing=-999"),
    ],
    ids=range(5),
)
def test_a_row_that_is_no_replicate_is_refused(run, text, message):
    assert re.search(message, run(text, "estimate=b", fails=True))


def test_rows_of_statistics_are_left_out_but_a_method_may_be_the_mean(run):
    assert run(f"rep,b\n{NUMBERED}Mean,0.4\nSD,0.3\n", "estimate=b")[0]["n_ok"].tolist() == [12]
    summary = run("m,b\n" + "mean,0.5\nmedian,0.7\n" * 3, "estimate=b", "method=m")[0]
    assert summary["n_ok"].tolist() == [3, 3]


def test_spaces_that_nobody_sees_make_no_new_method(run):
    labels = ["a b", "a\u00a0b", "a  b", "a b\u200b"]
    text = "m,b\n" + "".join(f"{label},0.{at}\n" for at, label in enumerate(labels))
    assert run(text, "estimate=b", "method=m")[0]["n_ok"].tolist() == [4]


def test_open_and_absent_limits_keep_their_estimates(run):
    text = "b,lo,hi\n0.4,-Inf,0.6\n0.5,0.1,Inf\n0.9,0.8,Inf\n0.2,,\n"
    row = run(text, "estimate=b", "lower=lo", "upper=hi", "truth=0.5")[0].iloc[0]
    assert (row["n_ok"], row["n_interval"], row["cover"]) == (4, 3, pytest.approx(2 / 3))


def test_where_quantiles_and_alpha(run):
    frame = FRAME.rename(columns={"se": "p_value", "method": "mean"})
    keys = ("estimate=p_value", "where=n:20", "by=mean", "quantiles=[0.5]", "alpha=0.3")
    summary, shown = run(frame.to_csv(index=False), *keys)
    own = frame.query("n == 20 and mean == 'NA'")["p_value"]
    row = summary.set_index("design.mean").loc["NA"]
    assert (row["q0.5"], row["reject0.3"]) == pytest.approx((own.median(), (own <= 0.3).mean()))
    assert "0.3" in shown.out
