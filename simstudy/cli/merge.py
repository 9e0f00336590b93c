"""usage: simstudy merge DIR

Writes summary.parquet from the finished shards of a run, a few cells at a time. If any replicate is
missing it writes nothing, names the shards to run again and exits with status 1.
"""

from simstudy.cli.arguments import only_path
from simstudy.cli.outcome import print_outcome
from simstudy.engine.execution.shards import merge
from simstudy.engine.storage.sweeps import find_runs


def main(arguments: list[str]) -> int:
    for run in find_runs(only_path(arguments, "a run's folder")):
        merge(run.folder)
        print_outcome(run.folder)
    return 0
