"""What an estimator may return, and the notices on estimates that may be misread."""

import json
from functools import partial

import numpy as np
import pytest

import simstudy
from simstudy import Estimates, FitError, Study
from simstudy.models import ar, arma, diagnostics, markov, star, threshold
from simstudy.models.common.scores import collect
from simstudy.notices import SimstudyWarning

AR = ar.AR(120, [0.5], mean=10.0)
SETAR = threshold.TAR(n=150, coef=[[1, 0.5], [-1, -0.3]], thresholds=[0])

pytestmark = pytest.mark.filterwarnings("error::simstudy.notices.SimstudyWarning")


def rows(process, estimator, replicates=3, **settings):
    study = Study(process, {"e": estimator}, replicates=replicates, **settings)
    return simstudy.run(study, n_jobs=1).set_index("parameter")


class Constant:
    def __init__(self, values):
        self.values = values

    def estimate(self, batch, streams):
        return Estimates(self.values)


class Collected(Constant):
    def estimate(self, batch, streams):
        return collect(batch, lambda row: {**self.values, "status": simstudy.Status.OK})


def plain(y, values):
    return values


@pytest.mark.parametrize("form", [plain, Constant, Collected])
@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"phi1": 0.4, "phi1_se": "nan"}, None),
        ({"phi1": 0.4, "phi1_lower": "nan", "phi1_upper": "nan"}, None),
        ({"phi1": "nan", "phi1_se": 0.1}, "non-finite phi1"),
        ({"phi1": 0.4, "phi1_se": -0.1}, "negative phi1_se"),
        ({"phi1": 0.4, "phi1_se": "inf"}, "non-finite phi1_se"),
        ({"phi1": 0.4, "phi1_lower": 1, "phi1_upper": 0}, "phi1_lower above phi1_upper"),
    ],
)
def test_an_absent_error_is_no_failure_and_an_impossible_one_is(form, values, reason):
    values = {name: float(value) for name, value in values.items()}
    row = rows(AR, partial(form, values=values)).iloc[0]
    assert json.loads(row["failures"]) == ({reason: 3} if reason else {})
    assert (row["n_ok"], row["n_interval"]) == (0 if reason else 3, 0)


def test_a_failed_fit_keeps_its_reason():
    class Refusing:
        def estimate(self, batch, streams):
            def one(row):
                if batch.y[row, 0] > 10:
                    raise FitError("The lags\n are collinear.")
                return {"phi1": 0.5, "status": simstudy.Status.OK}

            return collect(batch, one)

    row = rows(AR, Refusing, 20).loc["phi1"]
    assert json.loads(row["failures"]) == {"The lags are collinear.": 20 - row["n_ok"]}
    assert 0 < row["n_ok"] < 20


@pytest.mark.parametrize(
    ("estimator", "order"),
    [
        (arma.MaximumLikelihood(p=None, q=0, max_p=1), "p"),
        (ar.LeastSquares(p=None, max_p=1), "order"),
        (partial(markov.maximum_likelihood, regimes=1, p=None, form="mean"), "p"),
        (lambda y: ar.fit(y, max_p=1), None),
    ],
)
def test_a_dropped_lag_is_zero_and_no_rejection(estimator, order):
    process = ar.AR(50, [0.25])
    if isinstance(estimator, partial):
        process = markov.MarkovAR(n=50, transition=[[1.0]], const=[0], phi=[0.25])
    found = rows(process, estimator, 40)
    row = found.loc["phi1"]
    assert row["n_ok"] == row["n_power"] == 40
    assert 0 < row["n_se"] < 30
    assert row["power"] <= row["n_se"] / 40
    assert row["modelse"] > 0.1
    if order:
        assert json.loads(found.loc[order, "shares"])["0"] == pytest.approx(1 - row["n_se"] / 40)


ONE_SERIES = "adf bds box_pierce jarque_bera kolmogorov_smirnov ljung_box mcleod_li phillips_perron"


@pytest.mark.parametrize(
    "test",
    [
        *(getattr(diagnostics, name) for name in ONE_SERIES.split()),
        diagnostics.shapiro_wilk,
        diagnostics.zero_mean,
        partial(diagnostics.chow, breaks=[60]),
        partial(star.linearity_test, p=1),
        partial(star.transition_test, p=1),
        partial(threshold.lm_test, p=1),
        partial(threshold.sup_f_test, p=1, draws=9),
        partial(threshold.lr_test, p=1, draws=9),
    ],
)
def test_a_built_in_test_is_an_estimator(test):
    study = Study(AR, {"e": test}, replicates=2)
    replay = simstudy.replay(study, 0, 1)
    found, direct = replay.estimates["e"], test(replay.sample.y)
    assert found["statistic"] == direct.statistic
    assert 0 <= found["p_value"] <= 1
    if "draws" not in getattr(test, "keywords", {}):
        assert found["p_value"] == direct.p_value


