"""Reading stored results: one run, or a whole sweep."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from simstudy import checks
from simstudy.engine.storage.index import REPLICATES
from simstudy.engine.storage.manifest import MANIFEST, SUMMARY, read_manifest
from simstudy.engine.storage.parquet import REPLICATE_KEYS
from simstudy.engine.storage.sweeps import find_runs
from simstudy.engine.study.values import as_column
from simstudy.errors import RunError
from simstudy.measures.formulas import DESCRIPTIVES, MEASURES

if TYPE_CHECKING:
    import pandas as pd


def load(folder: str | os.PathLike[str], measures: Sequence[str] | None = None) -> "pd.DataFrame":
    """The summary of a finished run, or of a whole sweep with each swept key as a column.

    `measures` reads only those, each with its MCSE, which saves memory in a large study.
    """
    known = (*MEASURES, *DESCRIPTIVES)
    wanted = known if measures is None else [checks.choice("measures", m, known) for m in measures]
    return _load(Path(folder).expanduser(), lambda run: _summary(run, set(known) - set(wanted)))


def load_replicates(
    folder: str | os.PathLike[str], cells: Sequence[str] | None = None
) -> "pd.DataFrame":
    """The stored replicates of a run or a sweep; `cells` limits them to those ids."""
    return _load(Path(folder).expanduser(), lambda run: _replicates(run, cells))


def _load(folder: Path, read: Callable[[Path], "pd.DataFrame"]) -> "pd.DataFrame":
    import pandas as pd

    runs = find_runs(folder)
    if runs[0].folder == folder:
        return read(folder)
    if absent := [run.folder.name for run in runs if not (run.folder / MANIFEST).exists()]:
        raise RunError(f"The sweep in {folder} is incomplete: {', '.join(absent)} never started.")
    frames = [read(run.folder) for run in runs]
    taken = {name for frame in frames for name in frame.columns}
    for key in reversed(list(runs[0].swept)):
        for frame, value in zip(frames, as_column([run.swept[key] for run in runs]), strict=True):
            frame.insert(1, f"sweep.{key}" if key in taken else key, value)
    # Jobs may differ in their factors, which all belong before `estimator`.
    leading = [name for f in frames for name in f.columns[: f.columns.get_loc("estimator")]]
    whole = pd.concat(frames, ignore_index=True)
    return whole[list(dict.fromkeys([*leading, *whole.columns]))]


def _read(path: Path, wanted: Callable[[str], bool] = lambda _: True) -> pa.Table:
    try:
        with path.open("rb") as file:
            source = pq.ParquetFile(file, page_checksum_verification=True)
            return source.read(list(filter(wanted, source.schema_arrow.names)))
    except (OSError, pa.ArrowInvalid) as error:
        raise RunError(
            f"{path} cannot be read ({error}): delete it and run the study again."
        ) from error


def _summary(folder: Path, unwanted: set[str]) -> "pd.DataFrame":
    has_manifest = (folder / MANIFEST).exists() or not (folder / SUMMARY).exists()
    if has_manifest and not read_manifest(folder).get("complete", True):
        raise RunError(
            f"The run in {folder} is not complete. `simstudy status` shows what is missing, and "
            "`simstudy merge` joins finished shards."
        )
    table = _read(folder / SUMMARY, lambda name: name.removesuffix("_mcse") not in unwanted)
    return table.to_pandas()


def _replicates(folder: Path, cells: Sequence[str] | None) -> "pd.DataFrame":
    import pyarrow.compute as pc

    read_manifest(folder)
    paths = sorted((folder / REPLICATES).glob("part-*.parquet"))
    if not paths:
        raise RunError(f"{folder} holds no replicates: they are stored with keep=replicates.")
    wanted = None if cells is None else pa.array(list(cells), pa.string())
    tables = [REPLICATE_KEYS.empty_table()]
    for path in paths:
        if wanted is None:
            tables.append(_read(path))
            continue
        chosen = pc.is_in(_read(path, lambda name: name == "cell")["cell"], wanted)
        if pc.any(chosen).as_py():
            tables.append(_read(path).filter(chosen))
    whole = pa.concat_tables(tables, promote_options="default")
    names = [*REPLICATE_KEYS.names, *sorted(whole.column_names[len(REPLICATE_KEYS) :])]
    order = [(name, "ascending") for name in ("cell", "replicate", "estimator")]
    return whole.select(names).sort_by(order).to_pandas()
