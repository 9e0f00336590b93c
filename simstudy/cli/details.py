"""What `simstudy list NAME` says of one config."""

import inspect
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.cli import config as configs
from simstudy.cli import config_files, screen, studies, yaml_file
from simstudy.cli.outcome import taker_lines
from simstudy.engine.execution.adapters import SUPPLIED
from simstudy.engine.study.components import TARGET, Component, stored_form
from simstudy.engine.study.design import Cell
from simstudy.engine.study.factors import PROCESS
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.report.formats.numbers import counted, significant

_COLUMN = 26
_MOST_LEVELS = 12
#: Replicates enough to tell a fixed truth from one that is drawn with the data.
_TRIED = 20


def detail_lines(group: str, path: Path, folders: Sequence[Path]) -> Iterator[str]:
    """The settings of the config at `path`, with a process's truths and a study's design."""
    line = [f"{group}={path.stem}", *(f"--config-dir={folder}" for folder in folders)]
    if group == "study":
        yield from _study(line)
    elif group == "estimator":
        for name, entry in configs.compose("config", line, warn=False)["estimator"].items():
            yield from _settings(Component.of(entry, f"estimator.{name}"), path, takes_data=True)
    elif group == "model":
        model = Component.of(configs.compose("fit", line, warn=False)["model"], group)
        yield from _settings(model, path, takes_data=True, only_given=True)
    elif group == "process":
        process = Component.of(configs.compose("config", line, warn=False)[PROCESS], PROCESS)
        yield from _settings(process, path, takes_data=False)
        spec = ReplicateSpec({PROCESS: process}, {}, seed=1)
        yield from _truths(spec, Cell.of({}), "Truths at these settings")
    else:
        yield f"  Run by {yaml_file.read(path).content[TARGET]}"


def _settings(
    component: Component, path: Path, takes_data: bool, only_given: bool = False
) -> Iterator[str]:
    yield screen.wrapped(f"Code: {component.describe()[TARGET]}", "  ")
    if summary := (inspect.getdoc(component.target) or "").partition("\n\n")[0]:
        yield screen.wrapped(summary, "  ")
    names = [] if only_given else list(component.parameters)
    if not component.is_class:
        names = [name for name in names[int(takes_data) :] if name not in SUPPLIED]
    values = {**component.defaults, **component.settings}
    comments = _comments(path) if path.is_relative_to(config_files.PACKAGED) else {}
    yield "Settings"
    for name in dict.fromkeys([*names, *component.settings]):
        value = _shown(values[name]) if name in values else "(needed)"
        yield screen.entry(f"{name}: {value}", comments.get(name, ""), _COLUMN)


def _comments(path: Path) -> dict[str, str]:
    """The comment beside each key of a packaged file."""
    text = re.sub(r"\n {4,}# ", " ", path.read_text(encoding="utf-8"))
    return dict(re.findall(r"^ *(\w+):.*? # (.*)$", text, re.MULTILINE))


def _shown(value: object) -> str:
    plain = stored_form(value)
    return plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)


def _truths(spec: ReplicateSpec, cell: Cell, heading: str) -> Iterator[str]:
    """A process declares its truths with its data, so some are simulated."""
    try:
        truths = spec.process(cell).simulate(spec.streams(cell, 0, _TRIED)).truth
    except Exception as error:
        yield screen.wrapped(f"{heading}: unknown, since it raised {type(error).__name__}: {error}")
        return
    yield screen.wrapped(f"{heading} (an estimate of the same name is scored against each)")
    for name, truth in truths.items():
        values = np.unique(truth)
        shown = significant(float(values[0])) if len(values) == 1 else "differs by replicate"
        yield screen.entry(name, shown, _COLUMN)
    if not truths:
        yield "  none"


def _study(line: Sequence[str]) -> Iterator[str]:
    study = studies.build_study(studies.compose_study(line, warn=False))
    config: Mapping[str, Any] = study.run_spec.config
    size = f"{counted(len(study.cells), 'cell')} of {counted(study.replicates, 'replicate')}"
    yield f"  {size}, seed {study.seed}"
    yield "Code"
    for key, component in study.replicate_spec.components().items():
        yield screen.entry(key, component.describe()[TARGET], _COLUMN)
    yield "Design"
    for factor, levels in config["design"]["grid"].items():
        yield screen.entry(factor, checks.listed(map(_shown, levels), _MOST_LEVELS), _COLUMN)
    listed = config["design"]["cells"]
    for number, factors in enumerate(listed[:_MOST_LEVELS], 1):
        yield screen.entry(f"cell {number} of {len(listed)}", str(Cell("", factors)), _COLUMN)
    if config["design"]["where"]:
        yield screen.entry("where", ", ".join(config["design"]["where"]), _COLUMN)
    yield "Each factor sets"
    yield from taker_lines(study)
    yield from _truths(study.replicate_spec, study.cells[0], "Truths in the first cell")
