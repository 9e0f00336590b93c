"""The findings in words. Every figure of ours in them is computed."""

import pandas as pd

from simstudy.models import bootstrap, bpbf, diagnostics
from simstudy.report.formats.text import in_words

from .analysis import Analysis


def differences(scorecard: pd.DataFrame) -> list[str]:
    """Why each group of printed numbers differs, or matches without being right."""
    rows = scorecard.set_index(scorecard["id"].str.partition(".")[2])
    ours, right = rows["reproduced"], rows["corrected"]
    grid = rows[rows["table"].isin(["2", "3", "4"])]
    gain = (grid["published"] - grid["reproduced"])[grid["cause"] == "better optimum"]
    rounded = (rows["cause"] == "rounded data").sum()
    return [
        f"Of the {len(grid)} AICs in Tables 2-4, {len(gain)} are higher than ours, by up to "
        f"{gain.max():.1f}: those printed fits stop short of the maximum. The three (0, 0) cells "
        "are placeholders.",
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
        f"Appendix A gives the otolith data to two decimals, and {rounded} of the numbers that "
        "differ lie within the range that this rounding allows.",
    ]


def conclusions(analysis: Analysis, corrected: list[bpbf.BPBFFit]) -> list[str]:
    """What the dissertation's own three series show."""
    first, resampled = analysis.example1, analysis.resampled
    by_bic = in_words([str(len(case.bic_breaks)) for case in analysis.cases])
    kept = in_words([str(len(fit.breaks)) for fit in corrected])
    aic, bic = (sum(getattr(part, name) for part in first.parts) for name in ("aic", "bic"))
    orders = in_words([grid.best("bic").model for grid in analysis.grids])
    normality = diagnostics.shapiro_wilk(first.parts[0].residuals).p_value
    phi, draws = resampled.estimates["phi1"], resampled.draws["phi1"]
    direction = "towards" if abs(draws.mean()) < abs(phi) else "away from"
    mixed = analysis.resampled_mixture
    low, high = mixed.interval()["weight_0"]
    return [
        "The dissertation cuts each of its three series once. The BIC that it plots prefers "
        f"{by_bic} breaks, and the corrected rule, which allows for autocorrelation, keeps {kept}; "
        "the two simulated series truly have 0 and 1.",
        "Example 1's claimed gain compares each part's criteria with the whole series'. On all "
        f"200 points, the two parts have AIC {aic:.1f} against {first.whole.aic:.1f}, and BIC "
        f"{bic:.1f} against {first.whole.bic:.1f}. BIC chooses {orders} for the whole and its "
        "parts; the process is ARMA(1, 0).",
        "Example 1's first residuals are called normal. At the 5% level Shapiro-Wilk "
        f"{'rejects' if normality < 0.05 else 'does not reject'} that (p = {normality:.3f}).",
        f"Bootstrapping within EM gives Table 7's weight of {mixed.estimates['weight_0']:.2f} a "
        f"95% interval of {low:.2f} to {high:.2f}.",
        "The block bootstrap is meant to improve the 12-year otolith fit. It moves the AR "
        f"coefficient {direction} zero, from {phi:.2f} to an average of {draws.mean():.2f} (sd "
        f"{resampled.se['phi1']:.2f}). Its mean block of 6 is chosen by hand; the automatic "
        f"rule gives {bootstrap.block_length(analysis.otolith.pieces[2]).stationary:.1f}.",
    ]
