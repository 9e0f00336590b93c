"""Origins: the record, named by every part, of the study and the code that made it.

An origin is never changed, and its name is a hash of its content, so shards need no lock to write
theirs and a copied part keeps its meaning.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from simstudy.engine.identity import environment
from simstudy.engine.identity.environment import DATA, FILE, SCRIPT, VERSION
from simstudy.engine.identity.settings import ESTIMATOR, settings_digest
from simstudy.engine.identity.sources import edited_since_import, own_functions, source_digest
from simstudy.engine.storage import atomic
from simstudy.engine.storage.parts import ORIGINS
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.engine.study.values import digest
from simstudy.errors import RunError
from simstudy.notices import notify

STUDY, SETTINGS, CODE = "study ", "settings ", "code "
RECORD, FORMAT_1 = "record", "format 1"
#: Stands for the hash of a file that was edited after it was imported.
NOT_AS_IMPORTED = "edited after its import"


@dataclass(frozen=True)
class Origin:
    """What made some results.

    Attributes
    ----------
    facts : by a name such as ``study seed``, ``code estimator.mine`` or ``version numpy``.
    processor : the kind of processor.
    probe : by estimator and cell, the estimates of a replicate that every shard computes.
    unrepeatable : by estimator, the columns that change from one computation to the next.
    checked : by estimator, the other origins whose stored replicates this code reproduced.
    """

    facts: dict[str, str]
    processor: str | None = None
    probe: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    unrepeatable: dict[str, list[str]] = field(default_factory=dict)
    checked: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def id(self) -> str:
        return digest(asdict(self))[:12]

    def changes(self, later: "Origin", estimator: str | None = None) -> list[str]:
        """The facts that both record and that differ, without those of other estimators."""
        return [
            name
            for name, value in self.facts.items()
            if later.facts.get(name, value) != value and _concerns(name, estimator)
        ]

    def knows(self, estimator: str) -> bool:
        """Whether its study had this estimator."""
        return SETTINGS + ESTIMATOR + estimator in self.facts

    def in_words(self, later: "Origin", changes: Iterable[str]) -> list[str]:
        """A phrase for each of these changes."""
        changes = list(changes)
        if RECORD in changes:
            # simstudy itself is then bound to differ.
            changes = [name for name in changes if not name.startswith(VERSION + "simstudy")]
        return [_in_words(name, self.facts[name], later.facts[name]) for name in changes]


def _concerns(fact: str, estimator: str | None) -> bool:
    key = fact.partition(" ")[2]
    of_an_estimator = fact.startswith((SETTINGS, CODE)) and key.startswith(ESTIMATOR)
    return estimator is None or not of_an_estimator or key == ESTIMATOR + estimator


def _in_words(fact: str, old: str, new: str) -> str:
    name = fact.partition(" ")[2]
    if fact == RECORD:
        known = FORMAT_1 in (old, new)
        return "simstudy was upgraded" if known else "the record of what made some parts was lost"
    if fact == VERSION + "simstudy source":
        return "simstudy's own code has changed"
    if fact.startswith((VERSION, STUDY)):
        return f"{name} was {old} and is now {new}"
    if fact.startswith(FILE):
        return f"the file of {'the script' if name == SCRIPT else name} has changed"
    if fact.startswith(DATA):
        return f"the data file {name} has changed"
    if fact.startswith(CODE):
        return f"the code of {name} has changed"
    return f"the settings of {name} have changed"


def current_origin(code: ReplicateSpec) -> Origin:
    """The origin of what this process would compute."""
    facts = {
        RECORD: "format 2",
        STUDY + "seed": str(code.seed),
        STUDY + "level": str(code.level),
        STUDY + "match": code.match,
    }
    functions = []
    for key, component in code.components().items():
        facts[SETTINGS + key] = settings_digest(component)
        if (source := source_digest(component)) is not None:
            facts[CODE + key] = source
            functions += own_functions(component)
    facts |= environment.facts()
    if any(each.__globals__.get("__name__") == SCRIPT for each in functions):
        facts |= environment.script()
    for name in sorted(edited_since_import(functions)):
        facts[FILE + name] = NOT_AS_IMPORTED
        notify(
            f"The file of {name} was edited after it was imported. The code that runs is the one "
            "that was imported: reload it, or restart Python, to run the new."
        )
    return Origin(facts, environment.processor())


def write_origin(folder: Path, origin: Origin) -> None:
    path = folder / ORIGINS / f"{origin.id}.json"
    if not path.exists():
        atomic.write(path, json.dumps(asdict(origin), indent=1).encode())


class Origins(dict[str, Origin]):
    """A folder's origins by id. One that is missing or damaged differs from every other."""

    def __init__(self, folder: Path, manifest: Mapping[str, Any]) -> None:
        super().__init__()
        self._format_1 = f"format-1 {manifest['created']}"
        self[self._format_1] = _of_format_1(manifest)
        for path in sorted((folder / ORIGINS).glob("*.json")):
            try:
                self[path.stem] = Origin(**json.loads(path.read_bytes()))
            except (ValueError, TypeError):
                continue
            except OSError as error:
                raise RunError(f"Cannot read {path}: {error.strerror}.") from error

    def __missing__(self, name: str) -> Origin:
        return Origin({RECORD: f"unknown {name}"})

    def name_of(self, label: str) -> str:
        """The id of the origin that a part's name gives. Format 1 names none."""
        return label or self._format_1


def _of_format_1(manifest: Mapping[str, Any]) -> Origin:
    facts = {RECORD: FORMAT_1}
    facts |= {VERSION + name: version for name, version in manifest["versions"].items()}
    if manifest["format_version"] == 1:
        facts[STUDY + "level"] = str(manifest["config"]["level"])
    return Origin(facts)
