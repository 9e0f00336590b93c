"""A study's estimator is its family's `fit`, at the study's level, with arguments that are safe."""

import dataclasses
import inspect
from functools import partial

import numpy as np
import pytest

import simstudy
from simstudy import Streams, Study
from simstudy.models import ar, arma, bpbf, breaks, markov, mcwm, mixture, regimes, star, threshold

TWO = {"coef": [[1, 0.5], [-1, -0.3]], "thresholds": [0]}
SETAR = threshold.TAR(n=150, **TWO)
LSTAR = star.STAR(n=150, gamma=[3], **TWO)
CHAIN = markov.MarkovAR(n=150, transition=0.9, const=[0, 3], phi=[[0.3], [0.1]], horizon=1)
BROKEN = arma.PiecewiseARMA([{"phi": [0.5]}, {"const": 4}], n=100, horizon=3)
SHIFT = breaks.LevelShifts(levels=[0, 0.8])
EXPLOSIVE_AT_TIMES = ar.AR(8, [0.99])
MCWM = mcwm.MCWM(n=120, separation=3)

#: A process, an estimator with its default settings, and the fit that it must equal.
SAME = [
    (EXPLOSIVE_AT_TIMES, ar.LeastSquares, partial(ar.fit, p=1)),
    (ar.AR(60), ar.YuleWalker(p=None), partial(ar.fit, method="yw")),
    (ar.AR(60), ar.MaximumLikelihood, partial(ar.fit, p=1, method="ml")),
    (arma.ARMA(80, [0.5, -0.3], [0.4, 0.3]), arma.MaximumLikelihood, partial(arma.fit, p=2, q=2)),
    (
        arma.ARMA(80, [0.5], d=1),
        arma.LeastSquares(q=None),
        partial(arma.fit, p=1, d=1, method="css"),
    ),
    (ar.AR(60), ar.Burg, partial(ar.fit, p=1, method="burg")),
    (
        arma.ARMA(80, [0.5], [0.4]),
        arma.HannanRissanen,
        partial(arma.fit, p=1, q=1, method="hannan_rissanen"),
    ),
    (SHIFT, breaks.least_squares, breaks.fit),
    (BROKEN, bpbf.BreakpointFilter, partial(bpbf.fit, components=0, short=0)),
    (CHAIN, markov.maximum_likelihood, partial(markov.fit, p=1)),
    (CHAIN, markov.Labelling("viterbi"), partial(markov.fit_by, method="viterbi", p=1)),
    (MCWM, mcwm.MaximumLikelihood, partial(mcwm.fit, p=1)),
    (MCWM, mcwm.ThesisEM, partial(mcwm.fit, p=1, method="em")),
    (MCWM, mcwm.RootN, partial(mcwm.fit, p=1, method="rootn")),
    (mixture.GaussianMixture(), mixture.MixtureEM, partial(mixture.fit, components=2)),
    (SETAR, threshold.least_squares, partial(threshold.fit, p=1, d=1)),
    (LSTAR, star.least_squares, partial(star.fit, p=1, d=1)),
]


@pytest.mark.filterwarnings("ignore::simstudy.notices.SimstudyWarning")
@pytest.mark.parametrize(("process", "estimator", "fit"), SAME)
def test_an_estimator_gives_the_numbers_of_fit(process, estimator, fit):
    # Under one name, both draw from the same streams.
    studies = [Study(process, {"e": each}, match="none", level=0.8) for each in (estimator, fit)]
    withheld = 0
    for number in range(40 if process is EXPLOSIVE_AT_TIMES else 3):
        ours, direct = (simstudy.replay(study, 0, number).estimates["e"] for study in studies)
        assert ours["status"] == direct["status"]
        if direct["status"] == "ok":
            shared = [name for name in direct if name not in ("status", "warning")]
            if isinstance(estimator, markov.Labelling):
                shared = [name for name in shared if not name.startswith(("regimes", "p_truth"))]
                shared.remove("p")
            assert {k: ours[k] for k in shared} == pytest.approx({k: direct[k] for k in shared})
            given = {name for name, value in ours.items() if name.endswith("_se") and value >= 0}
            assert given - {"forecast_se"} <= direct.keys()
            if "mean" in ours and "mean" not in direct and process is EXPLOSIVE_AT_TIMES:
                assert np.isnan(ours["mean"])
                withheld += 1
    assert withheld or process is not EXPLOSIVE_AT_TIMES


def test_the_count_of_regimes_is_that_of_fit():
    streams = Streams((1,), 0, 3)
    batch = CHAIN.simulate(streams)
    counts = regimes.MapCount(draws=19).estimate(batch, streams).values["regimes"]
    fits = [
        regimes.fit(y, p=1, draws=19, max_markov=0, rng=rng)
        for y, rng in zip(batch.y, streams, strict=True)
    ]
    assert counts.tolist() == [fit.regimes for fit in fits]


def defaults(target):
    return {name: each.default for name, each in inspect.signature(target).parameters.items()}


