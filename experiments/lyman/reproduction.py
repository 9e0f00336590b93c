"""Running the thesis's studies and gathering what they show."""

from pathlib import Path

import pandas as pd

from simstudy.report.paper.findings import Findings, Job, Table
from simstudy.report.paper.scorecard import build_scorecard, read_printed

from . import ar_results, corrected, figures, mcwm_results

PRINTED = Path(__file__).with_name("printed.csv")
THESIS_REPLICATES = 1000
QUICK_REPLICATES = 20
QUICK_CORRECT_REPLICATES = 15
_USED = ("mean", "mae", "trimmed_mae", "trimmed_mse")


def _printed_study(job: Job, replicates: int) -> pd.DataFrame:
    """The summary has half a million rows, so only a few measures are read."""
    summary = job.run_study("lyman_mcwm", f"replicates={replicates}", measures=_USED)
    return summary.astype({"estimator": "category", "parameter": "category"})


def findings(job: Job) -> Findings:
    """Tables 4.1 to 4.6, Figures 1.1 and 4.1 to 4.9, and the correct methods beside them."""
    replicates = THESIS_REPLICATES if job.full else QUICK_REPLICATES
    linear, switching = job.run_study("lyman_ar"), _printed_study(job, replicates)
    fewer = [] if job.full else [f"replicates={QUICK_CORRECT_REPLICATES}"]
    correct = job.run_study("mcwm", *fewer)

    printed = read_printed(PRINTED)
    bias, means = ar_results.bias_rows(linear), mcwm_results.averages(switching)
    values = ar_results.bias_values(bias) | mcwm_results.mcwm_values(means, printed)
    scorecard = build_scorecard(printed, values)
    compared, ended = ar_results.comparison(linear), mcwm_results.endings(switching, means)
    notices = []
    if not job.full:
        simulated = scorecard["mcse"].notna()
        scorecard.loc[simulated, "note"] += f" Replicates were reduced to {replicates}."
        notices.append(
            f"Replicates were reduced: Tables 4.3 to 4.6 and Figures 4.4 to 4.9 use all 7,200 "
            f"settings with {replicates} replicates each, where the thesis has "
            f"{THESIS_REPLICATES:,}. Trimmed MSEs run high in small samples, Yule-Walker's most "
            f"of all. The study of the correct methods has {QUICK_CORRECT_REPLICATES} replicates a "
            "setting. preset=full runs every replicate."
        )
    return Findings(
        title="Lyman (2007): the modified cluster-weighted model",
        citation=(
            "Mark B. Lyman (2007). A Modified Cluster-Weighted Approach to Nonlinear Time Series. "
            "Master's thesis, Brigham Young University."
        ),
        scorecard=scorecard,
        tables=[
            *ar_results.bias_tables(bias, printed),
            *mcwm_results.mcwm_tables(scorecard),
            *corrected.tables(correct),
            Table("ar_estimators", "The AR study, averaged over its 30 models.", compared),
            Table("fits", "How the fits of the printed methods ended.", ended),
        ],
        plots=[
            figures.example_series(job.seed),
            *figures.ar_figures(linear),
            *figures.mcwm_figures(switching),
        ],
        differences=[
            ar_results.sign_error(bias),
            *mcwm_results.differences(scorecard, means, ended),
        ],
        conclusions=[*corrected.conclusions(correct), ar_results.ar_conclusion(compared)],
        notices=notices,
    )
