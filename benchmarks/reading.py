"""Reading a million rows, beside `pandas.read_csv`. Exits with 1 if a ratio misses its target.

pandas leaves the dates as text, which is its quickest way.

usage: python benchmarks/reading.py [ROWS]
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from timing import cpu_seconds, duration  # isort: skip
import numpy as np
import pandas as pd

from simstudy.io import read_series
from simstudy.io.reading import open_table
from simstudy.io.replicates import read_replicates

MOST_TIMES_PANDAS = 5
ENDINGS = {"LF": "\n", "CRLF": "\r\n"}


def report(task: str, ours: Callable[[], object], theirs: Callable[[], object]) -> bool:
    """Print one row of a Markdown table, and say whether the target was met."""
    mine, peer = (cpu_seconds(call, repeats=3, warm=False) for call in (ours, theirs))
    met = mine <= MOST_TIMES_PANDAS * peer
    print(
        f"| {task} | {duration(mine)} | pandas.read_csv | {duration(peer)} "
        f"| {mine / peer:.1f} times as long | at most {MOST_TIMES_PANDAS}, "
        f"{'met' if met else 'NOT MET'} | identical values |",
        flush=True,
    )
    return met


def series(path: Path, rows: int, ending: str) -> bool:
    times = pd.date_range("2000-01-01", periods=rows, freq="min", name="date")
    clean = pd.Series(np.random.default_rng(1).normal(50, 5, rows).round(4), times, name="value")
    clean.to_csv(path, lineterminator=ENDINGS[ending])
    found = read_series(path)
    np.testing.assert_array_equal(found, clean)
    np.testing.assert_array_equal(found.index, times)
    return report(
        f"Read {rows:,} dated rows, {ending}",
        lambda: read_series(path),
        lambda: pd.read_csv(path),
    )


def replicates(path: Path, rows: int, ending: str) -> bool:
    rng, count = np.random.default_rng(2), np.arange(rows)
    clean = pd.DataFrame(
        {
            "n": np.where(count < rows // 2, 50, 200),
            "rep": count % (rows // 2) // 2 + 1,
            "method": np.where(count % 2, "ols", "median"),
            "b": rng.normal(0.5, 0.1, rows).round(6),
            "se": rng.uniform(0.08, 0.12, rows).round(6),
        }
    )
    clean.to_csv(path, index=False, lineterminator=ENDINGS[ending])

    def read() -> pd.DataFrame:
        """All that `simstudy summarize` does before it computes the measures."""
        wanted = {"estimate": "b", "se": "se", "truth": "0.5", "method": "method", "by": "n"}
        return read_replicates(open_table(path), wanted)[0]

    found = read().astype({"method": str})
    pd.testing.assert_frame_equal(found, clean, check_like=True, check_exact=True)
    return report(f"Read {rows:,} replicates, {ending}", read, lambda: pd.read_csv(path))


def main() -> int:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        met = [task(path, rows, ending) for task in (series, replicates) for ending in ENDINGS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
