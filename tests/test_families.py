"""What every family in conf/model and conf/process has in common."""

import inspect
import json
from dataclasses import fields
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import yaml

from simstudy import DataError, SettingError, Status, Streams, models
from simstudy.cli.config import options
from simstudy.models import Fit, Forecast, ar, breaks, evaluate, threshold
from simstudy.models.common.process import SeriesProcess

Y = threshold.simulate(1, 160, coef=[[1.0, 0.5], [-1.0, -0.3]], thresholds=0.0)
X = np.random.default_rng(2).normal(size=163)


def configured(group, name):
    settings = yaml.safe_load(options(group)[name].read_text())
    package, _, target = settings.pop("_target_").rpartition(".")
    package = import_module(package)
    return package, getattr(package, target), settings


@pytest.fixture(scope="module", params=options("model"))
def family(request):
    return configured("model", request.param)


@pytest.fixture(scope="module")
def fitted(family):
    return family[1](Y)


def test_the_config_lists_the_defaults_of_fit(family):
    _, fit, settings = family
    first, *keywords = inspect.signature(fit).parameters.values()
    assert first.name == "y"
    assert all(each.kind is each.KEYWORD_ONLY for each in keywords)
    defaults = {each.name: each.default for each in keywords}
    assert settings.items() <= defaults.items()
    assert defaults.keys() - settings.keys() <= {"exog", "rng", "start"}
    assert (defaults.get("exog"), defaults.get("rng", 0)) == (None, 0)


def test_a_fit_has_the_common_fields(family, fitted):
    assert isinstance(fitted, Fit)
    assert type(fitted).__name__ in family[0].__all__
    assert fitted.n == len(Y)
    np.testing.assert_array_equal(fitted.y, Y)
    assert isinstance(fitted.status, Status)
    assert fitted.se.keys() <= fitted.params.keys() <= fitted.estimates().keys()
    assert np.isfinite([*fitted.params.values(), *fitted.se.values(), *fitted.residuals]).all()
    assert 0 < len(fitted.residuals) <= len(Y)
    assert fitted.states is None or fitted.states.shape == fitted.residuals.shape
    assert all(isinstance(note, str) for note in fitted.notes)
    assert all(isinstance(test, models.TestResult) for test in fitted.tests())
    assert (
        json.loads(json.dumps(fitted.details(), allow_nan=False)).keys() == fitted.details().keys()
    )


def test_a_pandas_series_gives_the_same_fit(family, fitted):
    dated = pd.Series(Y, pd.date_range("2000-01-01", periods=len(Y), freq="MS"))
    assert family[1](dated).params == fitted.params


def test_forecasts(fitted):
    ahead = fitted.forecast(3, level=0.9, rng=1, exog=None)
    assert isinstance(ahead, Forecast)
    assert ahead.level == 0.9
    assert np.shape(ahead[:4]) == (4, 3)
    assert ((ahead.lower < ahead.mean) & (ahead.mean < ahead.upper) & (ahead.se > 0)).all()
    np.testing.assert_array_equal(fitted.forecast(3, level=0.9, rng=1)[:4], ahead[:4])
    assert (fitted.forecast(3, level=0.5, rng=1).upper < ahead.upper).all()
    for name, value in (("steps", 0), ("level", 1), ("exog", [0.0])):
        with pytest.raises(SettingError, match=name):
            fitted.forecast(**{name: value})


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.r_[Y[:9], np.nan, Y[10:]], "position 10"),
        (np.ones(160), "constant"),
        (Y[:1], "too few points"),
        (Y * 1e200, "must be between|rescale"),
    ],
    ids=["nan", "constant", "short", "huge"],
)
def test_bad_series_are_refused(family, y, message):
    with pytest.raises(DataError, match=message):
        family[1](y)


@pytest.mark.parametrize("name", ["arma", "breaks", "markov", "mcwm", "setar", "star"])
def test_inputs_have_a_row_for_each_point_and_each_step(name):
    _, fit, settings = configured("model", name)
    small = {key: 1 for key in ("p", "q") if key in settings}
    model = fit(Y, exog=X[:160], **small)
    assert model.forecast(3, exog=X[160:]).mean.shape == (3,)
    for future in (X, [np.nan] * 3, np.ones((3, 2))):
        with pytest.raises(DataError, match="one row a step"):
            model.forecast(3, exog=future)
    with pytest.raises(DataError, match="each of the 160 points"):
        fit(Y, exog=X)
    with pytest.raises(DataError, match="row 160"):
        fit(Y, exog=np.r_[X[:159], np.nan])


def test_a_forecast_of_breaks_uses_the_future_inputs():
    y = 3 * X[:160] + breaks.simulate(0, 160, levels=[0, 5], sigma=0.01)
    ahead = breaks.fit(y, exog=X[:160], n_breaks=1).forecast(3, exog=X[160:])
    np.testing.assert_allclose(ahead.mean, 5 + 3 * X[160:], atol=0.01)


def test_evaluate_is_public():
    assert evaluate(ar.fit, Y, test=5, p=1).count.tolist() == [5]


@pytest.mark.parametrize("name", [name for name in options("process") if "lyman" not in name])
def test_a_process_gives_one_sample_as_it_gives_a_batch(name):
    package, build, settings = configured("process", name)
    assert issubclass(build, SeriesProcess)
    process, streams = build(**{**settings, "n": 40}), Streams((name,), 0, 2)
    batch, sample = process.simulate(streams), process.sample(next(iter(streams)))
    assert batch.y.shape == (2, 40)
    np.testing.assert_array_equal(sample.y, batch.y[0])
    assert sample.truth
    assert all(batch.truth[key] == value for key, value in sample.truth.items())
    # `simulate` is for a family's main process.
    if name not in ("mixture_ar", "piecewise_arma", "uniform_mixture"):
        keys = {each.name for each in fields(build)} - {"n"}
        keys &= inspect.signature(package.simulate).parameters.keys()
        y = package.simulate(7, 40, **{key: getattr(process, key) for key in keys})
        np.testing.assert_array_equal(y, process.sample(7).y)
