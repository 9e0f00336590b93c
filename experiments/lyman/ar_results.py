"""Section 4.1: the bias formulas of Tables 4.1 and 4.2, and the AR study beside them."""

import json

import pandas as pd

from simstudy.models.ar import shaman_stine_bias
from simstudy.report.paper.findings import Table
from simstudy.report.paper.scorecard import Value

AR_METHODS = {"ar_ls": "least squares", "ar_ml": "maximum likelihood", "ar_yw": "Yule-Walker"}
SLOPES = ("phi1", "phi2")
_LONGEST = 100


def printed_formula(phi: list[float]) -> list[float]:
    """Shaman and Stine's bias times T for the coefficients -phi, given phi as the thesis does."""
    return [1 - 3 * phi[0]] if len(phi) == 1 else [1 - phi[0] - phi[1], 2 - 4 * phi[1]]


def _id(phi: list[float], parameter: str) -> str:
    """A number's id in printed.csv, where the model (-0.5, 0.2) is m05_p02."""
    model = "_".join(f"{'m' if value < 0 else 'p'}{round(10 * abs(value)):02d}" for value in phi)
    return f"lyman.t4_{len(phi)}.{model}.bias_{parameter}"


def bias_rows(summary: pd.DataFrame) -> pd.DataFrame:
    """Least-squares bias times T of each slope: as printed, correct, and simulated at T = 100."""
    chosen = summary[(summary["estimator"] == "ar_ls") & (summary["n"] == _LONGEST)]
    rows = []
    for row in chosen[chosen["parameter"].isin(SLOPES)].itertuples():
        phi, j = json.loads(row.phi), SLOPES.index(row.parameter)
        rows.append(
            {
                "id": _id(phi, row.parameter),
                "order": len(phi),
                "phi": row.phi,
                "parameter": row.parameter,
                "thesis formula": round(printed_formula(phi)[j], 12),
                "correct formula": round(shaman_stine_bias(phi)[j], 12),
                "simulated": _LONGEST * row.bias,
                "simulated_mcse": _LONGEST * row.bias_mcse,
            }
        )
    return pd.DataFrame(rows)


def bias_values(rows: pd.DataFrame) -> dict[str, Value]:
    """The scorecard's side of Tables 4.1 and 4.2."""
    note = (
        "The thesis's formula, evaluated again. It has a sign error: the true bias is the "
        "corrected one."
    )
    return {
        row["id"]: Value(
            row["thesis formula"], corrected=row["correct formula"], note=note, basis="formula"
        )
        for row in rows.to_dict("records")
    }


def bias_tables(rows: pd.DataFrame, printed: pd.DataFrame) -> list[Table]:
    """Tables 4.1 and 4.2, in the printed order."""
    joined = printed[["id", "published"]].merge(rows).rename(columns={"published": "printed"})
    columns = ["phi", "parameter", "printed", "thesis formula", "correct formula"]
    columns += ["simulated", "simulated_mcse"]
    return [
        Table(
            f"table_4_{order}",
            f"Table 4.{order}. Bias x T of least squares for an AR({order}). The printed values "
            "are a formula, evaluated again here, which has a sign error. The simulation is at "
            f"T = {_LONGEST}.",
            joined.loc[joined["order"] == order, columns].reset_index(drop=True),
            main=order == 1,
        )
        for order in (1, 2)
    ]


def comparison(summary: pd.DataFrame) -> pd.DataFrame:
    """Each estimator's measures, averaged over the 30 models and indexed by n and method."""
    slopes = summary[summary["parameter"].isin(SLOPES)]
    slopes = slopes.assign(bias=slopes["bias"].abs()).groupby(["n", "estimator"], observed=True)
    forecasts = summary[summary["parameter"] == "forecast"]
    forecasts = forecasts.groupby(["n", "estimator"], observed=True)
    frame = pd.DataFrame(
        {
            "slope |bias|": slopes["bias"].mean(),
            "slope MSE": slopes["mse"].mean(),
            "slope coverage": slopes["cover"].mean(),
            "forecast MSE": forecasts["mse"].mean(),
            "failed": forecasts["n_failed"].sum(),
        }
    )
    return frame.rename(index=AR_METHODS).rename_axis(["n", "method"]).sort_index()


def sign_error(rows: pd.DataFrame) -> str:
    """What is wrong with the two tables, and the evidence."""
    gap = {
        name: (rows["simulated"] - rows[f"{name} formula"]).abs().mean()
        for name in ("thesis", "correct")
    }
    return (
        "Tables 4.1 and 4.2 follow from the printed formulas, but those have a sign error: Shaman "
        "and Stine's coefficients are minus the usual ones. Every printed bias x T is too high, "
        f"by 2 for φ₁ and 4 for φ₂. Simulated at T = {_LONGEST}, the {len(rows)} values lie on "
        f"average {gap['correct']:.2f} from the correct formula and {gap['thesis']:.2f} from the "
        "printed one."
    )


def ar_conclusion(compared: pd.DataFrame) -> str:
    """The thesis's ranking of the three estimators, beside the one computed at each n."""
    parts = []
    for n, rows in compared["slope MSE"].groupby("n"):
        mse = rows.droplevel("n")
        excess = mse.max() / mse.min() - 1
        parts.append(f"at n = {n} for {mse.idxmax()}, {excess:.0%} above {mse.idxmin()}")
    return (
        "For a linear AR model the thesis finds least squares the worst of three estimators, by "
        f"little. The slopes' mean squared error is largest {'; '.join(parts)}."
    )
