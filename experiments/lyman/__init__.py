"""Lyman (2007), A Modified Cluster-Weighted Approach to Nonlinear Time Series.

- The thesis's appendix, to read: `appendix` and `appendix_methods`.
- The same, accelerated for studies: `process` and `estimators`. They call the kernels of
  `labelling`, `direct`, `iterative` and `prediction`, which are built on `tiles` and `steps`.
- The report: `reproduction`, which runs the studies and calls the remaining modules.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simstudy.report.paper.findings import Findings, Job


def reproduce(job: "Job") -> "Findings":
    """The thesis's tables and figures."""
    # Workers import this package for its estimators, and should not pay for matplotlib.
    from .reproduction import findings

    return findings(job)
