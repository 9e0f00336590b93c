"""Tables 1 to 14 as recomputed, and the checks that the dissertation reports only in words."""

import math

import pandas as pd

from simstudy.models import bpbf, diagnostics
from simstudy.models.bootstrap.blocks import Bootstrap
from simstudy.report.paper.findings import Table

from .analysis import COVARIATES, Analysis, Case
from .values import fit_numbers

PIECES = ("whole series", "part 1", "part 2")
_CRITERIA = ("sigma2", "aic", "bic", "loglik")


def _spans(case: Case) -> list[str]:
    n = len(case.y)
    return [f"points {a}-{b}" for a, b in ((1, n), (1, case.split), (case.split + 1, n))]


def _fits(case: Case, numbers: tuple[int, int, int]) -> dict[int, Table]:
    method = {
        "ml": "exact likelihood, with a plus sign on theta",
        "css": "conditional least squares, with a minus sign on theta",
    }[case.method]
    tables = {}
    for number, fit, span in zip(numbers, case.fits, _spans(case), strict=True):
        found = fit_numbers("", fit)
        names = ["mu", *(name for name in fit.se if name != "mean"), *_CRITERIA]
        rows = [(name, found[name], found.get(f"se_{name}", math.nan)) for name in names]
        frame = pd.DataFrame(rows, columns=["quantity", "estimate", "standard error"])
        caption = f"Table {number}: {case.title}, {span}, ARMA({fit.p}, {fit.q}) by {method}."
        tables[number] = Table(f"table{number:02}", caption, frame.round(4))
    return tables


def _printed_tables(analysis: Analysis) -> list[Table]:
    tables = (
        _fits(analysis.example1, (1, 5, 6))
        | _fits(analysis.example2, (8, 9, 10))
        | _fits(analysis.otolith, (12, 13, 14))
    )
    for number, grid, span in zip(
        (2, 3, 4), analysis.grids, _spans(analysis.example1), strict=True
    ):
        frame = pd.DataFrame(grid.table("aic").round(1)).add_prefix("q = ").reset_index(names="p")
        caption = f"Table {number}: AIC of ARMA(p, q) for Example 1, {span}."
        tables[number] = Table(f"table{number:02}", caption, frame)
    weights, means, variances = analysis.table7.mixture
    frame = pd.DataFrame(
        {"component": [1, 2], "weight": weights, "mean": means, "sd": variances**0.5}
    )
    caption = "Table 7: two normals fitted to Example 1's joined residuals."
    tables[7] = Table("table07", caption, frame.round(3))
    frame = analysis.lake[["o18", *COVARIATES]].agg(["mean", "std"]).T.reset_index()
    frame.columns = ["variable", "mean", "sd"]
    caption = "Table 11: the otolith oxygen isotope and the weather at Lake Tasiat, 1967-2000."
    tables[11] = Table("table11", caption, frame.round(3))
    return [tables[number] for number in sorted(tables)]


def _dates(dates: tuple[int, ...]) -> str:
    return ", ".join(map(str, dates)) or "none"


def _choices(analysis: Analysis, corrected: list[bpbf.BPBFFit]) -> Table:
    rows = [
        {
            "series": case.title,
            "split used": case.split,
            "best single break": case.path.breaks[1][0],
            "regression BIC": _dates(case.bic_breaks),
            "corrected method": _dates(tuple(fit.breaks)),
            "AIC, whole": case.whole.aic,
            "AIC, both parts": sum(part.aic for part in case.parts),
        }
        for case, fit in zip(analysis.cases, corrected, strict=True)
    ]
    caption = (
        "Breaks (the last point of a segment) by each rule, and the AIC of the dissertation's "
        "models on the same points. The sum over parts charges nothing for the break date."
    )
    return Table("break_choices", caption, pd.DataFrame(rows).round(1), main=True)


def _diagnostics(analysis: Analysis) -> Table:
    rows = []
    for case in analysis.cases:
        for name, fit in zip(PIECES, case.fits, strict=True):
            tests = {
                "Ljung-Box": diagnostics.ljung_box(fit.residuals, None, fit.p + fit.q),
                "zero mean": diagnostics.zero_mean(fit.residuals),
                "Shapiro-Wilk": diagnostics.shapiro_wilk(fit.residuals),
                "Lilliefors": diagnostics.kolmogorov_smirnov(fit.residuals),
                "ADF": diagnostics.adf(fit.y, p_value="table"),
                "Phillips-Perron": diagnostics.phillips_perron(fit.y, p_value="table"),
            }
            if fit is case.whole:
                tests["Levene"] = diagnostics.equal_variances(*(p.residuals for p in case.parts))
                tests["Chow"] = diagnostics.chow(case.y, case.split, trend=True)
            p_values = {label: test.p_value for label, test in tests.items()}
            rows.append({"series": case.title, "piece": name} | p_values)
    caption = (
        "P-values. The first four test the residuals; ADF and Phillips-Perron test the series for "
        "a unit root, from a table that stops at 0.01. Levene and Chow compare the two parts; "
        "Chow's is too small, since it ignores autocorrelation and the search for the date."
    )
    return Table("diagnostics", caption, pd.DataFrame(rows).round(3))


def _bootstrap(name: str, what: str, result: Bootstrap) -> Table:
    rows = [
        (key, estimate, result.bias[key], result.se[key], *result.interval()[key])
        for key, estimate in result.estimates.items()
    ]
    frame = pd.DataFrame(rows, columns=["parameter", "estimate", "bias", "sd", "2.5%", "97.5%"])
    caption = (
        f"Stationary bootstrap (mean block {result.length:.2g}) of {what}: "
        f"{len(result.draws[rows[0][0]]):,} refits, and "
        f"{sum(result.failures.values())} that failed."
    )
    return Table(name, caption, frame.round(3))


def tables(analysis: Analysis, corrected: list[bpbf.BPBFFit]) -> list[Table]:
    """`corrected` has the library's default fit of each series."""
    extra = [
        _diagnostics(analysis),
        _bootstrap(
            "otolith_bootstrap", "the exact-likelihood AR(1) for 1989-2000", analysis.resampled
        ),
        _bootstrap(
            "em_bootstrap",
            "Table 7's mixture, by EM on resamples of each part",
            analysis.resampled_mixture,
        ),
    ]
    return [_choices(analysis, corrected), *_printed_tables(analysis), *extra]
