"""What the screen shows before and after a run."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from simstudy.cli import screen
from simstudy.cli.summary_view import summary_lines
from simstudy.engine.storage.manifest import SUMMARY, read_manifest
from simstudy.engine.study.study import Study
from simstudy.errors import RunError
from simstudy.report.formats.numbers import as_text

_MOST_REASONS = 5
_WIDEST_FACTOR = 20


def print_takers(study: Study) -> None:
    """Which process or estimator takes each factor, since one name can mean two things."""
    lines = list(taker_lines(study))
    if lines:
        print("Each factor sets:", *lines, sep="\n", flush=True)


def taker_lines(study: Study) -> Iterator[str]:
    """Each factor of the study, with the settings that it sets."""
    takers = study.takers()
    column = min(max(map(len, takers), default=0), _WIDEST_FACTOR) + 4
    for factor, settings in takers.items():
        unset = "which process is used" if factor == "process" else "nothing; it labels the cell"
        yield screen.entry(as_text(factor), as_text(", ".join(settings)) or unset, column)


def print_outcome(folder: Path, computed: int | None = None) -> None:
    """The start of the summary, what failed or warned, and where the files are."""
    manifest = read_manifest(folder)
    config = manifest["config"]
    lines = summary_lines(folder / SUMMARY, config["name"], config.get("parameters", []))
    print(*lines, sep="\n")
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
            print(f"{as_text(estimator)} {verb} in {count:,} of {total:,} replicates:")
            for reason, times in list(reasons.items())[:_MOST_REASONS]:
                print(screen.wrapped(as_text(reason), f"  {times:>9,}  "))
            if len(reasons) > _MOST_REASONS:
                print(f"  The summary's `{kind}` column has the other reasons.")
    if above := manifest["cells_above_target"]:
        config = manifest["config"]
        text = (
            f"{above:,} of {manifest['cells']:,} cells did not reach target_mcse="
            f"{config['target_mcse']} within the cap of replicates={config['replicates']}."
        )
        print(screen.wrapped(text))


def require_results(folder: Path) -> None:
    """Raise `RunError` if every replicate of the finished run in `folder` failed."""
    manifest = read_manifest(folder)
    if manifest.get("all_failed") or manifest["only_failures"]:
        raise RunError(
            f"Every replicate failed. `simstudy replay {shlex.quote(str(folder))}` shows the "
            "traceback."
        )
