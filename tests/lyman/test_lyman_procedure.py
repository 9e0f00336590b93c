"""The as-printed procedure against the appendix's own R code, in its plain and its fast form."""

import json
from pathlib import Path

import numpy as np
import pytest

from simstudy.errors import SettingError
from simstudy.experiments.lyman import appendix, tiles
from simstudy.experiments.lyman.estimators import (
    METHODS,
    PrintedMethod,
    TabulatedMethod,
    fit_batch,
    named_parameters,
    shared_start,
)
from simstudy.experiments.lyman.process import PrintedMCWM
from simstudy.models.common.jit import kernel
from simstudy.models.compiler import steering
from simstudy.protocols import Batch, Status
from simstudy.streams import Streams

HERE = Path(__file__).parent
CASES = json.loads((HERE / "appendix_outputs.json").read_text())["cases"]

SETTINGS = [
    {"n": 50, "phi_0": [0.9], "phi_1": [-0.9]},
    {"n": 100, "phi_0": [-0.5], "phi_1": [0.9, -0.9], "beta_0": [1.7, 1.7, 2.55]},
    {"n": 50, "phi_0": [0.2, 0.5], "phi_1": [0.2], "beta_1": [0.85, 0.85, 1.28]},
    {"n": 50, "phi_0": [-0.9, -0.9], "phi_1": [0.5, -0.2]},
]


def streams(start, stop):
    return Streams(("lyman",), start, stop)


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-8)


def case_batch(case):
    x, y, k = (np.array([case[name][:-1]]) for name in "xyk")
    known = {"orders": case["orders"], "centres": [case["kmeans_centers"]]}
    return Batch(x, exog=y, states=k, known=known)


def our_name(name):
    """The appendix puts the state first: phi10 is state 1's intercept."""
    if name.startswith("sigma"):
        return f"sigma2_{name[-1]}"
    return f"{name[:-2]}{name[-1]}_{name[-2]}"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_labels_and_adjustment_equal_the_r_code(case):
    data = shared_start(case_batch(case)).data
    assert data.labels[0].tolist() == case["labels"]
    close(data.z[0], case["adjust"]["x"])
    close(data.decay[0], case["adjust"]["delta"])
    close(data.gap[0], abs(case["adjust"]["shock"][0]))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_methods_equal_the_r_code(case, method):
    fitted, expected = fit_batch(case_batch(case), method), case["methods"][method]
    ours = named_parameters(fitted.table[:, 0], case["orders"], method)
    theirs = {our_name(name): value for name, value in expected["estimates"].items()}
    assert ours == pytest.approx(theirs, abs=1e-8)
    assert fitted.groups[0].tolist() == expected["group"]
    close(fitted.forecast[0], expected["prediction"])
    close(fitted.next_state[0], expected["predicted_state"])
    close(fitted.misclassification[0], expected["misclassification"])
    if method in ("em", "clust"):
        close(fitted.table[tiles.ITERATIONS, 0], expected["iterations"])
        close(fitted.table[tiles.OBJECTIVE, 0], expected["objective"])
    if method == "clust":
        close(fitted.table[tiles.WEIGHT, 0], expected["weight1"])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_the_plain_form_equals_the_r_code(case):
    x, y, k = (np.array(case[name]) for name in "xyk")
    data = appendix.DataSet(x[:-1], y[:-1], k[:-1], np.array(case["kmeans_centers"]), x[-1])
    for method, found in appendix.fit_all(data, case["orders"]).items():
        theirs = case["methods"][method]
        expected = {our_name(name): value for name, value in theirs["estimates"].items()}
        expected |= {
            key: theirs[key] for key in ("misclassification", "iterations") if key in theirs
        }
        assert found == pytest.approx({**expected, "forecast": theirs["prediction"]}, abs=1e-8)


def plain_data(process, count):
    beta, phi = (process.beta_0, process.beta_1), (process.phi_0, process.phi_1)
    return [appendix.simulate(rng, process.n, beta, phi) for rng in streams(0, count)]


@pytest.mark.parametrize("settings", SETTINGS)
def test_the_fast_form_equals_the_plain_one(settings):
    process, count = PrintedMCWM(**settings), 50
    batch = process.simulate(streams(0, count))
    ours = {m: PrintedMethod(m).estimate(batch, streams(0, count)).values for m in METHODS}
    for r, data in enumerate(plain_data(process, count)):
        close([*batch.y[r], batch.truth["forecast"][r]], [*data.x, data.held_out])
        assert batch.states[r].tolist() == data.k.tolist()
        for method, expected in appendix.fit_all(data, batch.known["orders"]).items():
            found = {name: ours[method][name][r] for name in expected}
            assert found == pytest.approx(expected, rel=1e-7, abs=1e-8, nan_ok=True), (r, method)


