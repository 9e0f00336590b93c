"""Write the manual's tables of results, so that none is typed by hand.

usage: python docs/generate.py [NAME ...]    (by default all, which takes minutes)

A page marks a table's place with `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import json
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

import simstudy
from simstudy import report
from simstudy.models import ar, arma, bpbf, breaks, mcwm, threshold

ROOT = Path(__file__).resolve().parents[1]
PAGES = (ROOT / "README.md", ROOT / "docs/calibration.md")
PAPERS = ("lyman", "cavarga", "lamichhane", "olteanu", "switching")
VERDICTS = {
    "matches": "Match",
    "consistent": "Within chance",
    "corrected": "Of those two, only by repeating its errors",
    "differs": "Differ",
    "not run": "Not computed",
}


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """A table whose first columns are text, and whose others are aligned as numbers."""
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))


def reproduction() -> str:
    """Each document's verdicts and summary, from results/published."""
    rows, summaries = [], []
    for paper in PAPERS:
        path = ROOT / "results/published" / paper / "findings.json"
        findings = json.loads(path.read_text(encoding="utf-8"))
        title, counts = findings["title"], findings["verdicts"]
        if any(counts.values()):
            link = f"[{title.partition(':')[0]}](docs/papers/{paper}.md)"
            rows.append([link, *(f"{counts[verdict]:,}" for verdict in VERDICTS)])
        summaries.append(f"- **{title}.** {findings['summary']}")
        on_counts = findings["tally"] or " ".join(findings["qualifications"])
        if on_counts:
            summaries.append(f"  - {on_counts}")
    return "\n".join([markdown(["Document", *VERDICTS.values()], rows), "", *summaries])


def run_one(
    process: object, estimator: object, replicates: int, level: float = 0.95
) -> pd.DataFrame:
    """The summary of one estimator on one process, indexed by parameter."""
    study = simstudy.Study(process, {"it": estimator}, replicates=replicates, level=level)
    return simstudy.run(study).set_index("parameter")


def run_packaged(name: str, *overrides: str) -> pd.DataFrame:
    return simstudy.run(simstudy.load_study(name, *overrides))


def percent(row: pd.Series, measure: str = "cover") -> str:
    return f"{100 * row[measure]:.1f} ({100 * row[measure + '_mcse']:.1f})"


def coverages(summary: pd.DataFrame, *parameters: str) -> str:
    return ", ".join(f"`{name}` {percent(summary.loc[name])}" for name in parameters)


def lasting() -> str:
    """The departures from the level that do not fade as the series grows."""
    jump = threshold.TAR(n=1000, coef=[[1, 0.5], [-1, -0.3]], thresholds=[0])
    setar = run_one(jump, threshold.least_squares, 500, level=0.8).loc["threshold1"]
    shift = breaks.LevelShifts(n=300, levels=[0, 3], breaks=[0.5])
    date = run_one(shift, breaks.least_squares, 500, level=0.8).loc["break1"]
    two_humps = bpbf.MixtureARMA(1000, [0.5], [], [0.5, 0.5], [0, 5], [1, 1], horizon=1)
    forecast = run_one(two_humps, arma.maximum_likelihood, 500).loc["forecast"]
    rows = [
        (
            "A SETAR's threshold interval",
            "The likelihood-ratio set is conservative at a large jump",
            f"Covers {percent(setar)} at level 80, with a jump of 2 and n = 1,000",
            "At least the level",
        ),
        (
            "A SETAR's threshold",
            "It is the largest value in the lower regime, so it lies below the truth",
            f"Bias {setar['bias']:.4f}, beside a standard deviation of {setar['empse']:.4f}",
            "A bias within that deviation",
        ),
        (
            "A break date's interval",
            "Its limits are whole numbers",
            f"Covers {percent(date)} at level 80, for a shift of 3 standard deviations",
            "At least the level",
        ),
        (
            "An ARMA forecast under mixture noise",
            "Its interval takes the noise as normal",
            f"Covers {percent(forecast)} at level 95, for components 5 standard deviations apart",
            "No bias",
        ),
    ]
    return markdown(["Quantity", "Why", "In 500 replicates", "The test asks for"], rows, 4)


def under_coverage() -> str:
    """The coverage of 95% intervals in settings where it is known to be too low."""
    rows = []

    def add(case: str, process: object, estimator: object, replicates: int, *names: str) -> None:
        summary = run_one(process, estimator, replicates)
        rows.append((case, coverages(summary, *names), f"{replicates:,}"))

    add(
        "AR(2) with `phi` 0.5 and 0.2, n = 100. BIC chooses the order, and often drops `phi2`.",
        ar.AR(100, [0.5, 0.2]),
        partial(ar.least_squares, p=None),
        2000,
        "phi1",
        "phi2",
    )
    for noise, described in [
        ({"kind": "t", "df": 5}, "t noise with 5 degrees of freedom"),
        ({"kind": "garch", "alpha": 0.3, "beta": 0.6}, "GARCH noise with `alpha` 0.3, `beta` 0.6"),
    ]:
        case = f"AR(1) with `phi` 0.5, n = 1,000, and {described}"
        add(case, ar.AR(1000, [0.5], noise=noise), ar.least_squares, 2000, "phi1", "sigma2")
    add(
        "ARMA(2, 2) with `phi` 0.5 and -0.3, `theta` 0.4 and 0.3, n = 100",
        arma.ARMA(100, [0.5, -0.3], [0.4, 0.3]),
        arma.maximum_likelihood,
        300,
        *("phi1", "phi2", "theta1", "theta2"),
    )
    for separation in (2, 6):
        add(
            f"Cluster-weighted model, means {separation} apart, n = 400, by maximum likelihood",
            mcwm.MCWM(n=400, separation=separation),
            mcwm.maximum_likelihood,
            200,
            *("const_0", "phi1_0", "sigma2_0", "beta1_0"),
        )
    return markdown(["Case", "Coverage", "Replicates"], rows, 2)


