"""The whole reproduction: the three analyses, then the coverage study."""

from pathlib import Path

import numpy as np

from simstudy.models import bpbf
from simstudy.report.paper.findings import Findings, Job
from simstudy.report.paper.scorecard import build_scorecard, read_printed

from . import text
from .analysis import analyse
from .coverage import coverage_findings
from .figures import plots
from .tables import tables
from .uniform import uniform_findings
from .values import values

FULL_RESAMPLES, QUICK_RESAMPLES = 5_000, 1_000


def reproduce(job: Job) -> Findings:
    """Tables 1-14, the figures and the scorecard. The presets differ only in the random parts."""
    for_bootstrap, for_rounding = np.random.default_rng(job.seed).spawn(2)
    analysis = analyse(FULL_RESAMPLES if job.full else QUICK_RESAMPLES, for_bootstrap)
    printed = read_printed(Path(__file__).with_name("printed.csv"))
    scorecard = build_scorecard(printed, values(analysis, printed, for_rounding))
    corrected = [bpbf.fit(case.y, components=0, short=0) for case in analysis.cases]
    coverage = coverage_findings(job)
    uniform_table, uniform_text = uniform_findings(job)
    notices = list(coverage.notices)
    if not job.full:
        notices.append(
            f"The otolith bootstrap has {QUICK_RESAMPLES:,} resamples instead of "
            f"{FULL_RESAMPLES:,}, and that of EM a fifth as many. No number in the scorecard "
            "depends on the preset."
        )
    return Findings(
        title="Lamichhane (2013): breakpoint bootstrap filtering",
        citation="Rajan Lamichhane (2013). Modelling Locally Changing Variance Structured Time "
        "Series Data By Using Breakpoints Bootstrap Filtering. PhD dissertation, Old Dominion "
        "University. DOI 10.25777/nyh8-y791.",
        scorecard=scorecard,
        tables=[*coverage.tables, *tables(analysis, corrected), uniform_table],
        plots=[*coverage.plots, *plots(analysis, corrected)],
        differences=text.differences(scorecard),
        conclusions=[*coverage.conclusions, *text.conclusions(analysis, corrected), uniform_text],
        notices=notices,
        summary=coverage.summary,
    )
