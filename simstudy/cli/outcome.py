"""What the screen shows of a finished run."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from simstudy.engine.storage.manifest import SUMMARY, read_manifest
from simstudy.errors import RunError
from simstudy.report.formats.console import print_frame
from simstudy.report.formats.escape import plain

_MOST_ROWS = 24
_MOST_REASONS = 5
_MEASURES = ("mean", "bias", "rmse", "cover")


def print_outcome(folder: Path, computed: int | None = None) -> None:
    """The start of the summary, what failed or warned, and where the files are."""
    manifest = read_manifest(folder)
    with (folder / SUMMARY).open("rb") as file:
        source = pq.ParquetFile(file)
        total, names = source.metadata.num_rows, source.schema_arrow.names
        measures = [f"{name}{ending}" for name in _MEASURES for ending in ("", "_mcse")]
        columns = [*names[1 : names.index("truth") + 1], "n_ok", *measures]
        head = next(source.iter_batches(_MOST_ROWS, columns=columns)).to_pandas()
    part = f", first {len(head)} of {total:,} rows" if total > len(head) else ""
    title = f"{manifest['config']['name']}{part} (Monte Carlo standard errors in brackets)"
    print_frame(head.dropna(axis="columns", how="all"), title)
    print_troubles(manifest)
    if computed is not None and computed < manifest["replicates"]:
        print(
            f"Computed {computed:,} of {manifest['replicates']:,} replicates; the rest was stored."
        )
    print(f"Summary: {folder / SUMMARY}")
    print(f"For figures and tables: simstudy report {shlex.quote(str(folder))}")


def print_troubles(manifest: Mapping[str, Any]) -> None:
    """Failures and warnings by estimator and reason, and cells that missed their precision."""
    for kind, verb in (("failures", "failed"), ("warnings", "warned")):
        for estimator, reasons in manifest[kind].items():
            count, total = sum(reasons.values()), manifest["replicates"]
            print(f"{plain(estimator)} {verb} in {count:,} of {total:,} replicates:")
            for reason, times in list(reasons.items())[:_MOST_REASONS]:
                print(f"  {times:>9,}  {plain(reason)}")
            if len(reasons) > _MOST_REASONS:
                print(f"  The summary's `{kind}` column has the other reasons.")
    if above := manifest["cells_above_target"]:
        config = manifest["config"]
        print(
            f"{above:,} of {manifest['cells']:,} cells did not reach target_mcse="
            f"{config['target_mcse']} within the cap of replicates={config['replicates']}."
        )


def require_results(folder: Path) -> None:
    """Raise `RunError` if every replicate of the finished run in `folder` failed."""
    manifest = read_manifest(folder)
    if manifest.get("all_failed") or manifest["only_failures"]:
        raise RunError(
            f"Every replicate failed. `simstudy replay {shlex.quote(str(folder))}` shows the "
            "traceback."
        )
