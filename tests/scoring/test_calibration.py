"""At large n, each consistent estimator has no bias and covers at the study's level.

Every limit follows from the Monte Carlo error: a study of sound estimators breaks one with
probability `FALSE_ALARM` at most.
"""

import re
from types import ModuleType

import calibrated
import numpy as np
import pytest
from scipy import stats

import simstudy

FALSE_ALARM = 0.002
LEVELS = (0.8, 0.95)
#: The full form has so many times the replicates, at each of two further settings.
FULL = 4
#: The length of the series, and the replicates at each level in the quick form.
SIZES = {
    # Yule-Walker's bias of order 1/n shows in 1,600 series of 3,000 points.
    calibrated.autoregression: (20_000, 200),
    calibrated.integrated_or_not: (2500, 80),
    calibrated.piecewise_arma: (1500, 50),
    calibrated.mixture_noise: (2000, 40),
    calibrated.level_shifts: (900, 100),
    calibrated.gaussian_mixture: (1500, 30),
    calibrated.scale_mixture: (2000, 40),
    calibrated.switching_levels: (1500, 20),
    calibrated.switching_dynamics: (2000, 30),
    calibrated.switching_means: (1500, 20),
    calibrated.counted_regimes: (600, 10),
    calibrated.cluster_weighted: (2500, 20),
    calibrated.two_uniforms: (5000, 100),
    calibrated.setar: (2000, 80),
    calibrated.lstar: (2000, 30),
}
#: Selected whole numbers have no bias to speak of: they are right or wrong.
SELECTED = re.compile(r"(n_breaks|regimes|p|q)(_\d)?")
#: What no test of bias or coverage applies to: a prediction of a state, which is not an estimate.
PREDICTED = "next_state"
#: Departures that do not fade as n grows. docs/calibration.md has the size of each.
AT_LEAST_THE_LEVEL = {calibrated.setar: r"threshold\d", calibrated.level_shifts: r"break\d"}
BIASED_WITHIN_ITS_SPREAD = {calibrated.setar: r"threshold\d"}
ANOTHER_DISTRIBUTION = {calibrated.mixture_noise: "forecast"}

pytestmark = pytest.mark.filterwarnings("error::simstudy.notices.SimstudyWarning")


def summary_of(case, level, replicates, seed, match="auto"):
    rng = np.random.default_rng([seed, round(100 * level), *case.__name__.encode()])
    process, estimators = case(rng, SIZES[case][0])
    study = simstudy.Study(
        process, estimators, replicates=replicates, level=level, seed=seed, match=match
    )
    return simstudy.run(study, n_jobs=1)


def is_listed(table, case, parameter):
    return case in table and re.fullmatch(table[case], parameter)


def faults(case, summary, level):
    """The rows that are further from no bias, or from the level, than chance allows."""
    rows = summary[summary["bias"].notna() & (summary["parameter"] != PREDICTED)]
    assert len(rows)
    # Each row has two tests, and each test two tails.
    tail = FALSE_ALARM / (4 * len(rows))
    found = []
    for row in rows.itertuples():
        name = f"{row.estimator} {row.parameter}"
        if row.n_failed:
            found.append(f"{name}: {row.failures}")
        if SELECTED.fullmatch(row.parameter):
            # BIC errs ever more rarely, and at these lengths in under 2% of series.
            if stats.binom.cdf(round(row.exact * row.n_ok), row.n_ok, 0.98) < tail:
                found.append(f"{name}: right in {row.exact:.3f}")
            continue
        allowed = stats.t.isf(tail, row.n_ok - 1) * row.bias_mcse
        if is_listed(BIASED_WITHIN_ITS_SPREAD, case, row.parameter):
            allowed += row.empse
        if abs(row.bias) > allowed + 1e-12:
            found.append(f"{name}: bias {row.bias:.4f} with MCSE {row.bias_mcse:.4f}")
        if row.n_interval and not is_listed(ANOTHER_DISTRIBUTION, case, row.parameter):
            low, high = stats.binom.ppf([tail, 1 - tail], row.n_interval, level) / row.n_interval
            if is_listed(AT_LEAST_THE_LEVEL, case, row.parameter):
                high = 1
            if not low - 1e-12 <= row.cover <= high + 1e-12:
                found.append(f"{name}: cover {row.cover:.3f} at level {level}")
    return found


def name_of(case):
    return case.__name__


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("case", SIZES, ids=name_of)
def test_quick_calibration(case, level):
    assert not faults(case, summary_of(case, level, SIZES[case][1], seed=1), level)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("case", SIZES, ids=name_of)
def test_full_calibration(case, level, seed):
    summary = summary_of(case, level, FULL * SIZES[case][1], seed)
    assert not faults(case, summary, level)


@pytest.mark.parametrize(
    "case", [calibrated.scale_mixture, calibrated.switching_dynamics], ids=name_of
)
def test_calibration_fails_without_matching(case):
    found = faults(case, summary_of(case, 0.95, SIZES[case][1], seed=1, match="none"), 0.95)
    assert any("sigma2_0: bias" in fault for fault in found)
    assert any("sigma2_0: cover" in fault for fault in found)


def test_every_built_in_process_is_calibrated():
    families = [x for x in vars(calibrated).values() if isinstance(x, ModuleType) and x is not np]
    public = [getattr(family, name) for family in families for name in family.__all__]
    processes = {each for each in public if isinstance(each, type) and hasattr(each, "_batch")}
    assert processes == {type(case(np.random.default_rng(0), 200)[0]) for case in SIZES}
