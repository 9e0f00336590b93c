"""What the library's methods show on the model of the thesis's prose: the study `mcwm`."""

import pandas as pd

from simstudy.report.paper.findings import Table

from .averages import average

METHODS = {
    "mcwm_ls": "least squares",
    "mcwm_rootn": "root-n",
    "mcwm_yw": "Yule-Walker",
    "mcwm_em": "EM",
    "mcwm_em_unadjusted": "EM, no adjustment",
    "mcwm_cwm": "plain CWM",
    "mcwm_ml": "maximum likelihood",
}
#: Column -> the parameter and the measure that it averages.
_COLUMNS = {
    "misclassified": ("misclassification", "mean"),
    "phi1 MSE": ("phi1_0", "trimmed_mse"),
    "forecast MSE": ("forecast", "mse"),
    "next state right": ("next_state", "exact"),
}


def _average(summary: pd.DataFrame, column: str, by: list[str]) -> pd.DataFrame:
    """A plain mean over independent settings, with its MCSE."""
    parameter, measure = _COLUMNS[column]
    rows = summary[summary["parameter"] == parameter]
    means = average(rows, measure, by)
    return pd.DataFrame({column: means["value"], f"{column}_mcse": means["mcse"]})


def _by_method(summary: pd.DataFrame) -> pd.DataFrame:
    frame = pd.concat([_average(summary, name, ["estimator"]) for name in _COLUMNS], axis=1)
    rates = summary[summary["parameter"] == "misclassification"]
    frame["failed"] = rates.groupby("estimator", observed=True)["n_failed"].sum()
    return frame.loc[list(METHODS)].rename(index=METHODS).rename_axis("method")


def tables(summary: pd.DataFrame) -> list[Table]:
    """The methods side by side, and their misclassification by overlap and transition rate."""
    rates = _average(summary, "misclassified", ["estimator", "separation", "duration"])
    columns = {
        label + ending: rates.loc[name, f"misclassified{ending}"]
        for name, label in METHODS.items()
        for ending in ("", "_mcse")
    }
    return [
        Table(
            "correct_methods",
            "The methods without the appendix's errors, on the model of the thesis's prose, "
            f"averaged over the {summary['cell'].nunique()} settings of the study mcwm. None sees "
            "the true states. The MSE of φ₁ is state 0's, 10% trimmed. Maximum likelihood "
            "is the better of two starts.",
            _by_method(summary),
            main=True,
        ),
        Table(
            "correct_misclassification",
            "Their misclassification rate by the distance between the states' means and the odds "
            "on staying in a state.",
            pd.DataFrame(columns),
        ),
    ]


def conclusions(summary: pd.DataFrame) -> list[str]:
    """The thesis's questions, answered from the study."""
    methods = _by_method(summary)
    wrong, slope, right = (methods[c] for c in ("misclassified", "phi1 MSE", "next state right"))
    best = "maximum likelihood"
    overlap = _average(summary, "misclassified", ["estimator", "separation"]).loc["mcwm_ml"]
    by_distance = ", ".join(
        f"{rate:.1%} at {at:g}" for at, rate in overlap["misclassified"].items()
    )
    return [
        "The thesis finds least squares about as good as maximum likelihood. On the model of its "
        f"prose, least squares misclassifies {wrong['least squares']:.1%} of the points and true "
        f"maximum likelihood {wrong[best]:.1%}; their trimmed MSEs for φ₁ are "
        f"{slope['least squares']:.3f} and {slope[best]:.3f}.",
        f"Written correctly, root-n has {slope['root-n'] / slope['least squares']:.2f} times that "
        f"MSE of least squares, and Yule-Walker "
        f"{slope['Yule-Walker'] / slope['least squares']:.2f} times.",
        f"Leaving out the shock adjustment takes the thesis's EM from {wrong['EM']:.1%} "
        f"misclassified to {wrong['EM, no adjustment']:.1%}, and its MSE for φ₁ from "
        f"{slope['EM']:.3f} to {slope['EM, no adjustment']:.3f}.",
        f"The plain cluster-weighted model misclassifies {wrong['plain CWM']:.1%} and predicts the "
        f"next state {right['plain CWM']:.0%} of the time, against {right[best]:.0%} for the "
        "modified model by maximum likelihood.",
        "The thesis leaves overlap as future work. By the distance between the means, maximum "
        f"likelihood misclassifies {by_distance}.",
    ]
