"""usage: simstudy merge DIR

Writes summary.parquet from the finished shards of a run, a few cells at a time. If any replicate is
missing it writes nothing, names the shards to run again and exits with status 1. It does
the same if the shards ran different code, and the status is 1 too if every replicate failed.
"""

from simstudy.cli.arguments import only_path
from simstudy.cli.outcome import print_outcome, require_results
from simstudy.engine.execution.shards import merge
from simstudy.engine.storage.sweeps import find_runs


def main(arguments: list[str]) -> int:
    runs = find_runs(only_path(arguments, "a run's folder"))
    for run in runs:
        merge(run.folder)
        print_outcome(run.folder)
    for run in runs:
        require_results(run.folder)
    return 0
