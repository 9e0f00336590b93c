"""The Monte Carlo study that the dissertation lacks: how often its intervals really cover."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.report.paper.findings import Job, Plot, Table
from simstudy.report.plots.style import MARKERS, new_figure

from .figures import COLOUR, GREY

FULL, QUICK = 2000, 100
STUDIES = {"mixture_ar": "Example 1", "broken_arma": "Example 2"}
SUBTITLES = {"Example 1": "mixture noise, no break", "Example 2": "AR(1), then MA(2)"}
INTERVALS = {
    "arma_classical": "Classical ARMA",
    "bpbf_printed_text": "Printed: equation 48",
    "bpbf_printed_example1": "Printed: Example 1 code",
    "bpbf_printed_example2": "Printed: Example 2 code",
    "bpbf_mixture": "Quantiles of equation 32",
    "bpbf": "Corrected",
}
#: The three printed intervals share one fit, and so do the two corrected ones.
METHODS = {"arma_classical": "classical", "bpbf_printed_text": "printed", "bpbf": "corrected"}
ESTIMATES = {
    "Example 1": (
        "phi1",
        "mean",
        "sigma2",
        "noise_weight_0",
        "noise_mean_0",
        "noise_mean_1",
        "noise_sigma2_0",
        "noise_sigma2_1",
    ),
    "Example 2": ("phi1_0", "mean_0", "theta1_1", "theta2_1", "mean_1", "break1"),
}


class Coverage(NamedTuple):
    """This study's share of the paper's `Findings`."""

    tables: list[Table]
    plots: list[Plot]
    conclusions: list[str]
    notices: list[str]
    summary: str


def coverage_findings(job: Job) -> Coverage:
    """Run `mixture_ar` and `broken_arma`, and compare the printed intervals with the corrected."""
    replicates = FULL if job.full else QUICK
    summaries = {
        process: job.run_study(study, f"replicates={replicates}").set_index(
            ["estimator", "parameter"]
        )
        for study, process in STUDIES.items()
    }
    intervals, structure = _intervals(summaries), _structure(summaries)
    tables = [
        Table(
            "coverage",
            f"Nominal 95% forecast intervals on {replicates:,} draws of each example's process: "
            "coverage in per cent at step 1 and over steps 1 to 20, with Monte Carlo standard "
            "errors, then mean width and forecast RMSE over steps 1 to 20.",
            intervals,
            main=True,
        ),
        Table(
            "study_estimates",
            "Bias and MSE of the estimates, each method choosing its own orders. A lag that is "
            "left out counts as 0. Noise means are measured from the mixture's own mean.",
            _estimates(summaries),
        ),
        Table(
            "study_breaks",
            "Breaks found, and misclassification in per cent: of noise components in Example 1 "
            "and of segments in Example 2.",
            structure,
        ),
    ]
    caption = "Real coverage of nominal 95% intervals, with two Monte Carlo standard errors."
    notices = []
    if not job.full:
        error = 100 * math.sqrt(0.95 * 0.05 / QUICK)
        notices.append(
            f"The coverage study has {QUICK} replicates of each process instead of {FULL:,}, so a "
            f"coverage near 95% has a standard error of {error:.1f} points."
        )
    conclusions = _conclusions(summaries, intervals)
    return Coverage(tables, [_plot(intervals, caption)], conclusions, notices, _summary(intervals))


def _summary(intervals: pd.DataFrame) -> str:
    """The range of each printed interval's coverage, over the two processes."""
    by_interval = intervals.groupby("interval")["steps 1-20"].agg(["min", "max"])
    span = {
        estimator: "{:.1f}% to {:.1f}%".format(*by_interval.loc[label])
        for estimator, label in INTERVALS.items()
    }
    return (
        "The dissertation defines its 95% interval in three ways. Over 20 steps of its two "
        f"processes, equation 48 covers {span['bpbf_printed_text']}, Example 1's code "
        f"{span['bpbf_printed_example1']} and Example 2's code {span['bpbf_printed_example2']}. "
        f"One ARMA model covers {span['arma_classical']}, and the corrected interval "
        f"{span['bpbf']}."
    )