def breakpoint_filtering() -> str:
    """The order and the coverage in the study `broken_arma`, by what selection accepts."""
    covered = ("phi1_0", "theta1_1", "theta2_1", "forecast")
    rows = []
    for boundary in ("pure_ma", "false"):
        setting = f"estimator.bpbf.boundary={boundary}"
        summary = run_packaged("broken_arma", "estimators=[bpbf]", "replicates=400", setting)
        by_name = summary.set_index("parameter")
        cover = [percent(by_name.loc[parameter]) for parameter in covered]
        rows.append([f"`{boundary}`", percent(by_name.loc["q_1"], "exact"), *cover])
    header = ["`boundary`", "MA order found", *(f"Coverage of `{name}`" for name in covered)]
    return markdown(header, rows)


def threshold_models() -> str:
    """Estimation and selection in the persistent model of the study `setar`."""
    model = "{model:olteanu,coef:[[-3.0,0.5,-0.9],[2.0,0.3,0.2]],thresholds:[1.5],d:2}"
    summary = run_packaged("setar", f"design.cells=[{model}]")
    lines = {
        "Coverage of `phi2_0`": ("setar_ls", "phi2_0", "cover"),
        "Coverage of `threshold1`": ("setar_ls", "threshold1", "cover"),
        "Points put in the wrong regime": ("setar_ls", "misclassification", "mean"),
        "BIC finds the order": ("setar_bic", "order", "exact"),
        "BIC finds the delay": ("setar_bic", "delay", "exact"),
        "BIC finds two regimes": ("setar_bic", "regimes", "exact"),
        "AIC finds two regimes": ("setar_aic", "regimes", "exact"),
    }
    sizes = sorted(summary["n"].unique())
    by_row = summary.set_index(["estimator", "parameter", "n"])
    rows = [
        [label, *(percent(by_row.loc[(estimator, parameter, n)], measure) for n in sizes)]
        for label, (estimator, parameter, measure) in lines.items()
    ]
    return markdown(["", *(f"n = {n}" for n in sizes)], rows)


def smooth_transitions() -> str:
    """Nonlinear least squares in the study `star`."""
    names = {"gradual": "LSTAR, gamma 2", "steep": "LSTAR, gamma 10", "band": "ESTAR, gamma 1"}
    summary = run_packaged("star", "estimators=[star_nls]")
    covered = ("phi1_0", "gamma1", "threshold1")
    rows = []
    for model, name in names.items():
        for n, cell in summary[summary["model"] == model].groupby("n"):
            by_name = cell.set_index("parameter")
            median = f"{by_name.loc['gamma1', 'median']:.2f}"
            cover = [percent(by_name.loc[parameter]) for parameter in covered]
            rows.append([name, str(n), median, *cover, percent(by_name.loc["held"], "mean")])
    header = ["Model", "n", "Median of `gamma1`", *(f"Coverage of `{name}`" for name in covered)]
    return markdown([*header, "Held"], rows)


def tests_of_linearity() -> str:
    """Size and power in the study `linearity_tests`."""
    summary = run_packaged("linearity_tests", "design.grid.n=[100,200]")
    table = report.pivot(summary, "reject0.05", "p_value", rows=["process", "n"], percent=True)
    return table.to_markdown().strip()


TABLES: dict[str, Callable[[], str]] = {
    make.__name__: make
    for make in (
        reproduction,
        lasting,
        under_coverage,
        breakpoint_filtering,
        threshold_models,
        smooth_transitions,
        tests_of_linearity,
    )
}


def rewritten(name: str) -> tuple[Path, str]:
    """The page that has this table, and its text with the table made afresh."""
    start = f"<!-- generated: {name} -->"
    place = re.compile(rf"(?<={start}).*?(?=<!-- end -->)", re.DOTALL)
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        if place.search(text):
            # A function, so that backslashes in the table are not read as references to groups.
            return page, place.sub(lambda _: f"\n\n{TABLES[name]()}\n\n", text)
    raise SystemExit(f"No page has {start}. The tables are {', '.join(TABLES)}.")


if __name__ == "__main__":
    for table_name in sys.argv[1:] or TABLES:
        path, new_text = rewritten(table_name)
        path.write_text(new_text, encoding="utf-8")