@pytest.mark.parametrize(
    ("estimator", "fit"),
    [
        (ar.LeastSquares, ar.fit),
        (arma.MaximumLikelihood, arma.fit),
        (bpbf.BreakpointFilter, bpbf.fit),
        (breaks.least_squares, breaks.fit),
        (markov.maximum_likelihood, markov.fit),
        (markov.Labelling, markov.fit_by),
        (mcwm.MaximumLikelihood, mcwm.fit),
        (mixture.MixtureEM, mixture.fit),
        (regimes.MapCount, regimes.fit),
        (regimes.MarkovCount, regimes.fit),
        (star.least_squares, star.fit),
        (threshold.least_squares, threshold.fit),
    ],
)
def test_an_estimator_has_the_defaults_of_fit(estimator, fit):
    own, theirs = defaults(estimator), defaults(fit)
    # The study gives the level and the true structure, and an estimator passes on no None.
    shared = own.keys() & theirs.keys() - {"level", "components"}
    stated = [name for name in shared if own[name] != "known"]
    passed_over = {"tolerance"} if estimator is mixture.MixtureEM else set()
    assert {k: own[k] for k in stated if k not in passed_over} == {
        k: theirs[k] for k in stated if k not in passed_over
    }


def widths(process, estimator, level):
    study = Study(process, {"e": estimator}, replicates=6, level=level)
    found = simstudy.run(study, n_jobs=1).set_index("parameter")
    paths = found["mean"].filter(like="path_width")
    return found["width"].dropna().to_dict() | paths.to_dict()


def own_setar(rng):
    return SETAR.sample(rng).y, {"threshold1": 0.0}


@pytest.mark.parametrize(
    ("process", "estimator", "names"),
    [
        (ar.AR(), ar.LeastSquares, ["forecast"]),
        (arma.ARMA(phi=[0.5], horizon=4), arma.MaximumLikelihood, ["forecast", "path_width"]),
        (BROKEN, bpbf.BreakpointFilter(max_p=1, max_q=0), ["forecast", "path_width"]),
        (CHAIN, markov.maximum_likelihood, ["forecast"]),
        (SETAR, threshold.least_squares, ["forecast", "threshold1"]),
        (LSTAR, star.least_squares, ["forecast", "threshold1"]),
        (SHIFT, breaks.least_squares, ["break1"]),
        (SHIFT, lambda y: breaks.fit(y, n_breaks=1), ["break1"]),
        (own_setar, partial(threshold.least_squares, p=1, d=1, regimes=2), ["threshold1"]),
        (own_setar, lambda y: threshold.fit(y, p=1, d=1), ["threshold1"]),
    ],
)
def test_the_studys_level_reaches_every_interval(process, estimator, names):
    narrow, wide = widths(process, estimator, 0.5), widths(process, estimator, 0.99)
    assert all(narrow[name] < 0.8 * wide[name] for name in names)


@pytest.mark.parametrize(
    ("process", "estimator", "name"),
    [
        (ar.AR(), partial(arma.MaximumLikelihood, q=0), "forecast"),
        (SHIFT, breaks.least_squares, "break1"),
    ],
)
def test_an_estimators_own_level_holds_and_is_noted(process, estimator, name):
    with pytest.warns(UserWarning, match="own level of 0.5, not at the study's 0.9"):
        own = widths(process, partial(estimator, level=0.5), 0.9)
    assert own[name] == widths(process, estimator, 0.5)[name]


def test_every_argument_that_a_process_and_an_estimator_share_is_declared():
    families = (ar, arma, bpbf, breaks, markov, mcwm, mixture, regimes, star, threshold)
    public = [getattr(family, name) for family in families for name in family.__all__]
    classes = [each for each in public if dataclasses.is_dataclass(each)]
    processes = [each for each in classes if hasattr(each, "_batch")]
    estimators = [each for each in classes if hasattr(each, "estimate")]
    estimators += [
        x for x in public if inspect.isfunction(x) and x.__module__.endswith("estimators")
    ]
    assert len(processes) > 9 < len(estimators)
    agreed = set()
    for process in processes:
        for estimator in estimators:
            for name in defaults(process).keys() & defaults(estimator).keys():
                if process.meanings[name] == estimator.meanings[name]:
                    agreed.add((name, process.meanings[name]))
    assert agreed == {
        ("d", "delay"),
        ("d", "number of differences"),
        ("transition", "shape of the transition"),
    }


@pytest.mark.filterwarnings("ignore::simstudy.notices.SimstudyWarning")
def test_a_delay_is_not_taken_for_differences():
    estimators = {
        "arma": arma.MaximumLikelihood(p=1, q=0),
        "ar": ar.MaximumLikelihood(p=1),
        "setar": partial(threshold.least_squares, p=None),
    }
    with pytest.warns(UserWarning, match="number of differences"):
        found = simstudy.run(Study(SETAR, estimators, {"d": [2]}, replicates=3), n_jobs=1)
    means = found.set_index(["estimator", "parameter"])["mean"]
    assert means["arma", "phi1"] == pytest.approx(means["ar", "phi1"], abs=1e-4)
    assert means["setar", "delay"] == 2
