"""Our value for each printed number, keyed by its id without the paper's prefix."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from simstudy.models import arma, bootstrap, diagnostics
from simstudy.report.paper.scorecard import Value, verdict

from .analysis import COVARIATES, Analysis, Case, covariate_coefficients, minic, otolith_case

ROUNDING_DRAWS = 200

_SE_ROW = "The printed row of standard errors is that of Table 10."
_SWAPPED = "The coefficients of temperature and precipitation are printed under each other's names."
_MINIC = "This is SAS's MINIC criterion; the corrected value is the likelihood's BIC."
_LOST_BIC = "Its formula is unknown; the corrected value is the likelihood's BIC."
_EARLY_STOP = "Ours is the fully converged estimate, and agrees to 1e-4."
_NOTES = {
    "t1.theta1": "A misprint: the other 13 numbers of this fit agree.",
    "t2.p4q0": "A misprint, which repeats the cell below. The true value beats the chosen MA(4).",
    "t8.bic": _MINIC,
    "t12.bic": _MINIC,
    "t13.bic": _LOST_BIC,
    "t14.bic": _LOST_BIC,
    "t14.se_mu": _SE_ROW,
    "t14.se_phi1": _SE_ROW,
    "t14.se_sigma2": _SE_ROW + " This fit has no third standard error.",
    "ex1.pp_p": "The smallest value in R's table.",
    "ex1.adf_p": "The smallest value in R's table.",
    "ex1.rss_m0": "Called the minimum in the text; it is the largest sum of squares.",
    "ex2.em_weight": "The printed EM stops after one step; the corrected value is at convergence.",
    "ex2.ks_p": "The text does not say which samples were compared. Ours are the joined residuals "
    "and the true innovations.",
    "otolith.coef_precipitation": _SWAPPED,
    "otolith.coef_temperature": _SWAPPED,
    "otolith.resid_var_combined": "Ours rounds to 0.08; the printed value may be truncated.",
    "app.otolith_block_length": "The dissertation then uses 6.",
    "app.ex1_theta_var_sum": "The cause of the gap is unknown.",
    "app.ex2_mu1": _EARLY_STOP,
    "app.ex2_phi": _EARLY_STOP,
    "app.ex2_theta1": _EARLY_STOP,
    "app.ex2_theta2": _EARLY_STOP,
    "app.ex2_sd_ar3": "Used as the second part's standard deviation, but it is the whole series'.",
}


def fit_numbers(prefix: str, fit: arma.ARMAFit) -> dict[str, float]:
    """A fit under the printed names. SAS, which made the least-squares fits, negates theta."""
    numbers = {"aic": fit.aic, "bic": fit.bic, "loglik": fit.loglik}
    for name, value in fit.params.items():
        shown = "mu" if name == "mean" else name
        numbers[shown] = -value if fit.method == "css" and name.startswith("theta") else value
        if name in fit.se:
            numbers[f"se_{shown}"] = fit.se[name]
    return {prefix + name: value for name, value in numbers.items()}


def _tables(case: Case, tables: tuple[int, int, int]) -> dict[str, float]:
    fits = (fit_numbers(f"t{table}.", fit) for table, fit in zip(tables, case.fits, strict=True))
    return {name: value for numbers in fits for name, value in numbers.items()}


def _example1(analysis: Analysis) -> dict[str, float]:
    case = analysis.example1
    numbers = _tables(case, (1, 5, 6))
    for table, grid in enumerate(analysis.grids, 2):
        numbers |= {f"t{table}.p{p}q{q}": x for (p, q), x in np.ndenumerate(grid.table("aic"))}
    weights, means, variances = analysis.table7.mixture
    numbers["t7.p"] = weights[0]
    for k in range(2):
        numbers |= {f"t7.mu{k + 1}": means[k], f"t7.sigma{k + 1}": math.sqrt(variances[k])}
        numbers |= {f"ex1.bic_m{k}": case.path.bic[k], f"ex1.rss_m{k}": case.path.rss[k]}
        numbers |= fit_numbers(f"app.ex1_part{k + 1}_", case.parts[k])
    for name, x in (("part1", case.parts[0].residuals), ("combined", case.residuals)):
        numbers[f"ex1.box_pierce_{name}_p"] = diagnostics.box_pierce(x, 1).p_value
        numbers[f"ex1.ljung_box_{name}_p"] = diagnostics.ljung_box(x, 1).p_value
    return numbers | {
        "ex1.break": case.path.breaks[1][0],
        "ex1.pp_p": diagnostics.phillips_perron(case.y, p_value="table").p_value,
        "ex1.adf_p": diagnostics.adf(case.y, p_value="table").p_value,
        "app.ex1_theta_var_sum": sum(case.parts[0].se[f"theta{j}"] ** 2 for j in (1, 2, 3)),
    }


def _example2(analysis: Analysis) -> dict[str, float]:
    case = analysis.example2
    first, second = case.parts
    return _tables(case, (8, 9, 10)) | {
        "t8.bic": minic(case.y, 3),
        "ex2.break": case.path.breaks[1][0] + 1,
        "ex2.resid_var_part1": first.residuals.var(ddof=1),
        "ex2.resid_var_part2": second.residuals.var(ddof=1),
        "ex2.resid_var_combined": case.residuals.var(ddof=1),
        "ex2.em_weight": case.weights_from_parts(one_step=True)[0],
        "ex2.ks_p": diagnostics.kolmogorov_smirnov(case.residuals, analysis.noise2).p_value,
        "app.ex2_mu1": first.mean,
        "app.ex2_phi": first.phi[0],
        "app.ex2_mu2": second.mean,
        "app.ex2_theta1": -second.theta[0],
        "app.ex2_theta2": -second.theta[1],
        "app.ex2_sd_part1": math.sqrt(first.sigma2),
        "app.ex2_sd_ar3": math.sqrt(case.whole.sigma2),
    }


def _otolith_fits(case: Case) -> dict[str, float]:
    return _tables(case, (12, 13, 14)) | {
        "t12.bic": minic(case.y, 1),
        "t13.bic": math.nan,
        "t14.bic": math.nan,
        "otolith.resid_var_combined": case.residuals.var(ddof=1),
    }


def _otolith(analysis: Analysis) -> dict[str, float]:
    case, lake = analysis.otolith, analysis.lake
    numbers = _otolith_fits(case)
    numbers |= {f"otolith.coef_{name}": x for name, x in covariate_coefficients(lake).items()}
    for name in ("o18", *COVARIATES):
        numbers |= {f"t11.{name}_mean": lake[name].mean(), f"t11.{name}_sd": lake[name].std()}
    date = case.path.breaks[1][0]
    return numbers | {
        "otolith.break": date,
        "otolith.break_year": lake["year"].iloc[date - 1],
        "app.otolith_block_length": math.ceil(bootstrap.block_length(case.pieces[2]).circular),
    }


def _corrected(analysis: Analysis) -> dict[str, float]:
    second = analysis.example2
    captioned = _tables(replace(second, split=second.path.breaks[1][0]), (8, 9, 10))
    otolith = _tables(analysis.otolith, (12, 13, 14))
    return {
        **{name: x for name, x in captioned.items() if name == "t8.bic" or name[:3] != "t8."},
        **{name: x for name, x in otolith.items() if name.endswith(".bic")},
        "ex2.em_weight": second.weights_from_parts(one_step=False)[0],
        "app.ex2_sd_ar3": math.sqrt(second.parts[1].sigma2),
    }


def _rounding_ranges(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """The extremes of the otolith fits over series that round to the two decimals of Appendix A."""
    jitter = rng.uniform(-0.005, 0.005, (ROUNDING_DRAWS, len(case.y)))
    draws = pd.DataFrame([_otolith_fits(otolith_case(y)) for y in case.y + jitter])
    return draws.agg(["min", "max"]).dropna(axis=1)


def _why(name: str, published: float, ours: float, ranges: pd.DataFrame) -> str:
    """The reason for a difference that has no note of its own."""
    if name.endswith("p0q0"):
        return "A placeholder: the dissertation's loop never fits white noise."
    if name[:3] in ("t2.", "t3.", "t4.") and ours < published:
        return "The printed fit stops short of the maximum: ours has a higher likelihood."
    if name in ranges:
        low, high = ranges[name]
        return f"Series that round to Appendix A's two decimals give {low:.3f} to {high:.3f}."
    return ""


def values(analysis: Analysis, printed: pd.DataFrame, rng: np.random.Generator) -> dict[str, Value]:
    """An entry for every row of `printed`."""
    numbers = _example1(analysis) | _example2(analysis) | _otolith(analysis)
    corrected, ranges = _corrected(analysis), _rounding_ranges(analysis.otolith, rng)
    notes = dict(_NOTES)
    for name, case in zip(("ex1", "ex2", "otolith"), analysis.cases, strict=True):
        notes[f"{name}.break"] = f"One break is imposed; BIC prefers {len(case.bic_breaks)}."
    found = {}
    for row in printed.to_dict("records"):
        name = row["id"].partition(".")[2]
        value = Value(float(numbers.get(name, math.nan)), corrected=corrected.get(name, math.nan))
        note = notes.get(name, "")
        if name.startswith(("t9.", "t10.")):
            note = "Fitted at the true split, 100. The corrected value is at the captioned one, 97."
        elif not note and verdict(row["published"], row["decimals"], value) == "differs":
            note = _why(name, row["published"], value.reproduced, ranges)
        found[row["id"]] = value._replace(note=note)
    return found
