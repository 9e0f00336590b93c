"""How `status` and `merge` grow with the number of shards. Exits with 1 on a missed target."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import timing

import simstudy
from simstudy.engine.execution import plan, runner
from simstudy.engine.storage import parquet, parts, summary
from simstudy.measures.replicates import between


def shard_folder(
    study: simstudy.Study, whole: Path, folder: Path, count: int
) -> Callable[[], None]:
    """Deal a finished run's replicates into the parts that `count` shards would write.

    That takes seconds where running them takes minutes. The returned function adds the last.
    """
    spec = study.run_spec
    runner.prepare(study, folder, count)
    source, target = summary.open_index(whole, spec), summary.open_index(folder, spec)
    target.origin = next((folder / parts.ORIGINS).iterdir()).stem
    shards = [plan.Shard(number, count) for number in range(count)]
    shares = [plan.missing(spec, target, spec.first_sizes(), shard) for shard in shards]
    keys = [(cell.id, name) for cell in spec.cells for name in spec.estimators]
    stored = dict(
        zip(keys, source.each_replicates((*key, study.replicates) for key in keys), strict=True)
    )

    def write(shard: plan.Shard) -> None:
        blocks = [
            parquet.Block(
                task.cell.id, name, between(stored[task.cell.id, name], task.start, task.stop)
            )
            for task in shares[shard.number]
            for name in task.estimators
        ]
        timings = [
            parquet.Timing(cell, name, each.start, each.stop, 1.2345e-3, 2.3456e-3)
            for cell, name, each in blocks
        ]
        target.share = plan.share_label(spec, shard)
        target.add(parts.REPLICATES, parquet.encode_replicates(blocks, timings))

    for shard in shards[:-1]:
        write(shard)
    return lambda: write(shards[-1])


def main(scratch: Path, most: int) -> bool:
    study = simstudy.load_study("lyman_ar", f"replicates={most}")
    simstudy.run(study, scratch / "whole")
    status, merge = {}, {}
    for count in (10, most // 4, most):
        folder = scratch / str(count)
        add_last = shard_folder(study, scratch / "whole", folder, count)
        status[count] = timing.cpu_seconds(partial(simstudy.status, folder), repeats=3, warm=False)
        add_last()
        began = time.process_time()
        merged = simstudy.merge(folder)
        merge[count] = time.process_time() - began
        if merged.read_bytes() != (scratch / "whole" / merged.name).read_bytes():
            raise SystemExit(f"The summary of {count} shards differs from that of one run.")
        print(
            f"{count:>5} shards: status {status[count]:.2f} s, merge {merge[count]:.2f} s",
            flush=True,
        )
    growth = merge[most] / merge[most // 4]
    return all(
        [
            timing.target("status, in seconds", status[most], at_most=3 * status[10] + 1),
            # Linear, with the quarter by which such ratios move between runs.
            timing.target("merge of four times the parts, as a ratio", growth, at_most=5),
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shards", type=int, default=1000, help="the largest count; at least 44")
    with tempfile.TemporaryDirectory() as directory:
        sys.exit(not main(Path(directory), parser.parse_args().shards))
