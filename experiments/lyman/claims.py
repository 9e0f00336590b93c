"""The conclusions of the thesis's sections 4.2 and 5, each put to a test on the study's averages.

The claims are paraphrased. The thesis gives no margins, so `MARGIN` and `MUCH` are ours.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from simstudy.report.paper.findings import Table

from .names import BETAS, HEADED, HOLDS, MATCHED, METHODS, PHIS, TABULATED, VARIANCES

#: An MSE is about as good as another up to this multiple of it, and much worse beyond `MUCH`.
MARGIN, MUCH = 1.25, 2.0
OUTCOMES = ("holds", "holds in part", "fails")


@dataclass(frozen=True)
class Evidence:
    """Averages over settings, indexed by n and parameter, with a column for each method."""

    mse: pd.DataFrame
    bias: pd.DataFrame
    misclassification: pd.DataFrame


class Claim(NamedTuple):
    """A conclusion, and its test, which gives a truth value for each comparison that it makes."""

    section: str
    text: str
    comparison: str
    test: Callable[[Evidence], pd.Series]


def _of(frame: pd.DataFrame, parameters: Sequence[str]) -> pd.DataFrame:
    return frame[frame.index.isin(parameters, level="parameter")]


def _each(frame: pd.DataFrame) -> pd.Series:
    """Every entry that exists: the plain model has no transition coefficients."""
    return frame.melt()["value"].dropna()


def _ratio(found: Evidence, parameters: Sequence[str], method: str, to: Sequence[str]) -> pd.Series:
    """A method's MSE over the least among the methods `to`."""
    mse = _of(found.mse, parameters)
    return mse[method] / mse[list(to)].min(axis=1)


def _growth(found: Evidence, parameters: Sequence[str]) -> pd.Series:
    """Each method's MSE at n = 100 over that at n = 50."""
    mse = _of(found.mse, parameters)
    return _each(mse.loc[100] / mse.loc[50])


#: The parameters of the model within a state, which all five methods estimate.
_WITHIN = [*PHIS, *VARIANCES]
CLAIMS = (
    Claim(
        "4.2.1",
        "all methods underestimate the transition coefficients",
        "trimmed bias below 0",
        lambda found: _each(_of(found.bias, BETAS)) < 0,
    ),
    Claim(
        "4.2.1",
        "least squares estimates the transitions better than ML",
        "MSE below that of ML",
        lambda found: _ratio(found, BETAS, "ls", ["em"]) < 1,
    ),
    Claim(
        "4.2.1",
        "doubling n does little for the transition estimates",
        f"MSE at n = 50 at most {MARGIN:g} times that at 100",
        lambda found: 1 / _growth(found, BETAS) <= MARGIN,
    ),
    Claim(
        "4.2.2",
        "root-n is much worse than least squares for the AR coefficients and variances",
        f"MSE over {MUCH:g} times that of least squares",
        lambda found: _ratio(found, _WITHIN, "rootn", ["ls"]) > MUCH,
    ),
    Claim(
        "4.2.2",
        "Yule-Walker is about as good as least squares for those parameters",
        f"MSE at most {MARGIN:g} times that of least squares",
        lambda found: _ratio(found, _WITHIN, "yw", ["ls"]) <= MARGIN,
    ),
    Claim(
        "4.2.2",
        "the methods other than root-n overestimate the variances",
        "trimmed bias above 0",
        lambda found: _each(_of(found.bias, VARIANCES).drop(columns="rootn")) > 0,
    ),
    Claim(
        "4.2.3",
        "least squares predicts about as well as any method",
        f"MSE at most {MARGIN:g} times the least",
        lambda found: _ratio(found, ["forecast"], "ls", list(METHODS)) <= MARGIN,
    ),
    Claim(
        "4.2.3",
        "all methods predict better from the shorter series",
        "MSE at n = 50 below that at 100",
        lambda found: _growth(found, ["forecast"]) > 1,
    ),
    Claim(
        "4.2.4",
        "ML misclassifies the fewest points",
        "the lowest rate",
        lambda found: found.misclassification.idxmin(axis=1) == "em",
    ),
    Claim(
        "4.2.4",
        "the plain CWM misclassifies the most points",
        "the highest rate",
        lambda found: found.misclassification.idxmax(axis=1) == "clust",
    ),
    Claim(
        "5",
        "least squares is about as good as ML, or better",
        f"MSE at most {MARGIN:g} times that of ML",
        lambda found: _ratio(found, [*BETAS, *_WITHIN], "ls", ["em"]) <= MARGIN,
    ),
    Claim(
        "5",
        "the plain CWM estimates about as well as the modified model",
        f"MSE at most {MARGIN:g} times that of least squares or ML, whichever is less",
        lambda found: _ratio(found, _WITHIN, "clust", ["ls", "em"]) <= MARGIN,
    ),
)


