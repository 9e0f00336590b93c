"""Sections 3.1 to 3.3: Tables 1 and 2 and the counts, each repeated over many series."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simstudy.errors import FitError
from simstudy.models import regimes
from simstudy.models.regimes.counting import Method
from simstudy.models.regimes.window import sliding_window
from simstudy.protocols import Batch, IntArray
from simstudy.report.paper.findings import Table
from simstudy.report.paper.scorecard import Value
from simstudy.streams import Streams

from .draws import AS_PRINTED, cells_of, count_of, median_of, published
from .processes import PROCESSES

#: The paper gives the first two; at n = 800 this keeps about as many points in a cell.
SIDES = {200: 5, 400: 6, 800: 8}
THREE_REGIME_SIDE = 8
ORDER = 2
#: The paper sets aside a class of four points as outliers; this is twice the coefficients.
OUTLIER_CLASS = 6
TERMS = {"intercept": "const", "lag1": "phi1", "lag2": "phi2"}


class Run(NamedTuple):
    """One series' fit, with the true regimes of its rows and the true parameters."""

    fit: regimes.RegimeCountFit
    states: IntArray
    truth: Mapping[str, ArrayLike]


class Design(NamedTuple):
    """A printed table: its series, and the true regime that each of its columns shows."""

    number: int
    process: str
    name: str
    n: int
    columns: tuple[int, int]


TABLES = (Design(1, "tar", "tar", 200, (0, 1)), Design(2, "markov2", "ms2", 400, (1, 0)))


def _simulate(process: str, n: int, count: int, seed: int) -> tuple[Batch, Streams]:
    """`count` series from one of `PROCESSES`, and a generator for the map of each."""
    streams = Streams((seed, "olteanu", process, n), 0, count)
    return PROCESSES[process](n=n).simulate(streams), streams.child("map")


def runs(process: str, n: int, count: int, seed: int, **settings: Any) -> Iterator[Run]:
    """The paper's procedure on `count` series from one of `PROCESSES`."""
    batch, generators = _simulate(process, n, count, seed)
    side = THREE_REGIME_SIDE if process == "markov3" else SIDES[n]
    settings = {**AS_PRINTED, "p": ORDER, "side": side, **settings}
    assert batch.states is not None
    for y, states, rng in zip(batch.y, batch.states, generators, strict=True):
        with suppress(FitError):  # Each number is reported with how many series it rests on.
            yield Run(regimes.fit(y, rng=rng, **settings), states[ORDER:], batch.truth)


def _largest_jumps(process: str, n: int, count: int, seed: int) -> Iterator[int]:
    """The `by_jump` of each of `runs`, without the regressions that a whole fit goes on to."""
    batch, generators = _simulate(process, n, count, seed)
    method, no_inputs = Method(side=SIDES[n], draws=0), np.empty((n, 0))
    for y, rng in zip(batch.y, generators, strict=True):
        with suppress(FitError):
            yield method.count(sliding_window(y, no_inputs, ORDER), rng).by_jump


def _measures(run: Run, columns: tuple[int, int]) -> dict[str, float]:
    """What the paper reads off one series whose tree is cut at two classes."""
    fit, labels = run.fit, np.asarray(run.fit.states)
    agreement = float((labels == run.states).mean())
    cells = fit.map.cells
    mixed = np.intersect1d(cells[run.states == 0], cells[run.states == 1])
    row = {"right": max(agreement, 1 - agreement), "mixed": float(len(mixed))}
    row["r2"] = min(
        100 * (1 - (fit.residuals[labels == k] ** 2).mean() / fit.y[ORDER:][labels == k].var())
        for k in range(2)
    )
    for column, regime in enumerate(columns, 1):
        k = regime if agreement >= 0.5 else 1 - regime
        for term, name in TERMS.items():
            row[f"regime{column}.{term}"] = estimate = fit.params[f"{name}_{k}"]
            row[f"regime{column}.{term}_t"] = estimate / fit.se.get(f"{name}_{k}", np.nan)
    return row


def coefficient_table(
    design: Design, count: int, seed: int
) -> tuple[dict[str, Value], Table, float]:
    """Table 1 or 2: its scorecard values, the table, and the median share labelled rightly."""
    found = list(runs(design.process, design.n, count, seed, regimes=2))
    draws = pd.DataFrame([_measures(run, design.columns) for run in found])
    values = cells_of(f"olteanu.{design.name}.mixed_cells", draws["mixed"], "series")
    if design.number == 2:
        values["olteanu.ms2.min_r2_percent"] = median_of(draws["r2"], "series")
    rows = []
    for column, regime in enumerate(design.columns, 1):
        for ending, quantity in (("", "coefficient"), ("_t", "t-value")):
            for term, name in TERMS.items():
                key = f"olteanu.t{design.number}.regime{column}.{term}{ending}"
                value = median_of(draws[f"regime{column}.{term}{ending}"], "series")
                low, high = value.span or (np.nan, np.nan)
                printed = published(key)
                if ending and printed * published(key.removesuffix("_t")) < 0:
                    inside = "inside" if low <= -printed <= high else "outside"
                    remark = (
                        f" The printed t-value lacks the sign of its coefficient; "
                        f"{-printed:g} is {inside} the range."
                    )
                    value = value._replace(note=value.note + remark, cause="misprint")
                values[key] = value
                truth = np.nan if ending else found[0].truth[f"{name}_{regime}"]
                rows.append((column, term, quantity, truth, printed, value.reproduced, low, high))
    heads = ["regime", "term", "quantity", "truth", "printed", "median", "0.5%", "99.5%"]
    caption = (
        f"Table {design.number}: the two classes of the "
        f"{'TAR' if design.process == 'tar' else 'two-regime Markov'} model at n = {design.n}. "
        f"The paper's one series beside the median and 99% range of {len(found):,}."
    )
    table = Table(f"table_{design.number}", caption, pd.DataFrame(rows, columns=heads), main=True)
    return values, table, float(draws["right"].median())


def counts(count: int, seed: int, false_twos: float) -> dict[str, Value]:
    """The counts that the paper reads from its plots, here by the largest relative jump.

    `false_twos` is the share of series with one regime in which that rule finds two.
    """
    values: dict[str, Value] = {}
    note = f"This rule cannot give 1, and gives 2 on {false_twos:.0%} of series with one regime."
    for design in TABLES:
        for n in SIDES:
            found = list(_largest_jumps(design.process, n, count, seed))
            values |= count_of(f"olteanu.count.{design.name}.n{n}", found, "series", note)
    fits = [run.fit for run in runs("markov3", 400, count, seed)]
    values |= count_of("olteanu.count.ms3.first_reading", [fit.by_jump for fit in fits], "series")
    sizeable = [(np.bincount(np.asarray(fit.states)) > OUTLIER_CLASS).sum() for fit in fits]
    note = f"Classes of {OUTLIER_CLASS} points or fewer are set aside."
    return values | count_of("olteanu.count.ms3.n400", sizeable, "series", note)
