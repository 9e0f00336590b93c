"""What every family in conf/model and conf/process has in common."""

import inspect
import json
from dataclasses import fields
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import yaml

import simstudy
from simstudy import Batch, DataError, FitError, SettingError, Status, Streams, models
from simstudy.cli.config import options
from simstudy.models import Fit, Forecast, ar, arma, breaks, evaluate, markov, threshold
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


#: Small searches in which every size that a family can select is left open.
OPEN = {
    "ar": {"max_p": 3},
    "arma": {"max_p": 1, "max_q": 1},
    "bpbf": {"max_p": 1, "max_q": 0, "max_breaks": 1, "components": 0},
    "breaks": {"max_breaks": 2},
    "markov": {"regimes": None, "max_regimes": 2, "max_p": 1, "restarts": 1},
    "mcwm": {"max_p": 1, "restarts": 1},
    "mixture": {"max_components": 3, "restarts": 1},
    "regime_count": {"max_p": 2, "draws": 0, "max_markov": 0},
    "setar": {"regimes": None, "max_p": 2, "max_regimes": 2},
    "star": {"regimes": None, "max_p": 1, "max_regimes": 2},
}


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic"])
@pytest.mark.parametrize("name", options("model"))
def test_every_family_selects_in_the_same_way(name, criterion):
    fit = partial(configured("model", name)[1], Y, **OPEN[name], criterion=criterion)
    chosen = fit()
    ranking = chosen.ranking
    assert ranking.criterion == ("bic" if name == "bpbf" else criterion)
    table = ranking.table()
    assert len(table) > 1
    assert table[ranking.criterion].is_monotonic_increasing
    (row,) = table.index[table.chosen]
    assert ranking.models[row] is ranking.best
    assert all(table.passed_over[:row]), "a better score needs a reason"
    if name != "bpbf":  # whose segments each have a BIC of their own
        k, n = table.n_params, table.points
        assert n.nunique() == 1
        penalty = {"aic": 2 * k, "aicc": 2 * k * n / (n - k - 1), "bic": k * np.log(n)}[criterion]
        np.testing.assert_allclose(table[criterion], penalty - 2 * table.loglik, rtol=1e-12)
    again = fit(**ranking.best.settings)
    assert again.model == chosen.model
    assert again.ranking is None


def test_an_unknown_criterion_is_refused(family):
    with pytest.raises(SettingError, match="one of aic, aicc, bic"):
        family[1](Y, criterion="hqic")


def test_select_gives_the_ranking_of_the_fit():
    assert models.select(ar.fit, Y, max_p=3) == ar.fit(Y, max_p=3).ranking
    with pytest.raises(SettingError, match="only one model"):
        models.select(ar.fit, Y, p=1)
    with pytest.raises(SettingError, match="function fit"):
        models.select(ar, Y)


def test_a_ranking_says_why_a_better_score_lost():
    overdifferenced = np.diff(X)
    ranking = models.select(arma.fit, overdifferenced, max_p=1, max_q=1)
    assert ranking.models[0].settings == {"p": 0, "q": 1}
    assert ranking.models[0].passed_over == "an MA root is on the unit circle"
    assert ranking.best.settings["q"] == 0


@pytest.mark.parametrize("orders", [{"p": 0, "q": 0}, {"max_p": 1, "max_q": 0}])
def test_a_choice_of_drift_is_ranked_too(orders):
    fit = arma.fit(np.cumsum(X + 1), d=None, **orders)
    assert fit.ranking.best.settings == {"p": 0, "q": 0, "mean": True}
    assert fit.ranking.best.score == pytest.approx(fit.bic)
    assert set(fit.ranking.table()["mean"]) == {False, True}


def test_markov_takes_its_method_as_the_other_families_do():
    y = markov.simulate(1, 200, transition=0.9, mean=[0, 4])
    selected = markov.fit(y, method="viterbi", max_p=1)
    assert selected.ranking.best.settings == {"regimes": 2, "p": 0}
    assert selected.params == markov.fit_by(y, "viterbi").params
    for name, value in {"form": "intercept", "exog": X, "restarts": 3, "ridge": 0}.items():
        with pytest.raises(SettingError, match=f"{name}=.*method=viterbi"):
            markov.fit(y, method="viterbi", p=0, **{name: value})


def packaged_estimator(name):
    (settings,) = yaml.safe_load(options("estimator")[name].read_text()).values()
    package, _, target = settings.pop("_target_").rpartition(".")
    return getattr(import_module(package), target), settings


@pytest.mark.parametrize(
    "name",
    [name for name, path in options("estimator").items() if "simstudy.models." in path.read_text()],
)
def test_a_packaged_estimator_is_a_function_of_one_series(name):
    estimator, settings = packaged_estimator(name)
    assert inspect.isfunction(estimator)
    assert estimator.__name__.islower()
    inspect.signature(estimator).bind(Y, **settings)


def test_every_batched_estimator_has_a_function(family):
    public = [getattr(family[0], name) for name in family[0].__all__]
    classes = {each for each in public if hasattr(each, "estimate")}
    assert classes == {each.batched for each in public if hasattr(each, "batched")}


def test_an_estimator_gives_one_series_what_it_gives_a_batch():
    dated = pd.Series(Y, pd.date_range("2000-01-01", periods=len(Y), freq="MS"))[::-1]
    alone = arma.least_squares(dated, p=1, q=0, exog=dated * 0 + X[159::-1])
    batch = Batch(Y[None], exog=X[None, :160])
    found = arma.LeastSquares(p=1, q=0).estimate(batch, Streams((0,), 0, 1))
    assert "beta1" in found.values
    assert {name: alone[name] for name in found.values} == {
        k: v[0] for k, v in found.values.items()
    }
    assert "mean" not in ar.least_squares(1.05 ** np.arange(160) + Y, p=1)
    assert "phi3" in ar.burg(Y, known={"p": 3})
    with pytest.raises(FitError, match="too few points"):
        ar.least_squares(Y[:4], p=2)
    with pytest.raises(TypeError, match="exog"):
        ar.least_squares(Y, exog=X[:160])


def test_either_name_of_an_estimator_extends_the_same_run(tmp_path):
    def run(estimator, replicates, out):
        study = simstudy.Study(
            process=ar.AR, estimators={"ls": estimator}, design={"n": [30]}, replicates=replicates
        )
        return simstudy.run(study, tmp_path / out, isolate=False, n_jobs=1)

    run({"_target_": "simstudy.models.ar.LeastSquares", "p": 2}, 4, "extended")
    extended = run({"_target_": "simstudy.models.ar.least_squares", "p": 2}, 8, "extended")
    pd.testing.assert_frame_equal(extended, run(ar.LeastSquares(p=2), 8, "class"))
    pd.testing.assert_frame_equal(extended, run(partial(ar.least_squares, p=2), 8, "partial"))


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
        (np.r_[Y[:9], -np.inf, Y[10:]], "position 10"),
        (np.ones(160), "constant"),
        (Y[:1], "too few points"),
        (Y * 1e200, "must be between|rescale"),
    ],
    ids=["nan", "infinite", "constant", "short", "huge"],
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


def test_comparing_forecasts_of_different_series_gives_notice():
    levels, logarithms = (evaluate(ar.fit, y, test=9, p=1) for y in (np.exp(Y), Y))
    with pytest.warns(simstudy.SimstudyWarning, match="same units"):
        levels.compare(logarithms)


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
