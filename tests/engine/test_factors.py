"""Who takes a factor, and factors that set a part of a setting."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

from simstudy import Design, SettingError, Study, load_replicates, run
from simstudy.models import ar, arma, threshold
from simstudy.notices import SimstudyWarning


@dataclass(frozen=True)
class Law:
    df: float = 3


def draw(rng, df=3):
    return df


def echo(rng, coef=((1, 2), (3, 4)), noise=None, d=0):
    return {"draw": rng.random(), "coef": coef, "noise": noise, "d": d}


def seen(process, design, pick, **keys):
    study = Study(process, {"e": lambda y: {"x": pick(y)}}, design, replicates=2, **keys)
    return run(study)["mean"].tolist()


@pytest.mark.parametrize("factor", ["coef[1][0]", "coef.1.0", "process.coef[1][0]"])
@pytest.mark.parametrize("given", [{}, {"coef": np.array([[1, 2], [3, 4]])}])
def test_one_element_is_a_factor(factor, given):
    assert seen(partial(echo, **given), {factor: [0.5, 7]}, lambda y: np.sum(y["coef"])) == [
        7.5,
        14,
    ]


@pytest.mark.parametrize(
    ("noise", "pick"),
    [
        ({"kind": "t", "df": 3}, lambda y: y["noise"]["df"]),
        (Law(), lambda y: y["noise"].df),
        (draw, lambda y: y["noise"](None)),
    ],
)
def test_a_nested_setting_is_a_factor(noise, pick):
    assert seen(partial(echo, noise=noise), {"noise.df": [5, 9]}, pick) == [5, 9]


def test_a_part_is_set_after_the_whole():
    design = {"coef[0]": [9], "coef": [[1, 2], [1, 5]]}
    assert seen(echo, design, lambda y: sum(y["coef"])) == [11, 14]


@pytest.mark.parametrize(
    ("factor", "message"),
    [("noise.dof", "did you mean df"), ("coef[2][0]", "one of 0, 1"), ("d.x", "0 has no parts")],
)
def test_a_part_that_is_not_there_is_refused(factor, message):
    with pytest.raises(SettingError, match=message):
        seen(partial(echo, noise={"df": 3, "kind": "t"}), {factor: [1]}, len)


def test_a_setar_coefficient_and_its_noise_are_factors():
    process = partial(
        threshold.TAR,
        n=50,
        coef=[[1, 0.5], [-1, -0.3]],
        thresholds=[0],
        noise={"kind": "t", "df": 5},
    )
    design = {"coef[1][1]": [-0.2, 0.1], "noise.df": [4]}
    study = Study(process, {"e": lambda y: {"phi1_1": 0}}, design, replicates=2)
    assert run(study)["truth"].tolist() == [-0.2, 0.1]
    assert study.takers() == {
        "coef[1][1]": ["process.coef[1][1] (counting from 0)"],
        "noise.df": ["process.noise.df"],
    }


def test_a_factor_can_name_its_taker():
    estimators = {name: partial(lambda y, d: {"x": 10 * y["d"] + d}, d=1) for name in "ab"}
    study = Study(echo, estimators, {"process.d": [3], "estimator.b.d": [7]}, replicates=2)
    assert run(study)["mean"].tolist() == [31, 37]


def test_a_label_may_look_like_an_address():
    design = Design({"d.case": ["x"]}, labels=["d.case"])
    assert seen(echo, design, lambda y: y["d"]) == [0]


def test_a_delay_does_not_make_a_benchmark_difference():
    process = partial(threshold.TAR, n=50, coef=[[1, 0.5], [-1, -0.3]], thresholds=[0])
    with pytest.warns(SimstudyWarning, match="does not set estimator.linear.d"):
        study = Study(process, {"linear": partial(arma.MaximumLikelihood, p=1, q=0)}, {"d": [2]})
    assert study.takers() == {"d": ["process.d"]}
    expected = arma.MaximumLikelihood(p=1, q=0)
    assert study.replicate_spec.estimator("linear", study.cells[0]) == expected


def test_a_users_factor_that_reaches_a_built_in_is_pointed_out_unless_declared():
    def process(rng, d):
        return rng.normal(size=50)

    with pytest.warns(SimstudyWarning, match="also sets estimator.ml.d"):
        Study(process, {"ml": arma.MaximumLikelihood}, {"d": [1]})
    process.meanings = {"d": arma.MaximumLikelihood.meanings["d"]}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        study = Study(process, {"ml": arma.MaximumLikelihood}, {"d": [1]})
    assert study.takers() == {"d": ["process.d", "estimator.ml.d"]}


def test_a_factor_that_every_taker_overrides_is_pointed_out():
    with pytest.warns(SimstudyWarning, match="factor k changes nothing"):
        Study(echo, {"e": partial(lambda y, k: k, k=1)}, {"k": [1, 2]})


def test_any_name_can_be_a_factor(tmp_path):
    design = Design({"mean": [0, 50], "over": ["x"], "status": [1]}, labels=["over", "status"])
    study = Study(ar.AR, {"e": lambda sample: {"mean": sample.mean()}}, design, replicates=5)
    summary = run(study, tmp_path)
    assert list(summary.columns[:5]) == ["cell", "design.mean", "over", "status", "estimator"]
    assert summary["truth"].tolist() == summary["design.mean"].tolist() == [0, 50]
    assert summary["mean"].round(-1).tolist() == [0, 50]
    assert {"summary.over", "summary.over_mcse"} < set(summary.columns)
    replicates = load_replicates(tmp_path, factors=True)
    assert list(replicates.columns[:4]) == ["cell", "design.mean", "over", "design.status"]
    assert (replicates["mean"].round(-1) == replicates["design.mean"]).all()
