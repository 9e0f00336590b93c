"""usage: simstudy new NAME

Writes the folder NAME with a small working study to edit: conf/study/NAME.yaml, and methods.py
with a process and an estimator as plain functions. It needs no installation:

  simstudy new my_study
  cd my_study
  simstudy run study=my_study
"""

import shlex
from pathlib import Path

from simstudy.cli import config_files
from simstudy.cli.arguments import only_path
from simstudy.cli.studies import safe_name
from simstudy.engine.storage import atomic
from simstudy.errors import SettingError

_TEMPLATES = Path(__file__).with_name("templates")


def main(arguments: list[str]) -> int:
    folder = only_path(arguments, "the new study's name")
    name = safe_name(folder.resolve().name).translate(str.maketrans(".,=+", "____"))
    if name in config_files.options("study"):
        raise SettingError(f"{name} is a packaged study, which would hide yours: use another name.")
    wanted = {
        folder / "conf" / "study" / f"{name}.yaml": "study.yaml",
        folder / "methods.py": "methods.py.txt",
    }
    for path in wanted:
        if path.exists():
            raise SettingError(f"{path} exists and is left as it is: use another name.")
    for path, template in wanted.items():
        atomic.write(path, (_TEMPLATES / template).read_bytes())
        print(f"Wrote {path}")
    print(f"Next: cd {shlex.quote(str(folder))} && simstudy run {shlex.quote(f'study={name}')}")
    return 0
