"""Making one replicate again, in this process."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from simstudy import checks
from simstudy.engine.execution.adapters import sample_at
from simstudy.engine.execution.attempts import recording
from simstudy.engine.execution.evaluate import Evaluator
from simstudy.engine.storage.manifest import read_manifest, read_spec
from simstudy.engine.study.design import Cell
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.engine.study.study import Study
from simstudy.errors import SettingError
from simstudy.import_path import allow_imports_from
from simstudy.protocols import Sample


class Replay(NamedTuple):
    """One replicate, made again.

    Attributes
    ----------
    cell : Cell
        Its cell's `id` and `factors`.
    sample : Sample
        Its data and truth.
    estimates : dict
        By estimator, its values by name, with ``status`` and ``warning``.
    """

    cell: Cell
    sample: Sample
    estimates: dict[str, dict[str, Any]]


def replay(
    source: Study | str | os.PathLike[str],
    cell: str | int | None = None,
    replicate: int = 0,
    estimator: str | None = None,
) -> Replay:
    """Regenerate a replicate and fit it again. An exception is raised here, not recorded.

    Parameters
    ----------
    source : Study, str or path
        A study, or the folder of a run whose functions can be imported.
    cell : str or int, optional
        An id, the start of one, or a position in the design from 0; not needed for one cell.
    replicate : int
        Its number, from 0.
    estimator : str, optional
        Fit only this one.

    Returns
    -------
    Replay
        The `cell`, the data as `sample`, and `estimates`: by estimator, its values with ``status``
        and ``warning``.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng, n):
    ...     return rng.normal(5, 1, n), {"centre": 5}
    >>> def mean(y):
    ...     return {"centre": y.mean()}
    >>> study = simstudy.Study(process, {"mean": mean}, {"n": [10, 40]}, replicates=50)
    >>> simstudy.replay(study, cell=1, replicate=17).sample.y.shape
    (40,)
    """
    return replay_with(*prepare(source, cell, replicate, estimator))


def prepare(
    source: Study | str | os.PathLike[str], cell: Any, replicate: Any, estimator: str | None
) -> tuple[ReplicateSpec, Cell, int, list[str]]:
    """Check `replay`'s arguments, and turn them into those of `replay_with`."""
    if isinstance(source, Study):
        code, cells, count = source.replicate_spec, source.cells, source.replicates
    else:
        folder = Path(source).expanduser()
        manifest = read_manifest(folder)
        spec = read_spec(folder, manifest)
        code = stored_code(manifest, "replay(study, ...)")
        cells, count = spec.cells, spec.replicates
    names = list(code.estimators)
    if estimator is not None:
        names = [checks.choice("estimator", estimator, names)]
    return code, _find(cells, cell), checks.whole("replicate", replicate, 0, count - 1), names


def replay_with(code: ReplicateSpec, cell: Cell, number: int, names: list[str]) -> Replay:
    """The part of `replay` in which any exception is the replicate's own."""
    with recording(strict=True) as recorder:
        evaluator = Evaluator(code, recorder)
        results = evaluator.evaluate(cell, names, number, number + 1)
        batch = evaluator.simulate(cell, number, number + 1)
    estimates = {
        name: {
            "status": result.failures.get(number, "ok"),
            "warning": result.warnings.get(number),
            **{key: float(values[0]) for key, values in result.columns.items()},
        }
        for name, result in results.items()
    }
    return Replay(cell, sample_at(batch, 0), estimates)


def replay_data(code: ReplicateSpec, cell: Cell, number: int) -> Sample:
    """A replicate's data alone."""
    with recording(strict=True) as recorder:
        return sample_at(Evaluator(code, recorder).simulate(cell, number, number + 1), 0)


def stored_code(manifest: dict[str, Any], call: str) -> ReplicateSpec:
    """A run's functions, imported by their names; `call` is the advice where that fails."""
    # The working directory comes first, since a study may have moved or been edited in a copy.
    if manifest["import_roots"]:
        allow_imports_from([os.getcwd(), *manifest["import_roots"]])
    try:
        return ReplicateSpec.from_stored(manifest["config"])
    except SettingError as error:
        raise SettingError(
            f"{error} For a script's or notebook's functions, call simstudy.{call}."
        ) from error


def _find(cells: list[Cell], wanted: Any) -> Cell:
    if wanted is None and len(cells) == 1:
        return cells[0]
    text = str(wanted)
    if text.isdecimal() and int(text) < len(cells):
        return cells[int(text)]
    matches = [cell for cell in cells if cell.id.startswith(text)]
    if len(matches) != 1:
        raise checks.refuse(
            "cell",
            wanted,
            f"an id such as {cells[0].id}, or a position from 0 to {len(cells) - 1}",
        )
    return matches[0]
