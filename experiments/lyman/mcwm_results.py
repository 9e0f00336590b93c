"""Section 4.2: Tables 4.3 to 4.6 from the summary of the as-printed study."""

import math

import numpy as np
import pandas as pd

from simstudy.report.paper.findings import Table
from simstudy.report.paper.scorecard import Value

#: Each method under its true name, in the order of the tables' columns.
METHODS = {
    "lyman_ls": "least squares",
    "lyman_rootn": "root-n",
    "lyman_yw": "Yule-Walker",
    "lyman_em": "EM",
    "lyman_clust": "plain CWM",
}
#: The method whose numbers each printed column holds, and the one that its heading names.
HOLDS = dict(zip(("ls", "yw", "rn", "ml", "cwm"), METHODS, strict=True))
NAMES = {**HOLDS, "yw": "lyman_yw", "rn": "lyman_rootn"}
_HEADINGS = {"ls": "LS", "yw": "YW = root-n", "rn": "RN = Yule-Walker", "ml": "ML", "cwm": "CWM"}
_SOURCES = ("printed", "ours")
_SUBJECTS = {"4.3": "transition coefficients", "4.4": "AR coefficients", "4.5": "variances"}
_SWAP_NOTE = "Columns YW and RN are swapped; corrected is the method that the heading names."
_PHI2_NOTE = "The appendix scores state 0's estimate here; corrected uses state 1's."
_UNREACHED_NOTE = "This table cannot be reached from the printed code; agreement would be chance."


def averages(summary: pd.DataFrame) -> pd.DataFrame:
    """Plain means over settings of the trimmed MSE, or of a score, by n, estimator and parameter.

    The thesis prints no summary code: this is the literal reading of its text. Settings are
    independent, so their squared MCSEs add.
    """
    score = summary["truth"].isna()
    frame = summary[["n", "estimator", "parameter"]].assign(
        value=summary["trimmed_mse"].mask(score, summary["mean"]),
        variance=summary["trimmed_mse_mcse"].mask(score, summary["mean_mcse"]) ** 2,
    )
    groups = frame.groupby(["n", "estimator", "parameter"], observed=True)
    mcse = np.sqrt(groups["variance"].sum()) / groups["value"].count()
    return pd.DataFrame({"value": groups["value"].mean(), "mcse": mcse})


def _cells(printed: pd.DataFrame) -> pd.DataFrame:
    """The printed rows of Tables 4.3 to 4.6 with the n, parameter and column of their ids."""
    rows = printed[printed["table"] >= "4.3"]
    parts = rows["id"].str.extract(r"\.n(?P<n>\d+)\.(?P<parameter>\w+)\.(?P<column>\w+)$")
    parts["parameter"] = parts["parameter"].replace("misclass", "misclassification")
    return rows.join(parts.astype({"n": int}))


def mcwm_values(means: pd.DataFrame, printed: pd.DataFrame) -> dict[str, Value]:
    """The scorecard's side of Tables 4.3 to 4.6."""
    values = {}
    for cell in _cells(printed).itertuples():
        scored = "phi2_1_printed" if cell.parameter == "phi2_1" else cell.parameter
        value, mcse = means.loc[(cell.n, HOLDS[cell.column], scored)]
        if cell.table == "4.6":
            values[cell.id] = Value(value, mcse, note="Labels are aligned using the true states.")
            continue
        errata = [_SWAP_NOTE] * (HOLDS[cell.column] != NAMES[cell.column])
        errata += [_PHI2_NOTE] * (scored != cell.parameter)
        meant = means.loc[(cell.n, NAMES[cell.column], cell.parameter), "value"]
        note = " ".join([_UNREACHED_NOTE, *errata])
        values[cell.id] = Value(value, mcse, meant if errata else math.nan, note=note)
    return values


