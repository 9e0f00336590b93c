"""Bai-Perron breakpoints beside ruptures' exact search, and the memory of a long series.

Both regress on a constant and time, with segments of at least 15% of the series, and find the best
partition for each of 1 to 5 breaks. Our time also includes coefficients and date intervals.
"""

import subprocess
import sys

from timing import compare, cpu_seconds, duration, finish  # isort: skip

import numpy as np
import ruptures

from simstudy.models import breaks

# A fresh process, so that its peak is that of the interpreter, the imports and this fit alone.
LONG_FIT = """
import re, time
from simstudy.models import breaks
y = breaks.simulate(0, 20_000, levels=[0, 1], breaks=[0.5])
breaks.fit(y[:100], trend=True, n_breaks=2)
start = time.process_time()
breaks.fit(y, trend=True)
seconds = time.process_time() - start
print(seconds, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def peer(y, found):
    n = len(y)
    search = ruptures.Dynp(model="linear", min_size=int(0.15 * n), jump=1)
    search.fit(np.column_stack([y, np.ones(n), np.arange(1.0, n + 1)]))
    found[:] = [tuple(search.predict(count)[:-1]) for count in range(1, 6)]


def main():
    y, theirs = breaks.simulate(0, 2_000, levels=[0, 1], breaks=[0.5]), []
    ours = cpu_seconds(lambda: breaks.fit(y, trend=True))
    seconds = cpu_seconds(lambda: peer(y, theirs), repeats=1, warm=False)
    same = sum(
        a == b for a, b in zip(breaks.fit(y, trend=True).path.breaks[1:], theirs, strict=True)
    )
    quality = f"{same} of 5 partitions identical"
    compare(
        "Breakpoints, n = 2,000, up to 5",
        ours,
        "ruptures Dynp",
        seconds,
        100,
        quality,
        as_good=same == 5,
    )

    if sys.platform == "linux":
        output = subprocess.check_output([sys.executable, "-c", LONG_FIT], text=True)
        seconds, kilobytes = map(float, output.split())
        megabytes = kilobytes * 1024 / 1e6
        print(
            f"| Breakpoints, n = 20,000, up to 5 | {duration(seconds)} | - | - | - "
            f"| 500 MB, {'met' if megabytes < 500 else 'NOT MET'} "
            f"| {megabytes:.0f} MB peak for the whole process |"
        )


if __name__ == "__main__":
    main()
    finish()
