"""Lamichhane (2013): ARMA models between breakpoints, and forecasts from their mixture."""

from simstudy.report.paper.findings import Findings, Job


def reproduce(job: Job) -> Findings:
    """The paper's findings. The import is late, so that a study's workers load no plotting code."""
    from .findings import reproduce

    return reproduce(job)
