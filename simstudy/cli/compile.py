"""usage: simstudy compile [families=[NAME,...]] [n_jobs=N]
usage: simstudy compile study=NAME [key=value ...]

Compiles the kernels now, on all cores, so that no later command waits for them. Otherwise each is
compiled at its first use. They are kept in ~/.cache/simstudy, for each kind of processor. With a
study, given as for `simstudy run`, it compiles what that study needs.

  simstudy compile
  simstudy compile families=[ar,threshold]
"""

import sys
from collections.abc import Sequence

from simstudy.cli import kernels, studies
from simstudy.cli.arguments import key_of
from simstudy.cli.config_files import own_keys
from simstudy.cli.plain_config import compose
from simstudy.engine.execution.workers import worker_count
from simstudy.engine.study.study import Study
from simstudy.errors import RunError, SettingError
from simstudy.notices import notify

_KERNEL_DECORATOR = "simstudy.models.compiler.jit"


def main(arguments: list[str]) -> int:
    keys = own_keys("compile")
    own = compose("compile", [word for word in arguments if key_of(word) in keys], warn=False)
    of_study = [word for word in arguments if key_of(word) not in keys]
    n_jobs, families = worker_count(own["n_jobs"]), own["families"]
    if of_study and families is not None:
        raise SettingError("Give families= or a study, not both.")
    if of_study:
        study = studies.build_study(studies.compose_study(of_study))
        if not compile_study(study, of_study, n_jobs):
            return 1
    else:
        families = [families] if isinstance(families, str) else families
        _compile_families(list(families or kernels.EXERCISES), n_jobs)
    print("The kernels are ready.")
    return 0


def _compile_families(families: Sequence[str], n_jobs: int) -> None:
    groups = kernels.exercises(families)
    print(f"Compiling on {n_jobs} core(s). From nothing this takes minutes.", file=sys.stderr)
    failed = []
    for family, error in zip(families, kernels.compile_all(groups, n_jobs), strict=True):
        print(f"  {family}: {error or 'ready'}", flush=True)
        failed += [family] if error else []
    if failed:
        raise RunError(f"These could not be compiled: {', '.join(failed)}.")


def compile_study(study: Study, arguments: Sequence[str], n_jobs: int) -> bool:
    """Compile what `study` needs, given the `arguments` that built it. False if a trial failed."""
    if _KERNEL_DECORATOR not in sys.modules:  # building the study has imported all of its code
        return True
    print("Compiling the study's kernels, unless that was done before.", file=sys.stderr)
    groups = kernels.of_study(arguments, list(study.estimators), n_jobs)
    errors = set(filter(None, kernels.compile_all(groups, n_jobs)))
    for error in sorted(errors):
        notify(f"A trial replicate failed, so some kernels may be left to compile: {error}")
    return not errors
