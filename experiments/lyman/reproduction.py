"""Running the thesis's studies and gathering what they show."""

import json
from pathlib import Path

import pandas as pd

from simstudy.report.paper.findings import Findings, Job, Table
from simstudy.report.paper.scorecard import build_scorecard, read_printed

from . import ar_results, claims, corrected, figures, mcwm_results, sample

PRINTED = Path(__file__).with_name("printed.csv")
QUICK_REPLICATES = 100
QUICK_CORRECT_REPLICATES = 15
#: The page shows no standard errors of maximum likelihood, whose full search is far slower.
_TWO_STARTS = ("estimator.mcwm_ml.search=quick", "estimator.mcwm_ml.tolerance=1e-4")


def _tabulated_study(job: Job) -> pd.DataFrame:
    """The summary of `lyman_tables`, with the `weight` of each setting.

    The whole design's has a million rows, so only a few measures are read.
    """
    fewer = [f"replicates={QUICK_REPLICATES}", f"design.where=[{sample.__name__}.in_sample]"]
    overrides = [] if job.full else fewer
    summary = job.run_study("lyman_tables", *overrides, measures=mcwm_results.MEASURES)
    summary = summary.astype({"estimator": "category", "parameter": "category"})
    if job.full:
        return summary.assign(weight=1)
    pairs = summary[["phi_0", "phi_1"]].drop_duplicates()
    weights = [sample.weight(json.loads(a), json.loads(b)) for a, b in pairs.to_numpy()]
    return summary.merge(pairs.assign(weight=weights))


def _reduced(settings: int) -> str:
    return (
        "Replicates were reduced: Tables 4.3 to 4.6, Figures 4.4 to 4.9 and the tests of the "
        f"thesis's conclusions use a weighted sample of {settings:,} of the "
        f"{mcwm_results.SETTINGS:,} settings with {QUICK_REPLICATES} replicates each, where the "
        f"thesis has {mcwm_results.REPLICATES:,}. The MCSEs count the sampling of settings. The "
        f"study of the correct methods has {QUICK_CORRECT_REPLICATES} replicates a setting. "
        "preset=full runs every setting and replicate."
    )


def findings(job: Job) -> Findings:
    """Tables 4.1 to 4.6, Figures 1.1 and 4.1 to 4.9, and the correct methods beside them."""
    linear, switching = job.run_study("lyman_ar"), _tabulated_study(job)
    fewer = [] if job.full else [f"replicates={QUICK_CORRECT_REPLICATES}"]
    correct = job.run_study("mcwm", *_TWO_STARTS, *fewer)

    printed = read_printed(PRINTED)
    bias, means = ar_results.bias_rows(linear), mcwm_results.averages(switching)
    cells = mcwm_results.compare(switching, means, printed)
    values = ar_results.bias_values(bias) | mcwm_results.mcwm_values(cells)
    scorecard = build_scorecard(printed, values)
    compared, ended = ar_results.comparison(linear), mcwm_results.endings(switching, means)
    judged = claims.judge(means)
    notices = []
    if not job.full:
        simulated = scorecard["id"].isin(cells["id"])
        scorecard.loc[simulated, "note"] += (
            f" Replicates were reduced to {QUICK_REPLICATES}, in a sample of the settings."
        )
        notices.append(_reduced(switching["cell"].nunique()))
    return Findings(
        title="Lyman (2007): the modified cluster-weighted model",
        citation=(
            "Mark B. Lyman (2007). A Modified Cluster-Weighted Approach to Nonlinear Time Series. "
            "Master's thesis, Brigham Young University."
        ),
        scorecard=scorecard,
        tables=[
            *ar_results.bias_tables(bias, printed),
            *mcwm_results.mcwm_tables(cells),
            claims.table(judged),
            *corrected.tables(correct),
            Table("ar_estimators", "The AR study, averaged over its 30 models.", compared),
            Table(
                "fits",
                "How the printed methods' fits ended. The last four columns are "
                "with the states matched.",
                ended,
            ),
        ],
        plots=[
            figures.example_series(job.seed),
            *figures.ar_figures(linear),
            *figures.mcwm_figures(switching),
        ],
        differences=[
            ar_results.sign_error(bias),
            *mcwm_results.differences(cells, scorecard, means, ended),
        ],
        conclusions=[
            *claims.conclusions(judged),
            *corrected.conclusions(correct),
            ar_results.ar_conclusion(compared),
        ],
        notices=notices,
        summary=mcwm_results.headline(cells, scorecard, judged),
    )
