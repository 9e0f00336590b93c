"""The findings for the 2003 notes. They print no numbers, so their claims take that place."""

from pathlib import Path

import pandas as pd

from simstudy.io import load_dataset
from simstudy.models import markov
from simstudy.report.paper.findings import Findings, Job, Plot, Table
from simstudy.report.paper.scorecard import build_scorecard, read_printed
from simstudy.streams import Streams

from . import claims, figures, trials
from .claims import pick, span

QUICK_REPLICATES = 40
TRIAL_REPLICATES = 100
_AR_NAMES = {"ml": "Maximum likelihood", "viterbi": "Viterbi", "alternating": "Alternating"}


def _methods_table(summary: pd.DataFrame) -> pd.DataFrame:
    """A row for each method and cell."""
    parts = []
    for method, name in figures.NAMES.items():
        variance = pick(summary, method, "sigma2")
        part = variance[["n", "gap"]].copy()
        part.insert(0, "method", name)
        for column, parameter in (
            ("variance", "sigma2"),
            ("stay", "stay"),
            ("wrong_labels", "misclassification"),
        ):
            rows = pick(summary, method, parameter)
            part[column], part[f"{column}_mcse"] = rows["mean"], rows.mean_mcse
        parts.append(part.assign(failed=variance.n_failed).sort_values(["n", "gap"]))
    return pd.concat(parts, ignore_index=True)


