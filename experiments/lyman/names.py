"""The methods and parameters of the study `lyman_tables`, and how they are shown."""

#: Each method under its true name, in the order of the tables' columns.
METHODS = {
    "ls": "least squares",
    "rootn": "root-n",
    "yw": "Yule-Walker",
    "em": "EM (ML)",
    "clust": "plain CWM",
}
#: What stands before a method in an estimator's name: scored as in the tables, or with its labels
#: matched to the states.
TABULATED, MATCHED = "tables_", "lyman_"
#: By printed column: the method whose numbers it holds, and the one that its heading names.
HOLDS = {"ls": "ls", "yw": "rootn", "rn": "yw", "ml": "em", "cwm": "clust"}
HEADED = {**HOLDS, "yw": "yw", "rn": "rootn"}

BETAS = [f"beta{j}_{state}" for state in (0, 1) for j in range(3)]
PHIS = [f"phi{j}_{state}" for state in (0, 1) for j in range(3)]
VARIANCES = ["sigma2_0", "sigma2_1"]

#: Each parameter as the thesis's tables write it, in LaTeX.
SYMBOLS = {
    **{f"beta{j}_{s}": rf"$\beta_{j}^{s}$" for s in (0, 1) for j in range(3)},
    **{f"phi{j}_{s}": rf"$\phi_{j}^{s}$" for s in (0, 1) for j in range(3)},
    **{f"sigma2_{s}": rf"$\sigma^2_{s}$" for s in (0, 1)},
}
