"""The findings in words. Every figure of ours in them is computed."""

import pandas as pd

from simstudy.models import bootstrap, bpbf, diagnostics

from .analysis import Analysis


def _listed(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}"


def differences(scorecard: pd.DataFrame) -> list[str]:
    """Why each group of printed numbers differs, or matches without being right."""
    rows = scorecard.set_index(scorecard["id"].str.partition(".")[2])
    ours, right = rows["reproduced"], rows["corrected"]
    grid = rows[rows["table"].isin(["2", "3", "4"])]
    fitted = grid[(grid["published"] > 0) & (grid.index != "t2.p4q0")]
    gain = (fitted["published"] - fitted["reproduced"])[fitted["verdict"] == "differs"]
    return [
        f"Of the {len(grid)} AICs in Tables 2-4, {(gain > 0).sum()} are higher than ours, by up to "
        f"{gain.max():.1f}, because the printed fit stops short of the maximum. The three (0, 0) "
        "cells are placeholders.",
        f"Misprints: theta1 in Table 1 is {ours['t1.theta1']:.2f}, and cell (4, 0) of Table 2 is "
        f"{ours['t2.p4q0']:.1f}. Table 14 repeats Table 10's standard errors; its own are "
        f"{ours['t14.se_mu']:.2f} and {ours['t14.se_phi1']:.2f}. The otolith coefficient of "
        f"{ours['otolith.coef_temperature']:.4f} belongs to temperature, not precipitation.",
        "Tables 9 and 10 are captioned with the estimated split, after point 97, but match only at "
        f"the true one, 100. After 97 the coefficients are {right['t9.phi1']:.2f}, "
        f"{right['t10.theta1']:.2f} and {right['t10.theta2']:.2f}, not {ours['t9.phi1']:.2f}, "
        f"{ours['t10.theta1']:.2f} and {ours['t10.theta2']:.2f}.",
        f"Example 2's mixture weight of {ours['ex2.em_weight']:.2f} is one EM step from 0.5. At "
        f"convergence it is {right['ex2.em_weight']:.2f}.",
        "The BICs of Tables 8 and 12 are SAS's MINIC criterion. Those of Tables 13 and 14 follow "
        "no formula that we know. Example 2's Kolmogorov-Smirnov test does not name its samples.",
        "Some otolith results differ in the last digits because Appendix A gives the data to two "
        "decimals. The scorecard shows the range that this rounding allows.",
    ]


def conclusions(analysis: Analysis, corrected: list[bpbf.BPBFFit]) -> list[str]:
    """What the dissertation's own three series show."""
    first, resampled = analysis.example1, analysis.resampled
    by_bic = _listed([str(len(case.bic_breaks)) for case in analysis.cases])
    kept = _listed([str(len(fit.breaks)) for fit in corrected])
    aic, bic = (sum(getattr(part, name) for part in first.parts) for name in ("aic", "bic"))
    orders = _listed([grid.best("bic").model for grid in analysis.grids])
    return [
        "The dissertation cuts each of its three series once. The BIC that it plots prefers "
        f"{by_bic} breaks, and the corrected rule, which allows for autocorrelation, keeps {kept}; "
        "the two simulated series truly have 0 and 1.",
        "Example 1's claimed gain compares each part's criteria with the whole series'. On all "
        f"200 points, the two parts have AIC {aic:.1f} against {first.whole.aic:.1f}, and BIC "
        f"{bic:.1f} against {first.whole.bic:.1f}. BIC chooses {orders} for the whole and its "
        "parts; the process is ARMA(1, 0).",
        "Example 1's first residuals are called normal, but Shapiro-Wilk gives p = "
        f"{diagnostics.shapiro_wilk(first.parts[0].residuals).p_value:.3f}.",
        "The block bootstrap does not improve the 12-year otolith fit: its AR coefficients average "
        f"{resampled.draws['phi1'].mean():.2f} (sd {resampled.se['phi1']:.2f}) against an estimate "
        f"of {resampled.estimates['phi1']:.2f}. Its mean block of 6 is arbitrary; the automatic "
        f"rule gives {bootstrap.block_length(analysis.otolith.pieces[2]).stationary:.1f}.",
    ]
