"""Section 3.4: the geyser, the laser and US GNP. Only the map's random numbers vary."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simstudy.io import load_dataset
from simstudy.models import markov, regimes
from simstudy.report.paper.findings import Table
from simstudy.report.paper.scorecard import Value

from .draws import AS_PRINTED, cells_of, count_of, median_of

LASER_POINTS = 10_000
#: The fewest series with which a test at 5% can reject; each of the laser's is costly.
FEWEST_BOOTSTRAP = 19


class Example(NamedTuple):
    """The paper's procedure over many maps, and the map with the median last jump, tested."""

    name: str
    fit: regimes.RegimeCountFit
    repeats: list[regimes.RegimeCountFit]

    @property
    def last_jumps(self) -> list[float]:
        """Each map's percentage rise in squared error from two classes to one."""
        return [100 * fit.tree.jumps[0] for fit in self.repeats]

    @property
    def counts(self) -> list[int]:
        """Each map's count at the largest jump."""
        return [fit.by_jump for fit in self.repeats]


def _example(
    name: str, y: ArrayLike, seeds: int, rng: np.random.Generator, **settings: Any
) -> Example:
    keys = rng.integers(2**62, size=seeds).tolist()
    repeats = [regimes.fit(y, rng=key, **(settings | AS_PRINTED)) for key in keys]
    typical = np.argsort([fit.tree.jumps[0] for fit in repeats])[seeds // 2]
    return Example(name, regimes.fit(y, rng=keys[typical], **settings), repeats)


def geyser(seeds: int, rng: np.random.Generator) -> tuple[Example, dict[str, Value]]:
    """Duration regressed on the wait before it, on a 6 x 6 map trained for 1,000 steps."""
    data = load_dataset("geyser")
    duration = data["duration"]
    example = _example(
        "geyser", duration, seeds, rng, exog=data["waiting"], p=0, side=6, steps=1000
    )
    copy = "Counted in the copy of the data in R's MASS package."
    values = {"olteanu.geyser.n": Value(len(data), basis="data")}
    for minutes in (2, 3, 4):
        count = (duration == minutes).sum()
        values[f"olteanu.geyser.duration{minutes}"] = Value(count, note=copy, basis="data")
    cells = [len(fit.tree.leaves) for fit in example.repeats]
    values |= cells_of("olteanu.geyser.valid_cells", cells, "maps")
    return example, values | count_of("olteanu.count.geyser", example.counts, "maps")


def laser(seeds: int, full: bool, rng: np.random.Generator) -> tuple[Example, dict[str, Value]]:
    """Ten lags on a 9 x 9 map."""
    y = load_dataset("laser")["intensity"][:LASER_POINTS]
    effort = {} if full else {"draws": FEWEST_BOOTSTRAP, "max_markov": 0}
    example = _example("laser", y, seeds, rng, p=10, side=9, **effort)
    return example, count_of("olteanu.count.laser", example.counts, "maps")


def gnp(seeds: int, rng: np.random.Generator) -> tuple[Example, Example, dict[str, Value]]:
    """Three lags on a 4 x 4 map: on growth rates, and on the levels that they imply.

    Every printed number is scored on the levels, which are as many as the paper's observations.
    """
    rates = load_dataset("hamilton_gnp")["growth"].to_numpy()
    index = np.exp(np.append(0.0, rates.cumsum()) / 100)
    growth = _example("GNP growth", rates, seeds, rng, p=3, side=4)
    levels = _example("GNP levels", index, seeds, rng, p=3, side=4)
    orders = [regimes.fit(y, criterion="aic", max_p=8, **AS_PRINTED).p for y in (index, rates)]
    tested = [regimes.fit(index, p=3, side=4, max_markov=0, rng=rng) for _ in range(seeds // 10)]
    by_test = np.bincount([fit.regimes for fit in tested])
    inferred = (
        "Taken on levels, which is an inference: on growth rates the median is "
        f"{np.median(growth.last_jumps):.0f}."
    )
    by_eye = (
        "On levels, by the largest jump, which cannot give 1; the paper judges by eye that two "
        "regimes are questionable. Corrected: the bootstrap rule, which gives "
        f"{by_test.argmax()} on {by_test.max()} of {len(tested)} maps."
    )
    key = "olteanu.count.gnp"
    count = count_of(key, levels.counts, "maps", by_eye)[key]
    values = {
        "olteanu.gnp.n": Value(
            len(index), note=f"Levels, from {len(rates)} growth rates.", basis="data"
        ),
        "olteanu.gnp.aic_order": Value(
            orders[0], note=f"On levels, up to 8 lags; on growth rates it is {orders[1]}."
        ),
        "olteanu.gnp.jump_percent": median_of(levels.last_jumps, "maps", inferred),
        key: count._replace(corrected=float(by_test.argmax())),
    }
    return growth, levels, values


def first_break(levels: Example) -> tuple[Table, str]:
    """Where the GNP's error curve has breaks; the paper sees one from seven classes to six."""
    before = np.arange(2, 9)
    # One more merge than is shown, so that the last one shown has two neighbours.
    jumps = np.array([fit.tree.jumps[:8] for fit in levels.repeats if len(fit.tree.jumps) >= 8])
    padded = np.pad(jumps, ((0, 0), (1, 0)))
    is_peak = (padded[:, 1:-1] > padded[:, :-2]) & (padded[:, 1:-1] > padded[:, 2:])
    frame = pd.DataFrame(
        {
            "merge": [f"{count} to {count - 1}" for count in before],
            "median jump (%)": 100 * np.median(jumps[:, :-1], axis=0),
            "a break (% of maps)": 100 * is_peak.mean(axis=0),
        }
    )
    caption = (
        f"GNP levels on {len(jumps)} maps: the rise in squared error at each merge, and how often "
        "it is a break, that is, larger than the rises next to it."
    )
    shares = frame.set_index("merge")["a break (% of maps)"]
    others = shares.drop(["2 to 1", "7 to 6"])
    text = (
        "The paper sees a first break in the GNP's error curve from seven classes to six. That "
        f"merge is a break on {shares['7 to 6']:.0f}% of our maps; the other merges from eight "
        f"classes down to two are breaks on {others.min():.0f}% to {others.max():.0f}%."
    )
    return Table("gnp_breaks", caption, frame.round(1)), text


def overview(examples: list[Example]) -> Table:
    """Each rule's count for each data set."""
    rows = [
        {
            "data": name,
            "last jump (%)": 100 * fit.tree.jumps[0],
            "if one regime (%)": 100 * np.median(fit.null_jumps),
            "p-value": fit.p_value,
            "jump": fit.by_jump,
            "bootstrap": fit.regimes,
            "Markov BIC": fit.selection.regimes if fit.selection else None,
        }
        for name, fit, _ in examples
    ]
    caption = (
        "The real data: the rise in squared error from two classes to one, its median in series "
        "simulated with one regime, and the count by each rule. Here and in the figures each data "
        "set has the map with the median rise. Markov-switching BIC tries up to 4 regimes and does "
        "not apply to the geyser's plain regression."
    )
    return Table(
        "real_data", caption, pd.DataFrame(rows).astype({"Markov BIC": "Int64"}), main=True
    )


def hamilton() -> tuple[markov.MarkovFit, Table]:
    """Hamilton's (1989) model of GNP growth, from the default start."""
    fit = markov.fit(load_dataset("hamilton_gnp")["growth"], regimes=2, p=4, form="mean")
    rows = [(name, value, fit.se.get(name, np.nan)) for name, value in fit.params.items()]
    caption = (
        "Hamilton's two-regime model of GNP growth (switching mean, AR(4)), which the paper calls "
        f"questionable. The log-likelihood is {fit.loglik:.4f}."
    )
    return fit, Table("hamilton", caption, pd.DataFrame(rows, columns=["name", "estimate", "se"]))