def mcwm_tables(scorecard: pd.DataFrame) -> list[Table]:
    """Tables 4.3 to 4.6 in their printed layout, with our row under each printed one."""
    tables = []
    for number, cells in _cells(scorecard).groupby("table"):
        rows = []
        for (parameter, n), row in cells.groupby(["parameter", "n"], sort=False):
            theirs, ours = ({"parameter": parameter, "n": n, "source": s} for s in _SOURCES)
            for cell in row.itertuples():
                heading = _HEADINGS[cell.column]
                theirs |= {heading: cell.published, f"{heading}_mcse": math.nan}
                ours |= {heading: cell.reproduced, f"{heading}_mcse": cell.mcse}
            rows += [theirs, ours]
        frame = pd.DataFrame(rows)
        if number in _SUBJECTS:
            caption = (
                f"Average 10% trimmed MSE of the {_SUBJECTS[number]}. The printed values cannot be "
                "reached from the printed code, and its columns YW and RN are swapped."
            )
        else:
            caption, frame = "Average misclassification rate.", frame.drop(columns="parameter")
        name = f"table_{number.replace('.', '_')}"
        tables.append(Table(name, f"Table {number}. {caption}", frame, main=True))
    return tables


def endings(summary: pd.DataFrame, means: pd.DataFrame) -> pd.DataFrame:
    """How each method's fits ended, indexed by n and method."""
    groups = summary[summary["parameter"] == "misclassification"]
    groups = groups.groupby(["n", "estimator"], observed=True)
    scores = means["value"].unstack("parameter")
    frame = pd.DataFrame(
        {
            "fits": groups["n_ok"].sum() + groups["n_failed"].sum(),
            "failed": groups["n_failed"].sum(),
            "mean iterations": scores["iterations"],
            "share out of iterations": scores["out_of_iterations"],
            "share stopped by a fall": scores["objective_fell"],
        }
    )
    frame = frame.reindex(list(METHODS), level="estimator").rename(index=METHODS)
    return frame.rename_axis(["n", "method"])


def differences(scorecard: pd.DataFrame, means: pd.DataFrame, ended: pd.DataFrame) -> list[str]:
    """What differs in Tables 4.3 to 4.6, with the computed evidence."""
    cells = _cells(scorecard)
    mse, rates = cells[cells["table"] != "4.6"], cells[cells["table"] == "4.6"]
    ratio = mse["reproduced"] / mse["published"]
    slope = {name: means.loc[(50, name, "phi1_0"), "value"] for name in METHODS}
    phi2 = [means.loc[(50, "lyman_ls", name), "value"] for name in ("phi2_1_printed", "phi2_1")]
    fell = ended.xs("EM", level="method")["share stopped by a fall"].mean()
    return [
        f"Tables 4.3 to 4.5 cannot be reached from the printed code: of {len(mse)} cells, "
        f"{(mse['verdict'] == 'differs').sum()} differ. Ours are {ratio.min():.2g} to "
        f"{ratio.max():.0f} times the printed values (median {ratio.median():.1f}). The thesis "
        "prints no code for its summaries, so the cause is unknown.",
        "In those tables the columns YW and RN are swapped. Root-n leaves the AR coefficients "
        f"where least squares put them (MSE of phi1 in state 0 at n = 50: {slope['lyman_ls']:.3f} "
        f"and {slope['lyman_rootn']:.3f}), and it is Yule-Walker that blows up "
        f"({slope['lyman_yw']:.2f}). The failure that the thesis finds in root-n belongs to its "
        "Yule-Walker code.",
        "The appendix scores state 0's estimate of phi2 against state 1's truth. With the right "
        f"estimate, the MSE of least squares at n = 50 is {phi2[1]:.3f} and not {phi2[0]:.3f}.",
        f"In Table 4.6, {(rates['verdict'] == 'matches').sum()} of {len(rates)} rates round to the "
        "printed value, and the largest gap is "
        f"{(rates['reproduced'] - rates['published']).abs().max():.5f}. They rest on labels that "
        "are aligned using the true states, and on a simulator that is not the thesis's model: "
        "its transitions see the deviation from the state's mean instead of the series.",
        "The column ML is not maximum likelihood. Its objective is not a likelihood, and "
        f"{fell:.0%} of its fits stop because that objective fell.",
    ]
