"""Section 4.2: Tables 4.3 to 4.6 from the summary of the study `lyman_tables`."""

import math
from collections.abc import Mapping

import pandas as pd

from simstudy.report.formats.text import with_math
from simstudy.report.paper.findings import Table
from simstudy.report.paper.scorecard import AGREEING, Value, rescaled_mcse

from .averages import average
from .names import HEADED, HOLDS, MATCHED, METHODS, SYMBOLS, TABULATED

#: The size of the thesis's own run.
SETTINGS, REPLICATES = 7200, 1000
MEASURES = ("mean", "bias", "trimmed_bias", "trimmed_mse", "trimmed_variance")
#: By measure, its averages over settings, indexed by n, estimator and parameter.
Means = Mapping[str, pd.DataFrame]

#: The table of misclassification rates.
_RATES = "4.6"
_HEADINGS = {"ls": "LS", "yw": "YW = root-n", "rn": "RN = Yule-Walker", "ml": "ML", "cwm": "CWM"}
_SUBJECTS = {"4.3": "transition coefficients", "4.4": "AR coefficients", "4.5": "variances"}
_VARIANCE_NOTE = (
    "Reached as a trimmed MSE less the squared trimmed bias, over rightly and wrongly labelled "
    "fits. Corrected is the same method's trimmed MSE with the states matched."
)
_RATE_NOTE = (
    "Reached with a rate m above 0.5 counted as 1 - m. Corrected matches the labels to the states "
    "before the fit."
)
_PHI2_NOTE = "The appendix scores label 0's estimate here; corrected uses state 1's."


def averages(summary: pd.DataFrame) -> Means:
    """Each measure's mean over the settings in which a parameter exists."""
    by = ["n", "estimator", "parameter"]
    return {measure: average(summary, measure, by) for measure in MEASURES}


def compare(summary: pd.DataFrame, means: Means, printed: pd.DataFrame) -> pd.DataFrame:
    """The printed cells of Tables 4.3 to 4.6, each beside its reproduced and its matched value."""
    cells = printed[printed["table"] >= "4.3"]
    parts = cells["id"].str.extract(r"\.n(?P<n>\d+)\.(?P<parameter>\w+)\.(?P<column>\w+)$")
    parts["parameter"] = parts["parameter"].replace("misclass", "misclassification")
    replicates = (summary["n_ok"] + summary["n_failed"]).max()
    rows = []
    for cell in cells.join(parts.astype({"n": int})).to_dict("records"):
        tabulated, true = "trimmed_variance", "trimmed_mse"
        if cell["table"] == _RATES:
            tabulated = true = "mean"
        n, method, parameter = cell["n"], HOLDS[cell["column"]], cell["parameter"]
        ours = means[tabulated].loc[(n, TABULATED + method, parameter)]
        matched = means[true].loc[(n, MATCHED + method, parameter)]
        rows.append(
            {
                **cell,
                "published_mcse": rescaled_mcse(ours["whole_design_mcse"], replicates, REPLICATES),
                "reproduced": ours["value"],
                "reproduced_mcse": ours["mcse"],
                "matched": matched["value"],
                "matched_mcse": matched["mcse"],
            }
        )
    return pd.DataFrame(rows)


def mcwm_values(cells: pd.DataFrame) -> dict[str, Value]:
    """The scorecard's side of Tables 4.3 to 4.6."""
    values = {}
    for cell in cells.itertuples():
        notes = [_RATE_NOTE if cell.table == _RATES else _VARIANCE_NOTE]
        if cell.table != _RATES and HOLDS[cell.column] != HEADED[cell.column]:
            notes.append(f"This column holds {METHODS[HOLDS[cell.column]]}.")
        if cell.parameter == "phi2_1":
            notes.append(_PHI2_NOTE)
        values[cell.id] = Value(
            reproduced=cell.reproduced,
            mcse=cell.reproduced_mcse,
            corrected=cell.matched,
            note=" ".join(notes),
            published_mcse=cell.published_mcse,
        )
    return values


def _in_printed_layout(cells: pd.DataFrame) -> pd.DataFrame:
    """A column for each method, and three rows for each printed one."""
    sources = {"printed": "published", "reproduced": "reproduced", "states matched": "matched"}
    rows = []
    for (parameter, n), line in cells.groupby(["parameter", "n"], sort=False):
        for source, column in sources.items():
            row = {"parameter": parameter, "n": n, "source": source}
            for cell in line.to_dict("records"):
                heading = _HEADINGS[cell["column"]]
                row[heading] = cell[column]
                row[f"{heading}_mcse"] = math.nan if source == "printed" else cell[f"{column}_mcse"]
            rows.append(row)
    return pd.DataFrame(rows)


def mcwm_tables(cells: pd.DataFrame) -> list[Table]:
    """Tables 4.3 to 4.6: printed, reproduced, and with the states matched."""
    tables = []
    names = {name: with_math(name, symbol) for name, symbol in SYMBOLS.items()}
    for number, own in cells.groupby("table"):
        frame = _in_printed_layout(own)
        if number == _RATES:
            frame = frame.drop(columns="parameter")
            caption = "Average misclassification rate."
        else:
            caption = (
                f"The {_SUBJECTS[number]}. Printed and reproduced are a 10% trimmed MSE less the "
                "squared trimmed bias, over fits whose labels mix the states. States matched is "
                "the true trimmed MSE. The thesis swaps the headings YW and RN."
            )
        name = f"table_{number.replace('.', '_')}"
        tables.append(Table(name, f"Table {number}. {caption}", frame, main=True, names=names))
    return tables


