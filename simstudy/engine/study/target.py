"""Running each cell until a measure is precise enough.

A cell's replicate count is raised in steps, each of which follows from the summary at the last,
so the count at which it stops does not depend on how the work was split or interrupted.
"""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from simstudy import checks
from simstudy.errors import SettingError


@dataclass(frozen=True)
class Target:
    """A precision at which each cell of a study stops adding replicates.

    Parameters
    ----------
    mcse : float
        A cell stops when every estimator's Monte Carlo standard error (MCSE) is at most this.
    measure : str
        The measure whose MCSE counts. An estimate with no truth has no bias, so for ``bias`` the
        MCSE of its mean is used.
    parameter : str, optional
        The one parameter that counts; by default all do.
    min_replicates : int
        No cell stops before it has so many.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng, n):
    ...     return rng.normal(5, 1, n), {"centre": 5}
    >>> estimators = {"mean": lambda y: y.mean()}
    >>> target = simstudy.Target(mcse=0.02)
    >>> study = simstudy.Study(process, estimators, {"n": [5, 500]}, target=target)
    >>> summary = simstudy.run(study)
    >>> bool((summary["bias_mcse"] <= 0.02).all()), int(summary["n_ok"].min())
    (True, 100)
    """

    mcse: float
    measure: str = "bias"
    parameter: str | None = None
    min_replicates: int = 100

    def __post_init__(self) -> None:
        checks.number("target_mcse", self.mcse, low=0)
        minimum = checks.whole("min_replicates", self.min_replicates, 2)
        object.__setattr__(self, "min_replicates", minimum)

    def worst(self, rows: pa.Table) -> float:
        """The largest MCSE that counts among one cell's rows; NaN if failures left none.

        Parameters
        ----------
        rows : pyarrow.Table
            One cell's rows of the summary.

        Returns
        -------
        float
            The MCSE to compare with `mcse`.
        """
        mcse = rows[f"{self.measure}_mcse"].to_numpy()
        if self.measure == "bias":
            mcse = np.where(np.isnan(rows["truth"].to_numpy()), rows["mean_mcse"].to_numpy(), mcse)
        if self.parameter is not None:
            mcse = mcse[np.array(rows["parameter"].to_pylist()) == self.parameter]
        return math.nan if np.isnan(mcse).all() else float(np.nanmax(mcse))

    def next_size(self, rows: pa.Table, size: int, cap: int) -> int:
        """The replicates that this cell should have, given its summary at `size`.

        Parameters
        ----------
        rows : pyarrow.Table
            One cell's rows of the summary.
        size : int
            The replicates behind those rows.
        cap : int
            The most that a cell may have.

        Returns
        -------
        int
            The next count; `size` itself if the cell is done.
        """
        worst = self.worst(rows)
        if math.isnan(worst) or worst <= self.mcse:
            return size
        # The MCSE falls as the square root; an estimate from few replicates is not trusted far.
        growth = 1.05 * min(worst / self.mcse, 2.0) ** 2
        return min(cap, math.ceil(size * max(growth, 1.2)))

    def inapplicable(self, rows: pa.Table) -> SettingError:
        """The error for a target that no row of the study has an MCSE for.

        Parameters
        ----------
        rows : pyarrow.Table
            Rows of the summary, whose parameters the message lists.

        Returns
        -------
        SettingError
            For the caller to raise.
        """
        names = list(dict.fromkeys(rows["parameter"].to_pylist()))
        if self.parameter is not None and self.parameter not in names:
            accepted = checks.one_of(self.parameter, names)
            return checks.refuse("target_parameter", self.parameter, accepted)
        return checks.refuse(
            "target_measure",
            self.measure,
            "a measure that this study's estimators give an MCSE for",
        )
