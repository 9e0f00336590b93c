"""The contract between `simstudy reproduce` and a paper's package.

`conf/paper/<name>.yaml` names a function `reproduce(job: Job) -> Findings`. It computes; the
command writes the files.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Job:
    """What was asked for.

    Attributes
    ----------
    full : the full preset, as opposed to the quick one with fewer replicates.
    data : the user's copy of a data file that is not bundled.
    seed : for every draw that is not part of a study.
    run_study : `run_study("lyman_ar", "replicates=100")` runs or resumes a packaged study with
        Hydra overrides, on all workers, and returns its summary, or only its `measures=`.
    """

    full: bool
    data: Path | None
    seed: int
    run_study: Callable[..., pd.DataFrame]


class Table(NamedTuple):
    """A table, saved as `tables/<name>.parquet`, `.csv` and `.tex`. `main` ones start unfolded.

    `names` gives the text that LaTeX shows for a header, or for an entry that is not a number.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    main: bool = False
    names: Mapping[str, str] | None = None


class Plot(NamedTuple):
    """A figure, saved as `figures/<name>.png` and `.pdf`."""

    name: str
    caption: str
    figure: "Figure"


@dataclass(frozen=True, kw_only=True)
class Findings:
    """A paper's reproduction. All text is plain, never markup.

    Attributes
    ----------
    scorecard : from `build_scorecard`; it has no rows if the paper prints no numbers.
    differences : which printed numbers differ or are wrong, and why; a sentence or two each.
    conclusions : what the corrected methods show, with the computed figures in the text.
    notices : what limits this run, such as reduced replicates or a missing data file.
    summary : a computed sentence or two for the index; by default the first conclusion.
    tally : for a paper that prints no numbers, a line that counts what was judged instead.
    """

    title: str
    citation: str
    scorecard: pd.DataFrame
    tables: Sequence[Table]
    plots: Sequence[Plot]
    differences: Sequence[str]
    conclusions: Sequence[str]
    notices: Sequence[str] = ()
    summary: str = ""
    tally: str = ""
