"""usage: simstudy compare DIR PRINTED.csv [replicates=N]

Sets a paper's printed numbers beside a finished run's, with a verdict for each. The file has a row
for each number: its `measure`, the `published` value as it was printed, and the factors,
`estimator` and `parameter` that say which it is. Writes scorecard.parquet, .csv and .html into DIR.

  simstudy compare results/runs/fuller printed.csv replicates=10000
"""

import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import checks
from simstudy.cli import screen
from simstudy.cli.arguments import take_path
from simstudy.cli.plain_config import compose
from simstudy.engine.storage import atomic
from simstudy.engine.storage.load import load
from simstudy.io.printed import read_printed_table
from simstudy.notices import notify
from simstudy.report.formats.escape import plain
from simstudy.report.formats.files import csv_text, parquet_bytes
from simstudy.report.paper import comparison, verdicts
from simstudy.report.paper.findings import Findings
from simstudy.report.paper.page import paper_page

_PAGE = "scorecard.html"
_MOST_SHOWN = 10
_NO_COUNT = (
    "The paper's count of replicates was not given, so its numbers are taken to have no simulation "
    "error, and more of them may differ than should. Give it as replicates=N."
)


def compare(
    folder: str | os.PathLike[str],
    printed: str | os.PathLike[str],
    *,
    replicates: int | None = None,
    title: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Score a paper's printed numbers against a finished run.

    The scorecard is also written into the folder, as ``scorecard.parquet``, ``.csv`` and ``.html``.

    Parameters
    ----------
    folder : str or path
        A run, a sweep, or the output of ``simstudy summarize``.
    printed : str or path
        A table with a row for each number: ``measure``, ``published``, and as needed factors,
        ``estimator`` and ``parameter``.
    replicates : int, optional
        The paper's own count, so that its simulation error is allowed for.
    title : str, optional
        Of the page; by default the file's name.
    **options
        How to read the file, as in `simstudy.io.read_table`.

    Returns
    -------
    pandas.DataFrame
        A row for each number, with its ``verdict``. One that belongs to no row of the summary, or
        to several, is ``not run``, and its ``note`` says why. ``attrs["notes"]`` says how the
        file was read.

    Examples
    --------
    >>> from pathlib import Path
    >>> import simstudy
    >>> def process(rng, n):
    ...     return rng.normal(5, 1, n), {"centre": 5}
    >>> def mean(y):
    ...     return {"centre": y.mean()}
    >>> study = simstudy.Study(process, {"mean": mean}, {"n": [10, 40]}, replicates=50)
    >>> summary = simstudy.run(study, "my-run")
    >>> lines = ["n,measure,published", "10,mean,5", "40,mean,7"]
    >>> _ = Path("printed.csv").write_text("\\n".join(lines))
    >>> simstudy.compare("my-run", "printed.csv", replicates=1000)["verdict"].tolist()
    ['matches', 'differs']
    """
    folder = Path(folder).expanduser()
    summary = load(folder)
    offered = comparison.keys_of(summary)
    numbers, keys, notes, notices = read_printed_table(printed, offered, **options)
    if replicates is not None:
        count = checks.whole("replicates", replicates, 1)
        numbers["replicates"] = numbers["replicates"].fillna(count)
    scorecard = comparison.score(summary, numbers, keys)
    if numbers["replicates"].isna().any():
        notices.append(_NO_COUNT)
    notices += _unscored(scorecard)
    findings = Findings(
        title=title or f"{Path(printed).name} beside {folder.resolve().name}",
        citation=f"The printed numbers are from {Path(printed).name}.",
        scorecard=scorecard,
        tables=(),
        plots=(),
        differences=(),
        conclusions=(),
        notices=notices,
    )
    metadata = {"title": findings.title, "notices": notices}
    atomic.write(folder / "scorecard.parquet", parquet_bytes(scorecard, metadata))
    atomic.write(folder / "scorecard.csv", csv_text(scorecard).encode())
    atomic.write(folder / _PAGE, paper_page(findings).encode())
    for notice in notices:
        notify(notice)
    scorecard.attrs["notes"] = notes
    return scorecard


def _unscored(scorecard: pd.DataFrame) -> list[str]:
    """A sentence for each reason why numbers were not scored, with their lines."""
    unscored = scorecard[scorecard["verdict"] == "not run"]
    sentences = []
    for note, rows in unscored.groupby("note", sort=False):
        lines = [name.removeprefix("line ") for name in rows["id"]]
        where = "Lines" if len(lines) > 1 else "Line"
        sentences.append(f"{where} {checks.listed(lines, _MOST_SHOWN)}. {note}")
    if len(sentences) > _MOST_SHOWN:
        sentences[_MOST_SHOWN:] = [
            "The scorecard's notes name the other rows that were not scored."
        ]
    return sentences


def main(arguments: list[str]) -> int:
    folder, rest = take_path(arguments, "a folder of results and a file of printed numbers")
    printed, rest = take_path(rest, "a file of printed numbers too")
    config = compose("compare", rest, text=("title", "encoding", "delimiter", "decimal", "sheet"))
    scorecard = compare(folder, printed, **config)
    for note in scorecard.attrs["notes"]:
        print(f"simstudy: note: {plain(note)}", file=sys.stderr)
    print(screen.wrapped(verdicts.headline(verdicts.count_verdicts(scorecard))))
    differing = scorecard[scorecard["verdict"] == "differs"]
    for row in differing.head(_MOST_SHOWN).itertuples():
        places = max(row.decimals, 0)
        ours = f"{row.reproduced:.{places + 1}f} (MCSE {row.mcse:.{places + 1}f})"
        print(
            screen.wrapped(
                plain(f"{row.label}: printed {row.published:.{places}f}, ours {ours}"), "  ", "    "
            )
        )
    if len(differing) > _MOST_SHOWN:
        print(f"  and {len(differing) - _MOST_SHOWN:,} more")
    print(f"Scorecard: {Path(folder, _PAGE)}")
    return int((scorecard["verdict"] == "not run").all())
