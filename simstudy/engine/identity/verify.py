"""Computing a sample of a stored run again, on request."""

import os
from dataclasses import dataclass
from pathlib import Path

from simstudy import checks
from simstudy.engine.execution.interrupts import interruptible
from simstudy.engine.execution.replay import stored_code
from simstudy.engine.execution.scheduler import Scheduler
from simstudy.engine.execution.workers import Resources
from simstudy.engine.identity.examination import Examination
from simstudy.engine.identity.origins import current_origin
from simstudy.engine.identity.settings import refuse_other_settings
from simstudy.engine.storage.manifest import MANIFEST, read_manifest, read_spec
from simstudy.engine.storage.removal import Removal
from simstudy.engine.storage.sweeps import find_runs
from simstudy.engine.study.study import Study
from simstudy.errors import RunError
from simstudy.notices import notify


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if nothing differs.

    Attributes
    ----------
    compared : dict
        By estimator, the number of stored replicates that were computed again.
    differing : dict
        By estimator, the first result that differs, in words.
    """

    compared: dict[str, int]
    differing: dict[str, str]

    def __bool__(self) -> bool:
        return not self.differing


def verify(
    folder: str | os.PathLike[str], study: Study | None = None, *, seconds: float = 10.0
) -> Verification:
    """Compute a sample of a stored run again with the code as it is now, and compare.

    Nothing in the folder is changed. A difference also gives a warning that says what to redo.

    Parameters
    ----------
    folder : str or path
        The folder of a run or a sweep, finished or not.
    study : Study, optional
        The run's study. It is needed where its functions cannot be imported by name, as from a
        notebook.
    seconds : float
        About how long to spend on each run. At least one replicate of each estimator is compared,
        whatever that takes.

    Returns
    -------
    Verification
        The number of replicates compared, and the estimators that differ.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng):
    ...     return rng.normal(5, 1, 10), {"centre": 5}
    >>> def mean(y):
    ...     return {"centre": y.mean()}
    >>> study = simstudy.Study(process, {"mean": mean}, replicates=50)
    >>> summary = simstudy.run(study, "checked")
    >>> simstudy.verify("checked", study).differing
    {}
    """
    seconds = checks.number("seconds", seconds, low=0, ends=True)
    root = Path(folder).expanduser()
    runs = [run.folder for run in find_runs(root)]
    compared: dict[str, int] = {}
    differing: dict[str, str] = {}
    for run in [each for each in runs if each == root or (each / MANIFEST).exists()]:
        examination = _examine(run, study, seconds)
        evidence = examination.evidence
        for name, count in evidence.compared.items():
            compared[name] = compared.get(name, 0) + count
        for name, each in evidence.mismatches.items():
            place = "" if run == root else f"{run.name}, "
            differing.setdefault(name, f"{place}{each.cell}: {each.what}")
        if evidence.mismatches:
            notify(examination.refusal())
        else:
            examination.give_notices()
        for name, columns in evidence.unrepeatable.items():
            if columns:
                notify(f"{name} does not repeat its {', '.join(sorted(columns))}: not compared.")
    if not any(compared.values()):
        raise RunError(f"{root} holds no result that could be computed again.")
    return Verification(compared, differing)


def _examine(folder: Path, study: Study | None, seconds: float) -> Examination:
    manifest = read_manifest(folder)
    spec = read_spec(folder, manifest)
    code = stored_code(manifest, "verify(folder, study)") if study is None else study.replicate_spec
    refuse_other_settings(folder, manifest, code)
    if study is not None:
        spec = study.run_spec
    with interruptible() as check, Scheduler(code, spec, Resources(), check) as scheduler:
        examination = Examination(folder, manifest, scheduler, current_origin(code), Removal())
        examination.verify(seconds)
    return examination
