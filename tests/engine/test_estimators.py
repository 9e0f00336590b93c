"""What the engine makes of whatever a user's functions return, raise or warn."""

import json

import numpy as np
import pytest
import toy

import simstudy
from simstudy import Sample, notices, run


def one_cell(estimators, **changes):
    return toy.study(**{"estimators": estimators, "design": {}, "replicates": 300} | changes)


def test_failures_and_warnings_are_counted_by_reason(tmp_path):
    estimators = {
        "first": lambda y: {"value": y[0]},
        "raises": toy.raises,
        "warns": toy.warns,
        "nan": toy.gives_nan,
        "batch": toy.BatchMean(fussy=True),
    }
    summary = run(one_cell(estimators), tmp_path).set_index("estimator")
    table = simstudy.load_replicates(tmp_path)
    bad = table.loc[table["value"] > 1.28, "replicate"].tolist()
    assert 15 < len(bad) < 50
    for name, reason in [
        ("raises", "ArithmeticError: first value # is too large"),
        ("nan", "non-finite mu"),
        ("batch", "ArithmeticError: too large"),
    ]:
        assert json.loads(summary.loc[name, "failures"]) == {reason: len(bad)}
        assert summary.loc[name, ["n_ok", "n_failed"]].tolist() == [300 - len(bad), len(bad)]
        assert table.query("estimator == @name and status != 'ok'")["replicate"].tolist() == bad
    assert json.loads(summary.loc["warns", "warnings"]) == {"UserWarning: large start": len(bad)}
    assert summary.loc["warns", ["n_ok", "n_warned"]].tolist() == [300, len(bad)]
    assert summary.loc["raises", "bias"] == summary.loc["batch", "bias"]


def test_a_notice_inside_a_replicate_is_its_warning_also_under_the_command():
    with notices.shown_by(print):
        summary = run(one_cell({"e": lambda y: notices.notify("odd") or y[0]}, replicates=3))
    assert summary["n_warned"].item() == 3


def test_a_failing_process_fails_that_replicate_for_everyone():
    def fragile(rng):
        y, truth = toy.normal(rng)
        return y + 0 * toy.raises(y), truth

    failed = run(one_cell({"m": toy.mean, "b": toy.BatchMean()}, process=fragile))
    expected = run(one_cell({"r": toy.raises}))
    assert failed["n_failed"].tolist() == 2 * expected["n_failed"].tolist()
    assert failed["failures"][0].startswith('{"process: ArithmeticError')


@pytest.mark.parametrize(
    ("result", "reason"),
    [
        (None, "no estimate returned"),
        ({"mu": "high"}, "mu must be a number"),
        ({"mu": np.ma.masked}, "non-finite mu"),
        ({"mu": 1, "status": False}, "not converged"),
        ({"mu": 1, "status": 4}, "status 4"),
        ({"mu": 1, "mu_se": np.inf}, "non-finite mu_se"),
        ({"mu": 1, "status": simstudy.Status.OUT_OF_ITERATIONS}, "out of iterations"),
    ],
)
def test_an_estimator_that_always_fails_keeps_its_row(result, reason):
    (row,) = run(one_cell({"e": lambda y: result}, replicates=5)).to_dict("records")
    assert (row["n_ok"], row["n_failed"]) == (0, 5)
    assert reason in row["failures"]
    assert np.isnan(row["mean"])


def test_a_success_flag_and_a_one_sided_interval_are_accepted():
    result = {"mu": 1.0, "mu_lower": -np.inf, "mu_upper": 2, "status": np.True_}
    assert run(one_cell({"e": lambda y: result}))[["n_ok", "cover"]].values.tolist() == [[300, 1]]


def test_a_missing_module_stops_the_run_and_is_not_stored(tmp_path):
    with pytest.raises(simstudy.RunError, match="No module named 'absent'"):
        run(one_cell({"e": lambda y: __import__("absent")}), tmp_path)
    assert simstudy.status(tmp_path).missing_replicates == 300


def test_a_generator_of_the_codes_own_is_refused():
    own = np.random.default_rng(1)
    with pytest.raises(simstudy.SettingError, match="generator of its own"):
        one_cell({"e": lambda y: own.normal()})


def test_a_setting_cannot_be_changed_for_later_replicates():
    def grows(y, w):
        w.append(0)
        return {"length": len(w)}

    summary = run(one_cell({"e": grows}, design={"w": [[1, 2]]}))
    assert summary[["w", "mean"]].values.tolist() == [["[1, 2]", 3]]


def test_an_omitted_estimate_is_not_a_failure():
    summary = run(one_cell({"e": lambda y: {"mu": y[0], **({"extra": 1} if y[0] > 0 else {})}}))
    assert summary["n_failed"].tolist() == [0, 0]
    assert 100 < summary["n_ok"][1] < 200


def test_an_estimator_cannot_change_the_next_ones_data():
    def vandal(y):
        y[:] = 99
        return 0.0

    after = run(one_cell({"vandal": vandal, "mean": toy.mean}))
    assert after["bias"][1] == run(one_cell({"mean": toy.mean}))["bias"][0]


def test_vectors_states_and_inputs_are_passed_and_scored():
    def process(rng):
        states = rng.integers(2, size=10)
        return Sample(rng.random(10), {"b": [1, 2]}, exog=states * 1.0, states=states)

    def swapped(y, exog):
        labels = 1 - exog.astype(int)
        labels[-1] ^= 1
        return {"b": np.array([1.5, 2.0]), "b_se": [0.1, 0.1], "states": labels[2:]}

    rows = run(one_cell({"e": swapped}, process=process)).set_index("parameter")
    assert rows.loc[["b1", "b2"], "bias"].tolist() == [0.5, 0]
    assert rows.loc[["b1", "b2"], "cover"].tolist() == [0, 1]
    assert rows.loc["misclassification", "mean"] == 1 / 8


def test_code_that_uses_the_global_generator_is_reproducible_too(tmp_path):
    study = one_cell({"e": lambda y: np.random.normal()}, replicates=40)  # noqa: NPY002
    whole = run(study)
    for shard in ("1/2", "0/2"):
        run(study, tmp_path, shard=shard)
    simstudy.merge(tmp_path)
    assert simstudy.load(tmp_path).equals(whole)
    assert whole["empse"][0] > 0.5


def test_replay_gives_the_stored_numbers_and_lets_the_exception_through(tmp_path):
    run(toy.study(estimators={"resampled": toy.resampled, "raises": toy.raises}), tmp_path)
    table = simstudy.load_replicates(tmp_path)
    failed = table[table["status"] != "ok"].iloc[-1]
    own = table[table["cell"] == failed["cell"]].reset_index(drop=True)
    assert simstudy.load_replicates(tmp_path, [failed["cell"]]).equals(own)
    with pytest.raises(ArithmeticError, match="too large"):
        simstudy.replay(tmp_path, failed["cell"], failed["replicate"])
    again = simstudy.replay(tmp_path, failed["cell"][:8], failed["replicate"], "resampled")
    stored = table.set_index(["cell", "replicate", "estimator"])["mu"]
    assert (
        again.estimates["resampled"]["mu"]
        == stored[again.cell.id, failed["replicate"], "resampled"]
    )
    assert again.sample.y[0] > 1.28
    with pytest.raises(simstudy.SettingError, match="replicate=60"):
        simstudy.replay(tmp_path, 0, 60)
