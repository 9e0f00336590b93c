"""Reading stored results: one run, or a whole sweep."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from simstudy import checks
from simstudy.engine.identity.agreement import check_jobs, check_replicates
from simstudy.engine.storage.manifest import MANIFEST, SUMMARY, read_manifest, read_spec
from simstudy.engine.storage.parquet import REPLICATE_KEYS
from simstudy.engine.storage.parts import REPLICATES
from simstudy.engine.storage.summary_file import factor_columns
from simstudy.engine.storage.sweeps import find_runs
from simstudy.engine.study.values import as_column
from simstudy.errors import RunError
from simstudy.measures import columns

if TYPE_CHECKING:
    import pandas as pd


def load(folder: str | os.PathLike[str], measures: Sequence[str] | None = None) -> "pd.DataFrame":
    """Read the summary of a finished run, or of a whole sweep.

    Parameters
    ----------
    folder : str or path
        The run's or the sweep's folder.
    measures : sequence of str, optional
        Read only these, each with its MCSE, which saves memory in a large study.

    Returns
    -------
    pandas.DataFrame
        One row for each cell, estimator and parameter. A sweep's keys are columns too.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng, n):
    ...     return rng.normal(5, 1, n), {"centre": 5}
    >>> def mean(y):
    ...     return {"centre": y.mean()}
    >>> study = simstudy.Study(process, {"mean": mean}, {"n": [10, 40]}, replicates=50)
    >>> summary = simstudy.run(study, "my-run")
    >>> simstudy.load("my-run", measures=["bias"])["bias"].equals(summary["bias"])
    True
    """
    from simstudy.measures.display import Summary

    folder = Path(folder).expanduser()
    summary = Summary(_load(folder, lambda run: _summary(run, measures)))
    summary.attrs = _display_settings(folder)
    return summary


def load_replicates(
    folder: str | os.PathLike[str], cells: Sequence[str] | None = None, *, factors: bool = False
) -> "pd.DataFrame":
    """Read the stored replicates of a run or a sweep.

    Parameters
    ----------
    folder : str or path
        The run's or the sweep's folder.
    cells : sequence of str, optional
        Read only the cells with these ids.
    factors : bool
        Add each factor as a column after ``cell``. One that has the name of another column is
        called ``design.NAME``.

    Returns
    -------
    pandas.DataFrame
        One row for each cell, replicate and estimator.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng):
    ...     return rng.normal(5, 1, 10), {"centre": 5}
    >>> def mean(y):
    ...     return {"centre": y.mean()}
    >>> study = simstudy.Study(process, {"mean": mean}, replicates=50)
    >>> summary = simstudy.run(study, "kept")
    >>> list(simstudy.load_replicates("kept"))
    ['cell', 'replicate', 'estimator', 'status', 'warning', 'centre', 'centre_truth']
    """
    checks.flag("factors", factors)
    return _load(Path(folder).expanduser(), lambda run: _replicates(run, cells, factors))


def _display_settings(folder: Path) -> dict[str, Any]:
    """What tables and plots take from the study, where all of a sweep's jobs agree on it."""
    runs = [run.folder for run in find_runs(folder) if (run.folder / MANIFEST).exists()]
    configs = [read_manifest(run).get("config", {}) for run in runs]
    return {
        key: configs[0][key]
        for key in ("names", "math", "level")
        if configs and all(key in each and each[key] == configs[0][key] for each in configs)
    }


def _load(folder: Path, read: Callable[[Path], "pd.DataFrame"]) -> "pd.DataFrame":
    import pandas as pd

    runs = find_runs(folder)
    if runs[0].folder == folder:
        return read(folder)
    if absent := [run.folder.name for run in runs if not (run.folder / MANIFEST).exists()]:
        raise RunError(f"The sweep in {folder} is incomplete: {', '.join(absent)} never started.")
    check_jobs(folder, [run.folder for run in runs])
    frames = [read(run.folder) for run in runs]
    taken = {name for frame in frames for name in frame.columns}
    for key in reversed(list(runs[0].swept)):
        for frame, value in zip(frames, as_column([run.swept[key] for run in runs]), strict=True):
            frame.insert(1, f"sweep.{key}" if key in taken else key, value)
    # Jobs may differ in their factors, which all belong before `estimator`.
    leading = [name for f in frames for name in f.columns[: f.columns.get_loc("estimator")]]
    whole = pd.concat(frames, ignore_index=True)
    return whole[list(dict.fromkeys([*leading, *whole.columns]))]


def _read(path: Path, choose: Callable[[list[str]], list[str]] = list) -> pa.Table:
    try:
        with path.open("rb") as file:
            source = pq.ParquetFile(file, page_checksum_verification=True)
            return source.read(choose(source.schema_arrow.names))
    except (OSError, pa.ArrowInvalid) as error:
        raise RunError(
            f"{path} cannot be read ({error}): delete it and run the study again."
        ) from error


def _summary(folder: Path, measures: Sequence[str] | None) -> "pd.DataFrame":
    has_manifest = (folder / MANIFEST).exists() or not (folder / SUMMARY).exists()
    if has_manifest and not read_manifest(folder).get("complete", True):
        raise RunError(
            f"The run in {folder} is not complete. `simstudy status` shows what is missing, and "
            "`simstudy merge` joins finished shards."
        )
    return _read(folder / SUMMARY, lambda names: _without_others(names, measures)).to_pandas()


def _without_others(names: list[str], measures: Sequence[str] | None) -> list[str]:
    """A summary's columns, without the measures that were not asked for."""
    if measures is None:
        return names
    offered = [*columns.measures_in(names), *columns.DESCRIPTIVES]
    wanted = [columns.find(name, names) or name for name in measures]
    for name in wanted:
        checks.choice(
            "measures", name, [*offered, *(m for m in columns.MEASURES if m not in offered)]
        )
    unwanted = set(columns.with_mcse(set(offered) - set(wanted))) & set(columns.own_columns(names))
    return [name for name in names if name not in unwanted]


def _replicates(folder: Path, cells: Sequence[str] | None, factors: bool) -> "pd.DataFrame":
    import pyarrow.compute as pc

    manifest = read_manifest(folder)
    paths = sorted((folder / REPLICATES).glob("part-*.parquet"))
    if not paths:
        raise RunError(f"{folder} holds no replicates: they are stored with keep=replicates.")
    check_replicates(folder)
    wanted = None if cells is None else pa.array(list(cells), pa.string())
    tables = [REPLICATE_KEYS.empty_table()]
    for path in paths:
        if wanted is None:
            tables.append(_read(path))
            continue
        chosen = pc.is_in(_read(path, lambda _: ["cell"])["cell"], wanted)
        if pc.any(chosen).as_py():
            tables.append(_read(path).filter(chosen))
    whole = pa.concat_tables(tables, promote_options="default")
    names = [*REPLICATE_KEYS.names, *sorted(whole.column_names[len(REPLICATE_KEYS) :])]
    order = [(name, "ascending") for name in ("cell", "replicate", "estimator")]
    whole = whole.select(names).sort_by(order)
    if factors:
        spec = read_spec(folder, manifest)
        # A cell that the design no longer has gets empty factors.
        positions = pc.index_in(whole["cell"], pa.array([cell.id for cell in spec.cells]))
        for place, (name, values) in enumerate(factor_columns(spec).items(), start=1):
            column = f"design.{name}" if name in names else name
            whole = whole.add_column(place, column, values.take(positions))
    # An unfinished run may hold a replicate twice.
    return whole.to_pandas().drop_duplicates([name for name, _ in order], ignore_index=True)