@pytest.mark.parametrize(
    "rejects", [threshold.lm_rejects, star.lm_rejects, partial(threshold.sup_f_rejects, draws=19)]
)
def test_a_verdict_comes_with_its_statistic_and_p_value(rejects):
    found = rows(AR, partial(rejects, p=1, alpha=0.5), 12, alpha=[0.5])
    assert 0 < found.loc["reject", "mean"] == found.loc["p_value", "reject0.5"] < 1
    assert found.loc["statistic", "mean"] > 0


def test_several_tests_keep_their_names():
    assert "first_p_value" in rows(AR, partial(star.choose_transition, p=1)).index
    battery = rows(AR, diagnostics.residual_tests)
    assert battery.index.str.endswith("_p_value").sum() == len(battery) / 2 > 2


def test_results_of_statsmodels_are_scored_under_our_names():
    from statsmodels.tsa.ar_model import AutoReg
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    def mean_of(process, estimator, names):
        return rows(process, estimator, 2).loc[names, "mean"].to_numpy()

    names = ["const", "phi1"]
    ours = rows(AR, ar.LeastSquares, 2).loc[names]
    theirs = rows(AR, lambda y: AutoReg(y, 1).fit(), 2).loc[names]
    np.testing.assert_allclose(theirs["mean"], ours["mean"])
    np.testing.assert_allclose(theirs["modelse"], ours["modelse"], rtol=0.02)
    intercept = mean_of(AR, lambda y: SARIMAX(y, order=(1, 0, 0), trend="c").fit(disp=0), names)
    np.testing.assert_allclose(intercept, ours["mean"], rtol=0.1)

    process, names = arma.ARMA(200, [0.6], [0.4], const=4.0), ["mean", "phi1", "theta1", "sigma2"]
    np.testing.assert_allclose(
        mean_of(process, lambda y: ARIMA(y, order=(1, 0, 1)).fit(), names),
        mean_of(process, arma.MaximumLikelihood, names),
        atol=2e-3,
    )


def test_statsmodels_convergence_and_differences_are_kept():
    from statsmodels.tsa.arima.model import ARIMA

    cut_short = rows(AR, lambda y: ARIMA(y, order=(1, 0, 1)).fit(method_kwargs={"maxiter": 1}), 1)
    assert json.loads(cut_short["failures"].iloc[0]) == {"not converged": 1}
    with pytest.warns(UserWarning, match="another quantity"):
        differenced = rows(AR, lambda y: ARIMA(y, order=(1, 1, 0)).fit(), 1)
    assert "ARIMA(p, 1, q)" in differenced.loc["phi1", "notice"]


def test_a_switching_model_of_statsmodels_is_matched():
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    process = markov.MarkovAR(n=150, transition=[[0.95, 0.05], [0.2, 0.8]], const=[4, 0])
    names = ["const_0", "const_1", "p_0_0", "p_0_1", "p_1_0", "p_1_1"]
    theirs = rows(process, lambda y: MarkovRegression(y, 2).fit(), 1).loc[names]
    ours = rows(process, partial(markov.maximum_likelihood, switching_variance=False), 1).loc[names]
    np.testing.assert_allclose(theirs[["mean", "modelse"]], ours[["mean", "modelse"]], atol=0.01)


@pytest.mark.parametrize("name", ["phi", "phi_1", "Phi1", "phi1_hat", "sigma", "sigam2", None])
def test_a_name_that_just_misses_a_truth_is_pointed_out(name):
    with pytest.warns(UserWarning, match="has no truth.*(phi1|sigma2)"):
        rows(AR, lambda y: {name: 0.5} if name else 0.5)


def test_other_scores_pass_without_a_word():
    scores = {"phi1": 0.5, "phi": 0.5, "phi2": 0.0, "median": 1.0, "seconds": 2.0}
    assert set(rows(AR, lambda y: scores)["notice"]) == {""}


MEAN_FORM = markov.MarkovAR(n=300, transition=0.9, mean=[4, 0], phi=[0.6], sigma=[0.5, 1])


