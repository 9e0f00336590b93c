"""Section 3.4.2: the laser's three classes as the states of a Markov chain, and its forecasts."""

import numpy as np
import pandas as pd

from simstudy.io import load_dataset
from simstudy.models import ar, markov, regimes
from simstudy.models.common.series import lag_matrix
from simstudy.report.paper.findings import Plot, Table

from . import figures

STATES = 3


def forecasts(classes: regimes.RegimeCountFit, rng: np.random.Generator) -> tuple[Table, Plot, str]:
    """Fit from the tree cut at three classes, and forecast the points that the map did not see."""
    y = load_dataset("laser")["intensity"].to_numpy(float)
    p, test = classes.p, y[classes.n :]
    start = classes.classes(STATES)[1]
    switching = markov.fit(classes.y, regimes=STATES, p=p, start=start, restarts=0, rng=rng)
    linear = ar.fit(classes.y, p=p)
    names = [f"Markov-switching AR({p}), {STATES} states", f"AR({p})"]
    one_step = [
        switching.parameters.smooth(y).fitted[-len(test) :],
        (lag_matrix(y, p) @ [linear.params["const"], *linear.phi])[-len(test) :],
    ]
    one_origin = [fit.forecast(len(test), rng=rng).mean for fit in (switching, linear)]
    single, multiple = (
        [np.mean((means - test) ** 2) / test.var() for means in both]
        for both in (one_step, one_origin)
    )
    frame = pd.DataFrame(
        {
            "model": names,
            "log-likelihood": [switching.loglik, linear.loglik],
            "one step": single,
            "from one origin": multiple,
            "outcome": [switching.status.reason, linear.status.reason],
        }
    )
    caption = (
        f"The laser's last {len(test)} points, forecast from fits to the first {classes.n:,}: mean "
        "squared error over the variance of those points. The paper prints no figures for this."
    )
    text = (
        f"Started from the laser's {STATES} classes, a Markov-switching fit forecasts the next "
        f"{len(test)} points with a normalised MSE of {single[0]:.2g} one step ahead and "
        f"{multiple[0]:.2f} from one origin; an AR({p}) has {single[1]:.2g} and {multiple[1]:.2f}."
    )
    panels = {"One step ahead": one_step, "From one origin": one_origin}
    plot = figures.laser_forecasts(classes.n, test, names, panels)
    return Table("laser_forecasts", caption, frame), plot, text
