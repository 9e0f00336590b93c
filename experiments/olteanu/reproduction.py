"""Running the paper's examples and the study of its rules, and saying what they show."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.report.paper.findings import Findings, Job, Table
from simstudy.report.paper.scorecard import build_scorecard

from . import draws, figures, real_data, simulated
from .laser import forecasts as laser_forecasts

RULES = {
    "regimes_jump": "largest jump",
    "regimes_jump_neighbours": "jump, neighbours only",
    "regimes_bootstrap": "bootstrap, then jump",
    "regimes_markov_bic": "Markov-switching BIC",
}
MODELS = {"ar": "AR", "tar": "TAR", "markov2": "Markov 2", "markov3": "Markov 3"}


class Sizes(NamedTuple):
    """How many series or maps stand behind each part."""

    tables: int
    counts: int
    maps: int
    laser_maps: int
    study: dict[int, int]


QUICK = Sizes(tables=600, counts=300, maps=100, laser_maps=20, study={400: 15})
FULL = Sizes(
    tables=4000, counts=1000, maps=500, laser_maps=100, study={200: 100, 400: 200, 800: 100}
)


def _rules(summary: pd.DataFrame) -> Table:
    """The percentage of series that each rule counts rightly."""
    rows = summary[summary["parameter"] == "regimes"].set_index(["process", "estimator", "n"])
    rows = rows.sort_index()
    columns = {
        label + ending: 100 * rows.loc[process, f"exact{ending}"]
        for process, label in MODELS.items()
        for ending in ("", "_mcse")
    }
    frame = pd.DataFrame(columns).loc[list(RULES)].rename(index=RULES).rename_axis(["rule", "n"])
    sizes = (rows["n_ok"] + rows["n_failed"]).groupby("n").max()
    listed = ", ".join(f"{size} at n = {n}" for n, size in sizes.items())
    caption = (
        "Percentage of series given their true number of regimes: 1 for the AR, 2 for the TAR, "
        f"2 and 3 for the Markov models. Series of each model: {listed}. "
        f"Failed fits, which are left out: {rows['n_failed'].sum()}."
    )
    return Table("rules", caption, frame, main=True)


def _false_twos(summary: pd.DataFrame) -> float:
    """The share of plain AR series of 400 points in which the largest jump finds two regimes."""
    control = "n == 400 and process == 'ar' and estimator == 'regimes_jump'"
    return float(summary.query(f"{control} and parameter == 'found_2'")["mean"].item())


def _rule_conclusions(rules: pd.DataFrame, false_twos: float) -> list[str]:
    jump, near, test, bic = (rules.xs(400, level="n").loc[rule] for rule in RULES.values())
    return [
        f"At n = 400 the largest jump finds the two regimes of {jump['TAR']:.0f}% of the TAR "
        f"series and {jump['Markov 2']:.0f}% of the Markov ones. It cannot answer 1, and finds two "
        f"in {false_twos:.0%} of plain AR series, which have one.",
        f"The bootstrap rule sees several regimes in {100 - test['AR']:.1f}% of the AR series, "
        f"and is right on {test['TAR']:.0f}% and {test['Markov 2']:.0f}% of the two-regime models.",
        f"Three regimes are found in {jump['Markov 3']:.0f}% of series, or {near['Markov 3']:.0f}% "
        "when only neighbours merge. Markov-switching BIC is right on "
        f"{bic['AR']:.0f}%, {bic['Markov 2']:.0f}% and {bic['Markov 3']:.0f}% with one, two and "
        f"three regimes, and on {bic['TAR']:.0f}% for the TAR, whose regimes are no Markov chain.",
    ]


def _summary(rules: pd.DataFrame, false_twos: float, threes: float) -> str:
    test = rules.xs(400, level="n").loc[RULES["regimes_bootstrap"]]
    return (
        "Its simulated numbers are single draws, so they are judged against wide ranges: its "
        f"method finds the three regimes of its three-regime model in {threes:.0%} of series. Its "
        f"rule finds two regimes in {false_twos:.0%} of series that have one; a bootstrap test "
        f"finds several in {100 - test['AR']:.1f}%."
    )


def _differences(card: pd.DataFrame, intercept: tuple[float, ...]) -> list[str]:
    ours, printed, note = card["reproduced"], card["published"], card["note"]
    cells = card[card["table"].isin(["1", "2"])]
    outside = cells[cells["verdict"] == "differs"]
    three, laser = card["share"]["count.ms3.n400"], card["share"]["count.laser"]
    listed = "; ".join(f"{row.label}, printed as {row.published:g}" for row in outside.itertuples())
    twos, threes = "geyser.duration2", "geyser.duration3"
    return [
        f"Tables 1 and 2 come from single unseeded series. {len(cells) - len(outside)} of their "
        f"{len(cells)} numbers lie in our 99% ranges; that of Table 1's first intercept, truly -3, "
        f"is {intercept[0]:.2f} to {intercept[1]:.2f}. Outside: {listed or 'none'}.",
        f"Table 1's t-value {printed['t1.regime1.lag2_t']:g} has lost its minus sign: its "
        f"coefficient is {printed['t1.regime1.lag2']:g} and our median "
        f"{ours['t1.regime1.lag2_t']:.1f}. Table 2 lists the model's second regime first.",
        f"The paper's three regimes are found in {three:.1%} of series from its three-regime "
        f"model. {note['count.ms3.n400']}",
        f"The laser has the paper's three regimes on {laser:.0%} of our random maps. "
        f"{note['count.laser']}",
        f"The paper doubts that GNP has two regimes, which is scored as 1. {note['count.gnp']}",
        f"The paper's GNP jump is {printed['gnp.jump_percent']:g}%. {note['gnp.jump_percent']} AIC "
        f"gives order {ours['gnp.aic_order']:g} on levels, where the paper has "
        f"{printed['gnp.aic_order']:g}.",
        f"Our copy of the geyser data has {ours[twos]:g} durations of 2 minutes and "
        f"{ours[threes]:g} of 3; the paper counts {printed[twos]:g} and {printed[threes]:g}.",
    ]


def reproduce(job: Job) -> Findings:
    """Tables 1 and 2, Figures 1 to 12, and how often each counting rule is right."""
    sizes = FULL if job.full else QUICK
    summary = pd.concat(
        job.run_study("regime_count", f"design.grid.n=[{n}]", f"replicates={replicates}")
        for n, replicates in sizes.study.items()
    )
    false_twos = _false_twos(summary)
    values, tables, right = simulated.counts(sizes.counts, job.seed, false_twos), [], []
    for design in simulated.TABLES:
        more, table, share = simulated.coefficient_table(design, sizes.tables, job.seed)
        values |= more
        tables.append(table)
        right.append(share)

    for_geyser, for_laser, for_gnp, for_idea, for_forecasts = np.random.default_rng(job.seed).spawn(
        5
    )
    geyser, geyser_values = real_data.geyser(sizes.maps, for_geyser)
    laser, laser_values = real_data.laser(sizes.laser_maps, job.full, for_laser)
    growth, levels, gnp_values = real_data.gnp(sizes.maps, for_gnp)
    hamilton, hamilton_table = real_data.hamilton()
    breaks_table, breaks_text = real_data.first_break(levels)
    laser_table, laser_plot, laser_text = laser_forecasts(laser.fit, for_forecasts)
    values |= geyser_values | laser_values | gnp_values
    scorecard = build_scorecard(draws.printed(), values)
    card = scorecard.set_index(scorecard["id"].str.removeprefix("olteanu."))
    intercept = tuple(tables[0].frame[["0.5%", "99.5%"]].iloc[0])
    rules = _rules(summary)
    by_rule = _rule_conclusions(rules.frame, false_twos)
    notices = []
    if not job.full:
        notices.append(
            f"Replicates were reduced: Tables 1 and 2 use {sizes.tables} series ({FULL.tables:,} "
            f"with preset=full), the counts {sizes.counts} ({FULL.counts}), the real data "
            f"{sizes.maps} maps ({FULL.maps}), the laser {sizes.laser_maps} ({FULL.laser_maps}). "
            f"The rules are compared at n = 400 only, on {sizes.study[400]} series "
            f"({FULL.study[400]}). The laser has {real_data.FEWEST_BOOTSTRAP} bootstrap series and "
            "no Markov-switching BIC."
        )
    return Findings(
        title="Olteanu: counting the regimes of a switching autoregression",
        citation=(
            "Madalina Olteanu. A Descriptive Method to Evaluate the Number of Regimes in a "
            "Switching Autoregressive Model. SAMOS-MATISSE, Université Paris I. Data: Azzalini "
            "and Bowman (1990), the Santa Fe time series competition, and Hamilton (1989)."
        ),
        scorecard=scorecard,
        tables=[
            *tables,
            rules,
            real_data.overview([geyser, laser, growth, levels]),
            laser_table,
            breaks_table,
            hamilton_table,
        ],
        plots=[
            figures.idea(for_idea),
            *figures.simulated(job.seed),
            *figures.geyser(geyser.fit),
            figures.laser(laser.fit),
            laser_plot,
            *figures.gnp(growth.fit, levels.fit, hamilton),
        ],
        differences=[*_differences(card, intercept), breaks_text],
        conclusions=[
            *by_rule,
            f"Cut at two classes, the tree labels a median of {right[0]:.0%} of the TAR's points "
            f"rightly, and {right[1]:.0%} of the Markov model's.",
            f"Against one regime, the bootstrap's p-value is {geyser.fit.p_value:.2f} for the "
            f"geyser, {laser.fit.p_value:.2f} for the laser and {growth.fit.p_value:.2f} for GNP "
            f"growth. Hamilton's two-regime model of that growth has log-likelihood "
            f"{hamilton.loglik:.4f}.",
            laser_text,
        ],
        notices=notices,
        summary=_summary(rules.frame, false_twos, card.loc["count.ms3.n400", "share"]),
    )