@pytest.mark.parametrize(
    ("process", "estimator", "name"),
    [
        (arma.ARMA(100, [0.5], [0.4]), ar.LeastSquares, "phi1"),
        (arma.ARMA(100, [0.5], d=1), ar.LeastSquares, "phi1"),
        (AR, arma.MaximumLikelihood(q=0, d=1), "phi1"),
        (SETAR, arma.MaximumLikelihood(q=0), "sigma2"),
        (SETAR, star.least_squares, "phi1_0"),
        (SETAR, markov.maximum_likelihood, "const_0"),
        (MEAN_FORM, partial(markov.maximum_likelihood, form="intercept"), "phi1_0"),
    ],
)
def test_a_truth_of_another_kind_of_model_comes_with_a_notice(process, estimator, name):
    with pytest.warns(UserWarning, match="may be another quantity"):
        found = rows(process, estimator)
    assert found.loc[name, "notice"]
    assert not found["notice"].get("forecast")


def test_the_same_model_in_another_notation_needs_none():
    assert set(rows(arma.ARMA(100, [0.5]), ar.LeastSquares)["notice"]) == {""}
    assert set(rows(AR, arma.MaximumLikelihood(q=0))["notice"]) == {""}
    found = rows(MEAN_FORM, markov.maximum_likelihood, 5)["mean"]
    expected = {"mean_0": 4, "mean_1": 0, "phi1": 0.6, "sigma2_0": 0.25, "sigma2_1": 1}
    assert found[list(expected)].to_dict() == pytest.approx(expected, abs=0.2)


def own_limits(y):
    return threshold.fit(y, p=1, d=1).estimates()


def test_limits_made_without_the_level_are_noted_also_in_a_stored_run(tmp_path):
    estimators = {
        "untold": own_limits,
        "fit": lambda y: threshold.fit(y, p=1, d=1),
        "told": lambda y, known: threshold.fit(y, p=1, d=1).estimates(known["level"]),
    }
    simstudy.run(Study(SETAR, estimators, replicates=3), tmp_path, n_jobs=1)
    study = Study(SETAR, estimators, replicates=3, level=0.5)
    with pytest.warns(SimstudyWarning) as caught:
        summary = simstudy.run(study, tmp_path, n_jobs=1, redo=["fit", "told"])
    assert any("may not be at the study's level of 0.5" in str(w.message) for w in caught)
    noted = summary[summary["notice"] != ""]
    assert noted[["estimator", "parameter"]].to_numpy().tolist() == [["untold", "threshold1"]]


def test_a_level_setting_equal_to_the_studys_needs_no_notice():
    def interval(y, level):
        return {"mean": y.mean(), "mean_lower": 9.0, "mean_upper": 11.0}

    assert rows(AR, partial(interval, level=0.8), level=0.8).loc["mean", "notice"] == ""


def test_the_notice_of_an_own_level_follows_a_stored_runs_level(tmp_path):
    def notice(level):
        estimators = {"e": partial(arma.MaximumLikelihood, q=0, level=0.9)}
        summary = simstudy.run(Study(AR, estimators, replicates=2, level=level), tmp_path, n_jobs=1)
        return summary.set_index("parameter").loc["forecast", "notice"]

    assert notice(0.9) == ""
    with pytest.warns(SimstudyWarning):
        there, back = notice(0.5), notice(0.9)
    assert "own level of 0.9, not at the study's 0.5" in there
    assert back == ""


@pytest.mark.parametrize("name", ["ttest_1samp", "shapiro"])
def test_a_test_of_scipy_is_a_test(name):
    from scipy import stats

    test = partial(stats.ttest_1samp, popmean=0) if name == "ttest_1samp" else stats.shapiro
    data = np.array([1.0, 1.1, 0.9, 1.2, 0.8, 1.0, 1.1, 3.0])
    found = rows(lambda rng: data + 1e-9 * rng.random(8), lambda y: test(y), alpha=[0.05])
    assert found.loc["p_value", "mean"] == pytest.approx(test(data).pvalue, rel=1e-5)
    assert found.loc["p_value", "reject0.05"] == 1


def test_a_regressions_constant_is_not_silently_the_intercept_of_the_process():
    from statsmodels.regression.linear_model import OLS

    with pytest.warns(UserWarning, match="fit is of the OLS model"):
        found = rows(AR, lambda y: OLS(y, np.ones(len(y))).fit())
    assert found.loc["const", "truth"] == 5
    assert found.loc["const", "mean"] == pytest.approx(10, abs=0.5)
