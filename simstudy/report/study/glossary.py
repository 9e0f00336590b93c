"""What each measure of a summary is called, what it means, and where it would ideally lie."""

from typing import NamedTuple


class Measure(NamedTuple):
    """`ideal` is the value that a perfect method gives; `size` marks a non-negative magnitude."""

    label: str
    meaning: str
    ideal: float | None = None
    size: bool = False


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
    "cover": Measure("Coverage", "The share of intervals that hold the truth."),
    "becover": Measure(
        "Bias-eliminated coverage", "The share of intervals that hold the mean estimate."
    ),
    "power": Measure("Power", "The share of replicates that reject a true value of zero."),
    "width": Measure("Interval width", "The average width of the intervals.", size=True),
    "exact": Measure("Share exact", "The share of whole-number estimates that equal the truth.", 1),
    "relprec": Measure(
        "Gain in precision (%)", "By how many percent it is more precise than the reference.", 0
    ),
    "diff": Measure("Difference", "The mean paired difference from the reference estimator.", 0),
    "mse_diff": Measure(
        "Difference in MSE", "The mean paired difference in squared error from the reference.", 0
    ),
}


def describe(name: str, level: float = 0.95) -> Measure:
    """A measure by its column's name. Coverage is ideally `level`."""
    measure = MEASURES.get(name, Measure(name, "A column of the summary."))
    return measure._replace(ideal=level) if name in ("cover", "becover") else measure