def _intervals(summaries: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for process, summary in summaries.items():
        for estimator, label in INTERVALS.items():
            own = summary.loc[estimator]
            first, path = own.loc["forecast"], own.loc["path_cover"]
            rows.append(
                {
                    "process": process,
                    "interval": label,
                    "step 1": 100 * first["cover"],
                    "step 1 mcse": 100 * first["cover_mcse"],
                    "steps 1-20": 100 * path["mean"],
                    "steps 1-20 mcse": 100 * path["mean_mcse"],
                    "width": own.loc["path_width", "mean"],
                    "rmse": math.sqrt(own.loc["path_squared_error", "mean"]),
                    "failed": int(first["n_failed"]),
                }
            )
    return pd.DataFrame(rows).round(2)


def _get(summary: pd.DataFrame, estimator: str, parameter: str, measure: str = "mean") -> float:
    """NaN where a method has no such estimate."""
    return float(summary[measure].get((estimator, parameter), math.nan))


def _estimates(summaries: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = [
        {"process": process, "parameter": name, "truth": _get(summary, "bpbf", name, "truth")}
        | {
            f"{method} {measure}": _get(summary, estimator, name, measure)
            for estimator, method in METHODS.items()
            for measure in ("bias", "mse")
        }
        for process, summary in summaries.items()
        for name in ESTIMATES[process]
    ]
    return pd.DataFrame(rows).round(3)


def _structure(summaries: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = [
        {
            "process": process,
            "method": method,
            "right count %": 100 * _get(summary, estimator, "n_breaks", "exact"),
            "false break %": 100 * _get(summary, estimator, "false_break"),
            "absolute date error": _get(summary, estimator, "break1", "mae"),
            "misclassified %": 100 * _get(summary, estimator, "misclassification"),
        }
        for process, summary in summaries.items()
        for estimator, method in METHODS.items()
    ]
    return pd.DataFrame(rows).round(2)


def _plot(intervals: pd.DataFrame, caption: str) -> Plot:
    figure, axes = new_figure(1, 2, (8.0, 3.4), sharey=True)
    rows = np.arange(len(INTERVALS))
    methods = np.array(["classical", *["printed"] * 3, *["corrected"] * 2])
    for ax, (process, own) in zip(axes[0], intervals.groupby("process"), strict=True):
        ax.axvline(95, color=GREY, linestyle="--", linewidth=1, label="nominal 95%")
        for index, column in enumerate(("step 1", "steps 1-20")):
            marker = {"marker": MARKERS[index], "markersize": 4, "linestyle": ""}
            ax.plot([], [], color="black", label=column, **marker)
            for method, colour in COLOUR.items():
                chosen = methods == method
                ax.errorbar(
                    own[column][chosen],
                    rows[chosen] + 0.3 * (index - 0.5),
                    xerr=2 * own[f"{column} mcse"][chosen],
                    color=colour,
                    **marker,
                )
        ax.set(xlim=(-3, 103), xlabel="Coverage (%)")
        ax.set_title(f"{process}: {SUBTITLES[process]}", fontsize="medium")
        ax.grid(axis="y", alpha=0.3)
    axes[0, 0].set_yticks(rows, INTERVALS.values())
    axes[0, 0].invert_yaxis()
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return Plot("coverage", caption, figure)


def _conclusions(summaries: dict[str, pd.DataFrame], intervals: pd.DataFrame) -> list[str]:
    table = intervals.set_index(["interval", "process"])
    stable, broken = summaries.values()

    def both(estimator: str, column: str) -> str:
        return " and ".join(f"{value:.1f}%" for value in table.loc[INTERVALS[estimator]][column])

    def second(estimator: str, column: str) -> str:
        return f"{table.loc[(INTERVALS[estimator], 'Example 2'), column]:.2f}"

    return [
        "On the processes of Examples 1 and 2, the corrected 95% interval covers "
        f"{both('bpbf', 'step 1')} at the first step, and {both('bpbf', 'steps 1-20')} over 20 "
        "steps.",
        f"The printed interval (equation 48) covers {both('bpbf_printed_text', 'step 1')} at the "
        f"first step and {both('bpbf_printed_text', 'steps 1-20')} over 20 "
        "steps. Over 20 steps the formula in Example 1's code covers "
        f"{both('bpbf_printed_example1', 'steps 1-20')}, and that in Example 2's "
        f"{both('bpbf_printed_example2', 'steps 1-20')}.",
        "After Example 2's break, the printed blend of both segments' models has a forecast RMSE "
        f"of {second('bpbf_printed_text', 'rmse')}, against {second('arma_classical', 'rmse')} for "
        f"one ARMA model that ignores the break and {second('bpbf', 'rmse')} for the last segment "
        "alone.",
        "The printed method always cuts the series. The corrected one keeps a false break in "
        f"{_get(stable, 'bpbf', 'false_break'):.1%} of Example 1's draws, and finds the break in "
        f"{_get(broken, 'bpbf', 'n_breaks', 'exact'):.1%} of Example 2's.",
        "The printed weights treat mixture components as segments. A residual's component is "
        f"not its segment for {_get(stable, 'bpbf_printed_text', 'component_mismatch'):.0%} and "
        f"{_get(broken, 'bpbf_printed_text', 'component_mismatch'):.0%} of the points; "
        "labels drawn at random would miss about half.",
    ]