def endings(summary: pd.DataFrame, means: Means) -> pd.DataFrame:
    """How each method's fits ended, indexed by n and method."""
    counts = summary[summary["parameter"] == "misclassification"]
    counts = counts.groupby(["n", "estimator"], observed=True)[["n_ok", "n_failed"]].sum()
    scores = means["mean"]["value"].unstack("parameter")
    rows = {}
    for n in sorted(summary["n"].unique()):
        for method, name in METHODS.items():
            tabulated, matched = (n, TABULATED + method), (n, MATCHED + method)
            rows[n, name] = {
                "fits": counts.loc[matched].sum(),
                "failed as tabulated": counts.loc[tabulated, "n_failed"],
                "share mislabelled": scores.loc[tabulated, "mislabelled"],
                "failed": counts.loc[matched, "n_failed"],
                "mean iterations": scores.loc[matched, "iterations"],
                "share out of iterations": scores.loc[matched, "out_of_iterations"],
                "share stopped by a fall": scores.loc[matched, "objective_fell"],
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["n", "method"])


def headline(cells: pd.DataFrame, scorecard: pd.DataFrame, claims: pd.DataFrame) -> str:
    """The reproduction in two sentences, from the cells of `compare` and the judged claims."""
    agreeing = scorecard["id"].isin(cells["id"]) & scorecard["verdict"].isin(AGREEING)
    outcomes = claims["outcome"].value_counts()
    return (
        f"{agreeing.sum()} of the {len(cells)} simulated numbers are reached, once the printed "
        "mean-square errors are computed as variances over mislabelled fits. With the states "
        f"matched, {outcomes.get('holds', 0)} of {len(claims)} conclusions hold, "
        f"{outcomes.get('holds in part', 0)} hold in part and {outcomes.get('fails', 0)} fail."
    )


def _agreement(cells: pd.DataFrame, scorecard: pd.DataFrame) -> str:
    """How the tables are computed, how many numbers agree, and each one that differs."""
    judged = scorecard[scorecard["id"].isin(cells["id"])]
    counts = judged["verdict"].value_counts()
    text = (
        "Tables 4.3 to 4.6 are computed from the appendix with three changes: the k-means labels "
        "are not flipped, a mislabelled fit is scored against the other state's truth, and the "
        f"squared trimmed bias is subtracted. Of their {len(judged)} simulated numbers, "
        f"{counts.get('matches', 0)} round to the printed value, {counts.get('consistent', 0)} "
        f"are within Monte Carlo error of it, and {counts.get('differs', 0)} differ. Agreement "
        "identifies the arithmetic, not the author's code: the thesis prints none for its "
        "summaries, and the flip that its appendix prints would prevent this result."
    )
    for row in judged[judged["verdict"] == "differs"].itertuples():
        text += (
            f" Differs: {row.label}, {row.reproduced:.4g} (MCSE {row.mcse:.2g}) against "
            f"{row.published:g}."
        )
    return text


def _rows_equal_to_least_squares(cells: pd.DataFrame, table: str, column: str) -> str:
    wide = cells[cells["table"] == table].pivot(
        index=["parameter", "n"], columns="column", values="published"
    )
    return f"{(wide[column] == wide['ls']).sum()} of {len(wide)} rows of Table {table}"


def differences(
    cells: pd.DataFrame, scorecard: pd.DataFrame, means: Means, ended: pd.DataFrame
) -> list[str]:
    """How Tables 4.3 to 4.6 are reached and what they hold, with the computed evidence."""
    errors = cells[cells["table"] != _RATES]
    ratio = errors["matched"] / errors["published"]
    mse = means["trimmed_mse"]["value"].loc[50]
    slope = {method: mse[MATCHED + method, "phi1_0"] for method in METHODS}
    phi2 = mse[MATCHED + "ls"]
    fell = ended.xs(METHODS["em"], level="method")["share stopped by a fall"].mean()
    return [
        _agreement(cells, scorecard),
        "So reached, Tables 4.3 to 4.5 hold variances, not mean-square errors, and their "
        f"superscripts are not states: {ended['share mislabelled'].mean():.0%} of the fits have "
        "their labels exchanged. With the states matched, the true trimmed MSE exceeds the printed "
        f"value in {(ratio > 1).sum()} of {len(ratio)} cells. It is {ratio.min():.2g} to "
        f"{ratio.max():.2g} times as large, with a median of {ratio.median():.1f}.",
        "The headings YW and RN are swapped. By construction Yule-Walker has the transitions of "
        "least squares, and root-n its AR coefficients; in print RN equals LS in "
        f"{_rows_equal_to_least_squares(cells, '4.3', 'rn')}, and YW equals LS in "
        f"{_rows_equal_to_least_squares(cells, '4.4', 'yw')}. The true trimmed MSE of state 0's φ₁ "
        f"at n = 50 is {slope['ls']:.2f} for least squares, {slope['rootn']:.2f} for root-n and "
        f"{slope['yw']:.2f} for Yule-Walker.",
        "The appendix scores state 0's estimate of φ₂ against state 1's truth. For least squares "
        f"at n = 50 that gives a trimmed MSE of {phi2['phi2_1_printed']:.3f}, and state 1's own "
        f"estimate {phi2['phi2_1']:.3f}.",
        "Matching the states mends the scoring only. The simulator is not the thesis's model, as "
        "its transitions see the deviation from the state's mean instead of the series. The "
        "column ML is not maximum likelihood, as its objective is not a likelihood: "
        f"{fell:.0%} of its fits stop because that objective fell.",
    ]
