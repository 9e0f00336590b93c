"""usage: simstudy replay DIR cell=ID replicate=R [estimator=NAME] [pdb=true] [save=FILE.csv]

Makes one replicate's data again and refits it in this process. An exception is not recorded but
raised, with its traceback; pdb=true opens the debugger there. The `replicates` table of a run
gives the cell and the number of each failure.
"""

import pdb
import traceback
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.cli.arguments import take_path
from simstudy.cli.plain_config import compose
from simstudy.engine.execution.replay import prepare, replay_data, replay_with
from simstudy.engine.storage import atomic
from simstudy.protocols import Sample
from simstudy.report.formats.escape import plain


def main(arguments: list[str]) -> int:
    folder, rest = take_path(arguments, "a run's folder")
    config = compose("replay", rest, text=("cell", "estimator", "save"))
    debug = checks.flag("pdb", config["pdb"])
    code, cell, number, names = prepare(
        folder, config["cell"], config["replicate"], config["estimator"]
    )
    print(f"Replicate {number} of cell {cell.id} ({cell})", flush=True)
    try:
        if config["save"] is not None:
            _save(replay_data(code, cell, number), Path(config["save"]))
        result = replay_with(code, cell, number, names)
    except Exception as error:
        if debug:
            traceback.print_exception(error)
            pdb.post_mortem(error.__traceback__)
            return 1
        error.from_replay = True  # type: ignore[attr-defined]
        raise
    for name, values in result.estimates.items():
        print(plain(name))
        for key, value in values.items():
            if value is not None:
                print(f"  {plain(key):<24} {plain(str(value))}")
    return 0


def _save(sample: Sample, path: Path) -> None:
    given = {"y": sample.y, "exog": sample.exog, "state": sample.states}
    frames = [frame for name, values in given.items() for frame in _frames(name, values)]
    atomic.write(path, pd.concat(frames, axis="columns").to_csv(index=False).encode())
    print(f"Data: {path}")


def _frames(name: str, values: object) -> list[pd.DataFrame]:
    """Data in any of the forms that a process may return, as tables to set side by side."""
    if values is None:
        return []
    if isinstance(values, pd.DataFrame):
        return [values.reset_index(drop=True)]
    if isinstance(values, tuple):
        values = {f"{name}_{number}": item for number, item in enumerate(values, start=1)}
    if isinstance(values, dict):
        return [frame for key, item in values.items() for frame in _frames(str(key), item)]
    array = np.atleast_1d(np.asarray(values))
    table = array.reshape(len(array), -1)
    names = [name] if array.ndim == 1 else [f"{name}{k + 1}" for k in range(table.shape[1])]
    return [pd.DataFrame(table, columns=names)]