def _overview(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each method: its variance in every cell, and the rest for the middle one."""
    overview = pd.DataFrame(index=pd.Index(figures.NAMES.values(), name="method"))
    cells = {key: rows.set_index("method") for key, rows in table.groupby(["n", "gap"])}
    for (n, gap), rows in cells.items():
        overview[f"variance, gap {gap:g}" + (f", n = {n:,}" if n != 500 else "")] = rows.variance
    overview["stay, gap 2"] = cells[500, 2].stay
    overview["wrong labels, gap 2"] = cells[500, 2].wrong_labels
    return overview.round(3).reset_index()


def _limit_table(summary: pd.DataFrame) -> pd.DataFrame:
    rows = pick(summary, "isodata", "sigma2").sort_values(["n", "gap"])
    table = rows[["n", "gap", "mean", "mean_mcse"]].reset_index(drop=True)
    table = table.rename(columns={"mean": "variance", "mean_mcse": "variance_mcse"})
    return table.assign(limit=table.gap.map(trials.isodata_limit))


def _ar_table(summary: pd.DataFrame) -> pd.DataFrame:
    parts = []
    for method, name in _AR_NAMES.items():
        phi = pick(summary, method, "phi1")
        columns = {"method": name, "n": phi.n, "true_phi1": phi.truth}
        for parameter in ("phi1", "sigma2", "misclassification"):
            rows = pick(summary, method, parameter)
            columns |= {parameter: rows["mean"], f"{parameter}_mcse": rows.mean_mcse}
        parts.append(pd.DataFrame(columns | {"failed": phi.n_failed}))
    return pd.concat(parts).sort_values(["true_phi1", "n"], kind="stable", ignore_index=True)


def _gnp_fits(growth: pd.Series, seed: int) -> dict[str, markov.MarkovFit]:
    return {
        "Maximum likelihood": markov.fit(growth, regimes=2, p=4, form="mean", rng=seed),
        "Viterbi": markov.fit_by(growth, "viterbi", p=4),
        "Alternating": markov.fit_by(growth, "alternating", p=4),
        "Alternating, backcast": markov.fit_by(growth, "alternating", p=4, backcast=True),
    }


def _gnp_table(fits: dict[str, markov.MarkovFit]) -> pd.DataFrame:
    shown = ("mean_0", "mean_1", "phi1", "phi2", "phi3", "phi4", "sigma2", "p_0_0", "p_1_1")
    return pd.DataFrame(
        {"method": name}
        | {key: fit.params[key] for key in shown}
        | {"loglik": fit.loglik, "outcome": fit.status.reason}
        for name, fit in fits.items()
    )


def _conclusions(
    table: pd.DataFrame, ar: pd.DataFrame, gnp: dict[str, markov.MarkovFit]
) -> list[str]:
    short, long = (
        table[(table.gap == 2) & (table.n == n)].set_index("method") for n in (500, 5000)
    )
    wrong, best = short.wrong_labels, gnp["Maximum likelihood"]
    estimates = " and ".join(
        f"{span(rows['mean'])} for a true {true:g}"
        for true, rows in pick(ar, "alternating", "phi1").groupby("truth")
    )
    return [
        f"With means 2 apart and a true variance of 1, ISODATA estimates "
        f"{short.variance['ISODATA']:.2f} from 500 points and {long.variance['ISODATA']:.2f} from "
        f"5,000; its limit on endless data is {trials.isodata_limit(2):.4f}. Greedy labelling "
        f"gives {short.variance['Greedy']:.2f} and {long.variance['Greedy']:.2f}, and Viterbi "
        f"labelling {short.variance['Viterbi']:.2f} and {long.variance['Viterbi']:.2f}.",
        f"Monte Carlo greedy labelling gives a variance of "
        f"{long.variance['Monte Carlo greedy']:.2f} from 5,000 points, "
        f"and puts the probability of staying at {long.stay['Monte Carlo greedy']:.2f} where the "
        f"truth is 0.90. Drawing the whole path by backward sampling gives "
        f"{long.stay['Backward sampling']:.2f}.",
        f"On 500 points Baum-Welch, which is not in the source, gets {wrong['Baum-Welch']:.1%} of "
        f"the labels wrong, Viterbi {wrong['Viterbi']:.1%}, greedy labelling "
        f"{wrong['Greedy']:.1%} and ISODATA {wrong['ISODATA']:.1%}.",
        "The notes break off in their alternating fit of a model with AR errors, so our completion "
        f"of it is not judged as a claim. It estimates the AR(1) coefficient at {estimates}.",
        f"With AR(1) errors the alternating fit gets "
        f"{span(pick(ar, 'alternating', 'misclassification')['mean'], '.1%')} of the labels wrong, "
        f"and maximum likelihood {span(pick(ar, 'ml', 'misclassification')['mean'], '.1%')}. On "
        f"Hamilton's GNP series their log-likelihoods are {gnp['Alternating'].loglik:.2f} and "
        f"{best.loglik:.4f}.",
    ]


def reproduce(job: Job) -> Findings:
    """Run the two studies and the small trials, and judge each claim."""
    fewer = [] if job.full else [f"replicates={QUICK_REPLICATES}"]
    means, ar = job.run_study("mean_switching", *fewer), job.run_study("markov_ar", *fewer)
    streams = Streams((job.seed, "switching"), 0, TRIAL_REPLICATES)
    judged = pd.DataFrame([*claims.from_study(means), *claims.from_trials(streams)])
    table, data = _methods_table(means), load_dataset("hamilton_gnp")
    gnp = _gnp_fits(data.growth, job.seed)
    design = "Three means a gap apart, variance 1, probability of staying 0.9"
    counts = judged.verdict.value_counts()
    tally = (
        f"No printed numbers. Claims: {counts.get('holds', 0)} hold, {counts.get('fails', 0)} "
        f"fail, {counts.get('undecided', 0)} undecided."
    )
    notices = []
    if not job.full:
        notices.append(
            f"The studies have {QUICK_REPLICATES} replicates a cell, so close claims may be "
            "undecided; preset=full runs them at full size."
        )
    return Findings(
        title="Lecture notes (2003): switching models",
        citation="Unsigned lecture notes on labelling and switching models, April and May 2003.",
        scorecard=build_scorecard(read_printed(Path(__file__).with_name("printed.csv")), {}),
        tables=[
            Table(
                "claims",
                "The claims, in our words. One holds or fails when the evidence exceeds "
                f"{claims.SIGMAS:g} Monte Carlo standard errors.",
                judged,
                main=True,
            ),
            Table("overview", f"{design}; n = 500 unless stated.", _overview(table), main=True),
            Table("methods", f"{design}: every cell, with failed fits left out.", table),
            Table("isodata_limit", "ISODATA's variance and its exact limit.", _limit_table(means)),
            Table(
                "autoregression", "Means 0 and 3 with AR(1) errors of variance 1.", _ar_table(ar)
            ),
            Table("gnp", "MS(2)-AR(4) for Hamilton's US GNP growth.", _gnp_table(gnp)),
        ],
        plots=[
            Plot(
                "methods",
                "Mean estimates with two Monte Carlo standard errors. Dashed lines are the truth.",
                figures.methods(means),
            ),
            Plot("labels", "One series with means 2 apart, labelled.", figures.labels(job.seed)),
            Plot("gnp", "Hamilton's US GNP growth and its low regime.", figures.gnp(data, gnp)),
        ],
        differences=[
            f"This claim fails: {row.claim} {row.result}"
            for row in judged.itertuples()
            if row.verdict == "fails"
        ],
        conclusions=_conclusions(table, ar, gnp),
        notices=notices,
        tally=tally,
    )
