"""What a folder remembers of `simstudy submit`, in `slurm/submission.json`.

sbatch's options are not here: they stand in the scripts, where the user can edit them.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from simstudy.cli import sbatch_script
from simstudy.cli.arguments import key_of
from simstudy.cli.sbatch_script import Place
from simstudy.cli.slurm import Job
from simstudy.engine.storage import atomic
from simstudy.errors import RunError

ARRAY_SCRIPT = Path("slurm", "array.sbatch")
MERGE_SCRIPT = Path("slurm", "merge.sbatch")
_RECORD = Path("slurm", "submission.json")


@dataclass
class Submission:
    """The standing `arguments` of `run`, the `modules`, each script's block, and the `jobs`.

    `request` stands for the work that the jobs were asked to do.
    """

    place: Place
    arguments: list[str] = field(default_factory=list)
    modules: list[str] = field(default_factory=list)
    blocks: dict[str, list[str]] = field(default_factory=dict)
    jobs: list[Job] = field(default_factory=list)
    request: str | None = None

    def save(self) -> None:
        """Write the record into the run's folder."""
        content = vars(self) | {"place": [str(path) for path in self.place]}
        atomic.write(self.place.folder / _RECORD, json.dumps(content, indent=1).encode() + b"\n")


def read_script(path: Path) -> str:
    """A script's text, whatever its paths' bytes; empty if there is no such file."""
    return path.read_text(encoding="utf-8", errors="surrogateescape") if path.is_file() else ""


def _joined_options(words: Sequence[str]) -> list[str]:
    """The words, with each `--config-dir DIR` as one."""
    rest = iter(words)
    return [
        f"--config-dir={next(rest, '.')}" if word in ("--config-dir", "-cd") else word
        for word in rest
    ]


def last_submission(folder: Path) -> Submission | None:
    """The last submission of the run that is now in `folder`, if it had one."""
    if (folder / _RECORD).is_file():
        try:
            content = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
            place, jobs = Place(*map(Path, content["place"])), [Job(*j) for j in content["jobs"]]
            found = Submission(**content | {"place": place, "jobs": jobs})
        except (ValueError, KeyError, TypeError) as error:
            raise RunError(f"{folder / _RECORD} is damaged: delete the slurm folder.") from error
    elif command := sbatch_script.unmarked_command(read_script(folder / ARRAY_SCRIPT)):
        project, (_, *words) = command
        words = _joined_options(words)
        out = next((word[4:] for word in words if key_of(word) == "out"), folder)
        kept = [word for word in words if key_of(word) not in ("out", "shard")]
        found = Submission(Place(Path(out), project), kept)
    else:
        return None
    if found.place.folder != folder:
        # Jobs that were queued for the original do not work on a copy.
        found.place, found.jobs = found.place.moved_to(folder), []
    return found