def _by_method(means: pd.DataFrame, estimators: Mapping[str, str]) -> pd.DataFrame:
    wide = means["value"].unstack("estimator")
    return pd.DataFrame({method: wide[name] for method, name in estimators.items()})


def _evidence(means: Mapping[str, pd.DataFrame], estimators: Mapping[str, str]) -> Evidence:
    return Evidence(
        mse=_by_method(means["trimmed_mse"], estimators),
        bias=_by_method(means["trimmed_bias"], estimators),
        misclassification=_of(_by_method(means["mean"], estimators), ["misclassification"]),
    )


def _as_the_thesis_read_it(means: Mapping[str, pd.DataFrame]) -> Evidence:
    """The tables' quantity as the MSE, and each column as the method that its heading names."""
    estimators = {HEADED[column]: TABULATED + method for column, method in HOLDS.items()}
    return _evidence({**means, "trimmed_mse": means["trimmed_variance"]}, estimators)


def outcome(passed: pd.Series) -> str:
    """`holds` if every comparison bears a claim out, and `fails` if fewer than half do."""
    if passed.all():
        return "holds"
    return "fails" if passed.mean() < 0.5 else "holds in part"


def judge(means: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each claim: its comparisons on the thesis's terms, and with the states matched."""
    theirs = _as_the_thesis_read_it(means)
    matched = _evidence(means, {method: MATCHED + method for method in METHODS})
    rows = []
    for claim in CLAIMS:
        before, after = claim.test(theirs), claim.test(matched)
        rows.append(
            {
                "section": claim.section,
                "conclusion": claim.text,
                "comparison": claim.comparison,
                "as tabulated": f"{before.sum()} of {len(before)}",
                "states matched": f"{after.sum()} of {len(after)}",
                "outcome": outcome(after),
            }
        )
    return pd.DataFrame(rows)


def table(judged: pd.DataFrame) -> Table:
    """The claims and their tests."""
    caption = (
        "The thesis's conclusions, paraphrased, and how many comparisons bear each out: one for "
        "each n, parameter and method that it covers. As tabulated takes the tables' quantity and "
        "headings at their word. States matched takes true trimmed MSEs and true names, and sets "
        "the outcome: a conclusion holds if all comparisons bear it out, and fails if fewer than "
        "half do. The margins are ours."
    )
    return Table("conclusions", caption, judged, main=True)


def conclusions(judged: pd.DataFrame) -> list[str]:
    """A sentence for each outcome that occurs."""
    verbs = dict(zip(OUTCOMES, ("survive", "survive in part", "fail"), strict=True))
    sentences = []
    for name, verb in verbs.items():
        rows = judged[judged["outcome"] == name]
        if len(rows):
            listed = "; ".join(rows["conclusion"] + " (" + rows["states matched"] + ")")
            sentences.append(
                f"Conclusions of the thesis that {verb} with the states matched, {len(rows)} of "
                f"{len(judged)}, each with the comparisons that bear it out: {listed}."
            )
    return sentences
