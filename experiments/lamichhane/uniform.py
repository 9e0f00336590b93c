"""Section 3.1.3: the moment estimators of a uniform mixture, which the dissertation never runs."""

import pandas as pd

from simstudy.report.paper.findings import Job, Table

BOUNDARY = {"uniform_moments": "estimated", "uniform_moments_known": "known"}


def uniform_findings(job: Job) -> tuple[Table, str]:
    """Run the study `uniform_mixture`, which is cheap enough to be the same at both presets."""
    summary = job.run_study("uniform_mixture")
    rows = summary[summary["parameter"] == "weight"]
    replicates = rows["n_ok"] + rows["n_failed"]
    frame = pd.DataFrame(
        {
            "true weight": rows["weight"],
            "boundary": rows["estimator"].map(BOUNDARY),
            "failed (%)": (100 * rows["n_failed"] / replicates).round(1),
            **{name: rows[name] for name in ("bias", "bias_mcse", "rmse", "rmse_mcse")},
        }
    ).reset_index(drop=True)
    caption = (
        f"Moment estimates of a uniform mixture's weight, on {replicates.max():,} samples of 200 "
        "points with the boundary at 0.3. A fit fails if it leaves [0, 1], or if the boundary is "
        "estimated and the sample cannot be told from one uniform; failures are left out."
    )
    failed = frame[frame["boundary"] == "estimated"].set_index("true weight")["failed (%)"]
    known = frame.loc[frame["boundary"] == "known", "rmse"]
    text = (
        "A uniform mixture is not identified where its weight equals its boundary, here 0.3. With "
        f"both unknown, the moment estimator fails in {failed[0.3]:.0f}% of samples there, in "
        f"{failed[0.4]:.0f}% at a weight of 0.4 and in {failed[0.7]:.0f}% at 0.7. Given the "
        f"boundary, its RMSE is {known.min():.3f} to {known.max():.3f}."
    )
    return Table("uniform_mixture", caption, frame), text
