"""What each measure of a summary is called, what it means, and where it would ideally lie."""

import re
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from simstudy.measures.columns import ADJUSTED, QUANTILE, REJECT, probability_of

#: The kind of the columns that a summary's `shares` are unpacked into, such as `share=2`.
SHARE = "share="
CPU_TIME = "cpu_ms"
USUAL_LEVEL, USUAL_ALPHA = 0.95, 0.05
_OF_A_TEST = re.compile(r"(.+_)?(reject|p_?value|statistic)(_.+|\d+)?")
_RATES = ("misclassification", "false_break", "path_cover", "held")


class Measure(NamedTuple):
    """What a plot or a table needs to know of a measure.

    Attributes
    ----------
    ideal : the value that a perfect method gives; for a rejection rate, the test's nominal level.
    size : whether it is a non-negative magnitude.
    share : whether it lies between 0 and 1, and may be shown in per cent.
    """

    label: str
    meaning: str
    ideal: float | None = None
    size: bool = False
    share: bool = False


MEASURES = {
    "mean": Measure("Mean", "The average estimate or score. For a 0/1 score it is a rate."),
    "median": Measure("Median", "The middle estimate or score. It has no MCSE."),
    "bias": Measure("Bias", "The average of estimate minus truth.", 0),
    "rbias": Measure("Relative bias", "The bias as a fraction of the truth.", 0),
    "empse": Measure("Empirical SE", "The standard deviation over replicates.", size=True),
    "mse": Measure("MSE", "The mean squared error.", size=True),
    "rmse": Measure("RMSE", "The square root of the mean squared error.", size=True),
    "mae": Measure("MAE", "The mean absolute error.", size=True),
    "trimmed_bias": Measure("Trimmed bias", "The trimmed mean of the errors.", 0),
    "trimmed_mae": Measure("Trimmed MAE", "The trimmed mean of the absolute errors.", size=True),
    "trimmed_mse": Measure("Trimmed MSE", "The trimmed mean of the squared errors.", size=True),
    "modelse": Measure("Model SE", "The root mean square of the reported SEs.", size=True),
    "relerror": Measure(
        "Error in model SE (%)", "By how many percent the model SE exceeds the empirical SE.", 0
    ),
    "cover": Measure("Coverage", "The share of intervals that hold the truth.", share=True),
    "becover": Measure(
        "Bias-eliminated coverage",
        "The share of intervals that hold the mean estimate.",
        share=True,
    ),
    "power": Measure(
        "Power", "The share of replicates that reject a true value of zero.", share=True
    ),
    "width": Measure("Interval width", "The average width of the intervals.", size=True),
    "exact": Measure(
        "Share exact", "The share of whole-number estimates that equal the truth.", 1, share=True
    ),
    "under": Measure("Share under", "The share of such estimates below the truth.", 0, share=True),
    "over": Measure("Share over", "The share of such estimates above the truth.", 0, share=True),
    "relprec": Measure(
        "Gain in precision (%)", "By how many percent it is more precise than the reference.", 0
    ),
    "diff": Measure("Difference", "The mean paired difference from the reference estimator.", 0),
    "mse_diff": Measure(
        "Difference in MSE", "The mean paired difference in squared error from the reference.", 0
    ),
}
#: The measures that a few wild replicates can carry off.
FRAGILE = {"mean", "bias", "rbias", "empse", "mse", "rmse", "mae", "relerror"}
FRAGILE |= {"relprec", "diff", "mse_diff"}
#: Those that a few wild standard errors can.
FRAGILE_IN_SE = {"modelse", "relerror", "se2mean"}
#: Measures that come several to a summary: their common heading, each one's label, its meaning.
_KINDS = {
    QUANTILE: ("Quantile{}", "{} quantile", "The value below which this share of replicates lies."),
    REJECT: (
        "Rejection rate{} at level",
        "Rejection rate at {}",
        "The share of replicates that reject at this level: the test's size where the null "
        "hypothesis holds, and its power elsewhere.",
    ),
    ADJUSTED: (
        "Size-adjusted power{} at level",
        "Size-adjusted power at {}",
        "The power with the critical value that gives this size in the matching null cell.",
    ),
    SHARE: ("Share{} of each value", "Share of {}", "The share of replicates with this estimate."),
}
_OTHERS = {
    "truth": Measure("True value", "The value that the data were simulated with."),
    "se2mean": Measure("Mean squared SE", "The mean of the reported variances.", size=True),
    "se2median": Measure("Median squared SE", "The middle reported variance.", size=True),
    "shares": Measure("Selection frequencies", "The share of replicates with each value."),
    CPU_TIME: Measure("CPU time per replicate (ms)", "The estimator's own time.", size=True),
}


def is_of_a_test(parameter: str) -> bool:
    """Whether a parameter is a test's statistic, p-value or verdict."""
    return bool(_OF_A_TEST.fullmatch(parameter))


def is_verdict(parameter: str) -> bool:
    """Whether a parameter is 1 where a test rejects and 0 where it does not."""
    found = _OF_A_TEST.fullmatch(parameter)
    return bool(found and found[2] == "reject")


@cache
def kind_of(measure: str) -> tuple[str, str]:
    """`("q", "0.05")` for `q0.05`, and likewise for the other kinds; else the name and nothing."""
    name = measure.removeprefix("summary.")
    if name.startswith(SHARE):
        return SHARE, name.removeprefix(SHARE)
    found = probability_of(name)
    return (found[0], name.removeprefix(found[0])) if found else (name, "")


def heading_of(kind: str, percent: bool) -> str:
    """What stands over several measures of one kind."""
    unit = " (\N{MULTIPLICATION SIGN}100)" if kind == QUANTILE else " (%)"
    return _KINDS[kind][0].format(unit if percent else "")


def entries(shown: Collection[str]) -> list[tuple[str, str]]:
    """The name and the meaning of each measure that a page shows, the standard ones first."""
    others = sorted(name for name in shown if name not in MEASURES)
    measures = {name: describe(name) for name in (*MEASURES, *others) if name in shown}
    return [(f"{measure.label} ({name})", measure.meaning) for name, measure in measures.items()]


def describe(name: str, level: float = USUAL_LEVEL, parameter: str = "") -> Measure:
    """A measure by its column's name, for `parameter`. Coverage is ideally `level`."""
    kind, value = kind_of(name)
    if value:
        _, label, meaning = _KINDS[kind]
        if kind in (REJECT, ADJUSTED):
            percent = f"{100 * float(value):g}%"
            return Measure(label.format(percent), meaning, float(value), share=True)
        return Measure(label.format(value), meaning, share=kind == SHARE)
    measure = (MEASURES | _OTHERS).get(kind, Measure(kind, "A measure of the study's own."))
    if kind == "mean" and is_verdict(parameter):
        return Measure("Rejection rate", _KINDS[REJECT][2], share=True)
    if kind == "mean" and (parameter in _RATES or parameter.startswith("found_")):
        return measure._replace(share=True)
    return measure._replace(ideal=level) if kind in ("cover", "becover") else measure
