"""Our value for each printed number, keyed by its id without the paper's prefix."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simstudy.models import arma, bootstrap, diagnostics
from simstudy.models.numerics.polynomials import run_filter
from simstudy.protocols import FloatArray
from simstudy.report.paper.scorecard import Value, rounding, verdict

from .analysis import COVARIATES, Analysis, Case, covariate_coefficients, minic, otolith_case

ROUNDING_DRAWS = 200

_SE_ROW = "The printed row of standard errors is that of Table 10."
_SWAPPED = "The coefficients of temperature and precipitation are printed under each other's names."
_MINIC = "This is SAS's MINIC criterion; the corrected value is the likelihood's BIC."
_LOST_BIC = "Its formula is unknown; the corrected value is the likelihood's BIC."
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
    "app.otolith_block_length": "The dissertation then uses 6.",
    "app.ex2_sd_ar3": "Used as the second part's standard deviation, but it is the whole series'.",
}
#: Their notes give the evidence.
_MISPRINTS = (
    "t1.theta1",
    "t2.p4q0",
    "t14.se_mu",
    "t14.se_phi1",
    "otolith.coef_precipitation",
    "otolith.coef_temperature",
)
#: For each part of Example 2: the printed mean, and the printed AR and MA coefficients.
_CONSTANTS: tuple[tuple[str, list[str], list[str]], ...] = (
    ("app.ex2_mu1", ["app.ex2_phi"], []),
    ("app.ex2_mu2", [], ["app.ex2_theta1", "app.ex2_theta2"]),
)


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


def _sum_of_squares(y: FloatArray, mean: float, phi: ArrayLike, theta: ArrayLike) -> float:
    """SAS's conditional sum of squares, whose MA coefficients have a minus sign."""
    # Solving theta(B) errors = phi(B) y is a simulation with the two polynomials exchanged.
    polynomials = [np.append(1.0, np.negative(part)) for part in (theta, phi)]
    memory = max(map(len, polynomials))
    centred = np.append(np.zeros(memory), y - mean)[None]
    errors = np.zeros_like(centred)
    run_filter(polynomials[0], polynomials[1], centred, errors, memory)
    return float(np.sum(errors**2))


def _excess_squares(case: Case, published: pd.Series) -> dict[str, float]:
    """For each constant of Example 2's code, how much worse than ours its printed fit is."""
    excess: dict[str, float] = {}
    for part, (mean, phi, theta) in zip(case.parts, _CONSTANTS, strict=True):
        theirs = _sum_of_squares(part.y, published[mean], published[phi], published[theta])
        ours = _sum_of_squares(part.y, part.mean, part.phi, -part.theta)
        excess |= dict.fromkeys([mean, *phi, *theta], theirs - ours)
    return excess


def _why(
    name: str, row: pd.Series, ours: float, ranges: pd.DataFrame, excess: dict[str, float]
) -> tuple[str, str]:
    """The cause of a difference, and the evidence for it."""
    if name in _NOTES:
        return "misprint" if name in _MISPRINTS else "unknown", _NOTES[name]
    if name.endswith("p0q0"):
        return "misprint", "A placeholder: the dissertation's loop never fits white noise."
    if name[:3] in ("t2.", "t3.", "t4.") and ours < row["published"]:
        return "better optimum", "The same model has a higher likelihood at our estimates."
    if excess.get(name, 0) > 0:
        note = f"The sum of squares at the printed estimates exceeds ours by {excess[name]:.1e}."
        return "better optimum", note
    if name in ranges:
        low, high = ranges[name]
        slack = rounding(row["decimals"])
        cause = "rounded data" if low - slack <= row["published"] <= high + slack else "unknown"
        return (
            cause,
            f"Series that round to Appendix A's two decimals give {low:.3f} to {high:.3f}.",
        )
    return "unknown", "We found no cause for the gap."


def values(analysis: Analysis, printed: pd.DataFrame, rng: np.random.Generator) -> dict[str, Value]:
    """An entry for every row of `printed`."""
    numbers = _example1(analysis) | _example2(analysis) | _otolith(analysis)
    corrected, ranges = _corrected(analysis), _rounding_ranges(analysis.otolith, rng)
    notes = dict(_NOTES)
    for name, case in zip(("ex1", "ex2", "otolith"), analysis.cases, strict=True):
        notes[f"{name}.break"] = f"One break is imposed; BIC prefers {len(case.bic_breaks)}."
    rows = printed.set_index(printed["id"].str.partition(".")[2])
    excess = _excess_squares(analysis.example2, rows["published"])
    found = {}
    for key, row in rows.iterrows():
        name = str(key)
        value = Value(
            float(numbers.get(name, math.nan)),
            corrected=corrected.get(name, math.nan),
            note=notes.get(name, ""),
            basis="data" if name.startswith("t11.") else "",
        )
        if name.startswith(("t9.", "t10.")):
            note = "Fitted at the true split, 100. The corrected value is at the captioned one, 97."
            value = value._replace(note=note)
        elif verdict(row["published"], row["decimals"], value) == "differs":
            cause, note = _why(name, row, value.reproduced, ranges, excess)
            value = value._replace(cause=cause, note=note)
        found[row["id"]] = value
    return found