def tabulated_errors(fit, truth):
    """The errors of A.1; a mislabelled fit's gain their own truth less the other state's."""
    fit = {**fit, "phi2_1": fit.get("phi2_0", np.nan)}
    errors = {name: fit[name] - truth[name] for name in fit if name in truth and "_" in name}
    if fit["misclassification"] > 0.5:
        for name in errors:
            errors[name] += truth[name] - truth.get(f"{name[:-1]}{1 - int(name[-1])}", np.nan)
    return {name: error for name, error in errors.items() if not np.isnan(error)}


@pytest.mark.parametrize("settings", SETTINGS)
def test_the_tables_score_unflipped_fits_against_the_other_state(settings):
    process, count = PrintedMCWM(**settings), 20
    batch = process.simulate(streams(0, count))
    ours = {m: TabulatedMethod(m).estimate(batch, streams(0, count)).values for m in METHODS}
    assert 0 < ours["ls"]["mislabelled"].sum() < count
    for r, data in enumerate(plain_data(process, count)):
        for method, fit in appendix.fit_all(data, batch.known["orders"], flip=False).items():
            row = {name: column[r] for name, column in ours[method].items()}
            errors = {
                name: value - row.get(f"{name}_truth", batch.truth[name])
                for name, value in row.items()
                if name[-1].isdigit() and not np.isnan(value)
            }
            assert errors == pytest.approx(tabulated_errors(fit, batch.truth), rel=1e-7, abs=1e-8)
            rate = fit["misclassification"]
            close(
                [row["misclassification"], row["forecast"]], [min(rate, 1 - rate), fit["forecast"]]
            )


@pytest.mark.parametrize("kind", [PrintedMethod, TabulatedMethod])
@pytest.mark.parametrize("method", METHODS)
def test_a_replicate_is_the_same_bit_for_bit_in_any_batch(kind, method):
    def run(start, stop):
        batch = PrintedMCWM(**SETTINGS[3]).simulate(streams(start, stop))
        values = kind(method).estimate(batch, streams(start, stop)).values
        return np.column_stack(list(values.values()))

    ranges = [(r, r + 1) for r in range(4)] + [(4, 21), (21, 100)]
    np.testing.assert_array_equal(np.vstack([run(*each) for each in ranges]), run(0, 100))


@pytest.mark.parametrize("step", [1, -1])
def test_a_method_does_not_depend_on_those_run_before_it(step):
    process, own = PrintedMCWM(**SETTINGS[1]), streams(0, 20)
    estimators = [kind(method) for kind in (PrintedMethod, TabulatedMethod) for method in METHODS]
    batch = process.simulate(own)
    for estimator in estimators[::step]:
        alone = estimator.estimate(process.simulate(own), own)
        np.testing.assert_equal(estimator.estimate(batch, own).values, alone.values)


@pytest.mark.parametrize("kind", [PrintedMethod, TabulatedMethod])
@pytest.mark.parametrize("method", METHODS)
def test_a_singular_fit_is_a_counted_failure_that_spares_its_neighbours(kind, method):
    batch = PrintedMCWM().simulate(streams(0, 3))
    batch.y[1, 20] = batch.known["centres"][1, 1] = 1e3  # A cluster of one point.
    status = kind(method).estimate(batch, streams(0, 3)).status
    assert status.tolist() == [Status.OK, Status.SINGULAR, Status.OK]


def test_bad_settings_and_other_processes_are_refused():
    with pytest.raises(SettingError, match="process=lyman_mcwm"):
        PrintedMethod("ls").estimate(Batch(np.zeros((2, 50))), streams(0, 2))
    with pytest.raises(SettingError, match="one or two"):
        PrintedMCWM(phi_0=[0.1, 0.1, 0.1])
    with pytest.raises(SettingError, match="stationary"):
        PrintedMCWM(phi_1=[0.5, 0.5])
    with pytest.raises(SettingError, match="method='ml'"):
        PrintedMethod("ml")


def test_vector_functions_are_accurate():
    @kernel(cache=False)
    def apply(x, chance, positive, logarithm):
        for row in range(len(x)):
            steering.store(chance, row, steering.logistic(steering.load(x, row))[0])
            steering.store(logarithm, row, steering.log(steering.load(positive, row)))

    x = np.linspace(-290, 290, 1000 * steering.WIDTH).reshape(-1, steering.WIDTH)
    positive = np.exp(np.sign(x) * (x / 11.2) ** 2)
    x[0, 0] = positive[0, 0] = np.nan
    chance, logarithm = np.empty_like(x), np.empty_like(x)
    apply(x, chance, positive, logarithm)
    np.testing.assert_allclose(chance, 1 / (1 + np.exp(-x)), rtol=2e-14)
    np.testing.assert_allclose(logarithm, np.log(positive), rtol=1e-15)
