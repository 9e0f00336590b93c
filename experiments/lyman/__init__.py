"""Lyman (2007), A Modified Cluster-Weighted Approach to Nonlinear Time Series."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simstudy.report.paper.findings import Findings, Job


def reproduce(job: "Job") -> "Findings":
    """The thesis's tables and figures."""
    # Workers import this package for its estimators, and should not pay for matplotlib.
    from .reproduction import findings

    return findings(job)
