"""Fits against R's `arima` and the dissertation's tables."""

import json

import numpy as np
import pandas as pd
import pytest

from simstudy.models import arma
from simstudy.protocols import Status


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "reference" / "lamichhane"


@pytest.fixture(scope="module")
def series(folder):
    oracle = json.loads((folder / "oracle.json").read_text())["series"]
    return oracle | {"example2": {"y": pd.read_csv(folder / "example2.csv")["y"].tolist()}}


@pytest.fixture(scope="module")
def targets(folder):
    return pd.read_csv(folder / "published.csv", index_col="id")


@pytest.mark.parametrize("name", ["example1", "otolith", "nile"])
def test_fits_agree_with_r(series, name):
    for case in series[name]["arima"]:
        fit = arma.fit(series[name]["y"][case["from"] - 1 : case["to"]], p=case["p"], q=case["q"])
        assert fit.status == Status.OK
        assert fit.loglik == pytest.approx(case["best"]["loglik"], abs=1e-6)
        if not case["r_at_best"]:
            assert fit.loglik > case["loglik"]
            continue
        assert fit.loglik == pytest.approx(case["loglik"], abs=1e-4)
        assert [*fit.phi, *fit.theta] == pytest.approx(case["ar"] + case["ma"], abs=1e-3)
        assert fit.mean == pytest.approx(case["mean"], abs=0.02 * case["se"][-1])
        assert list(fit.se.values()) == pytest.approx(case["se"], rel=2e-3)
        assert (fit.aic, fit.bic) == pytest.approx((case["aic"], case["bic"]), abs=2e-4)
        assert fit.sigma2 == pytest.approx(case["sigma2"], rel=1e-3)
        forecast, slack = fit.forecast(20), 2e-3 * np.sqrt(case["sigma2"])
        np.testing.assert_allclose(fit.residuals, case["residuals"], atol=slack)
        np.testing.assert_allclose(forecast.mean, case["forecast_mean"], atol=slack)
        np.testing.assert_allclose(forecast.se, case["forecast_se"], rtol=1e-3)


@pytest.mark.parametrize(("table", "start", "stop"), [(2, 0, 200), (3, 0, 124), (4, 124, 200)])
def test_no_cell_of_the_order_grids_is_worse_than_r(series, targets, table, start, stop):
    aic = arma.select(series["example1"]["y"][start:stop]).table("aic")
    for p, q in np.ndindex(6, 6):
        row = targets.loc[f"lamichhane.t{table}.p{p}q{q}"]
        assert aic[p, q] <= row["target"] + row["tolerance"], (p, q)


@pytest.mark.parametrize(
    ("table", "name", "start", "stop", "p", "q"),
    [
        (8, "example2", 0, 200, 3, 0),
        (9, "example2", 0, 100, 1, 0),
        (10, "example2", 100, 200, 0, 2),
        (12, "otolith", 0, 34, 1, 0),
        (13, "otolith", 0, 22, 1, 1),
        (14, "otolith", 22, 34, 1, 0),
    ],
)
def test_conditional_least_squares_agrees(series, targets, table, name, start, stop, p, q):
    fit = arma.fit(series[name]["y"][start:stop], p=p, q=q, method="css")
    ours = {**fit.params, **{f"se_{key}": se for key, se in fit.se.items()}}
    for key, value in (ours | {"aic": fit.aic, "loglik": fit.loglik}).items():
        expected = targets.loc[f"lamichhane.t{table}.{key.replace('mean', 'mu')}", "independent"]
        sign = -1 if key.startswith("theta") else 1
        assert sign * value == pytest.approx(expected, abs=1e-5), key
