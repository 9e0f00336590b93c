"""What was studied and how it was run, from a summary and its manifests."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from simstudy import checks
from simstudy.report.formats.numbers import Column, as_text, significant
from simstudy.report.formats.text import phrase, series, spelt
from simstudy.report.study.names import Namer
from simstudy.report.study.summaries import factors_of, levels

Manifests: TypeAlias = Sequence[Mapping[str, Any]]
_MOST_LISTED = 40
_MOST_CELLS = 300
_MOST_CONFIG_CHARACTERS = 20_000


class Design(NamedTuple):
    """Three tables, any of which may be empty, and (name, value) pairs."""

    factors: list[Column]
    components: list[Column]
    cells: list[Column]
    facts: list[tuple[str, str]]


class Provenance(NamedTuple):
    """(name, value) pairs, and the configuration under its title."""

    facts: list[tuple[str, str]]
    title: str
    config: str


def distinct(items: Iterable[object], most: int = _MOST_LISTED, separator: str = ", ") -> str:
    """The different values among the items, in one line."""
    return checks.listed(dict.fromkeys(map(as_text, items)), most, separator)


def configured(manifests: Manifests, key: str) -> list[Any]:
    """The distinct values that the runs give a key of their configuration."""
    values = [manifest.get("config", {}).get(key) for manifest in manifests]
    return [v for i, v in enumerate(values) if v not in (None, "") and values.index(v) == i]


def design(summary: pd.DataFrame, fits: pd.DataFrame, manifests: Manifests, namer: Namer) -> Design:
    """The factors and their levels, the processes and estimators, and the replicates."""
    factors = factors_of(summary)
    values = [list(levels(fits[name]).categories) for name in factors]
    by_factor = [
        Column("Factor", [with_stored(namer.factor(name), name) for name in factors], False),
        Column("Levels", [f"{len(each):,}" for each in values], True),
        Column("Values", [distinct(each) for each in values], False),
    ]
    found = _components(manifests, factors)
    components = [
        Column(header, [row[place] for row in found], False)
        for place, header in enumerate(("Role", "Name", "Code and settings"))
    ]
    cells = fits[["cell", *factors]].drop_duplicates()
    by_cell = []
    if 1 < len(cells) <= _MOST_CELLS:
        by_cell = [Column(as_text(k), list(map(as_text, v)), False) for k, v in cells.items()]
    low, high = fits["n_fits"].min(), fits["n_fits"].max()
    estimators = map(as_text, fits["estimator"].unique())
    facts = [
        ("Estimators", series(with_stored(namer.estimator(name), name) for name in estimators)),
        ("Replicates per cell", f"{low:,}" if low == high else f"{low:,} to {high:,}"),
        ("Target MCSE", distinct(configured(manifests, "target_mcse"))),
        ("Reference estimator", distinct(configured(manifests, "reference"))),
        ("Level of intervals", distinct(configured(manifests, "level"))),
    ]
    return Design(by_factor if factors else [], components if found else [], by_cell, facts)


def with_stored(shown: str, name: str) -> str:
    """A display name, followed by the stored one that commands take if that differs."""
    return shown if spelt(shown).lower() == name.lower() else phrase(shown, f" ({name})")


def _components(manifests: Manifests, factors: list[str]) -> list[tuple[str, str, str]]:
    """Each process and estimator. A setting that a sweep varies lists all its values."""
    groups = [
        *(("process", {"": single}) for single in configured(manifests, "process")),
        *(("process", named) for named in configured(manifests, "processes")),
        *(("estimator", named) for named in configured(manifests, "estimator")),
    ]
    merged: dict[tuple[str, str, str], dict[str, list[str]]] = {}
    for role, named in groups:
        for name, settings in named.items():
            own = merged.setdefault((role, name, settings.get("_target_", "")), {})
            # A factor overrides a process's own setting, which would then only mislead.
            hidden = ["_target_", *(factors if role == "process" else ())]
            for key in [key for key in settings if key not in hidden]:
                own.setdefault(key, []).append(json.dumps(settings[key], ensure_ascii=False))
    return [(role, name, _as_call(code, own)) for (role, name, code), own in merged.items()]


def _as_call(code: str, settings: Mapping[str, list[str]]) -> str:
    """`mine.process(n=50 or 100, phi=0.5)`."""
    arguments = [f"{key}={distinct(values, separator=' or ')}" for key, values in settings.items()]
    return f"{code}({', '.join(arguments)})"


def provenance(manifests: Manifests) -> Provenance | None:
    """Seeds, dates, versions and the configuration."""
    if not manifests:
        return None
    runs = [run for manifest in manifests for run in manifest.get("runs", [])]

    def stated(key: str, sources: Manifests = manifests) -> str:
        return distinct((each[key] for each in sources if each.get(key) is not None), most=6)

    def seconds(key: str) -> str:
        total = sum(manifest.get(key) or 0 for manifest in manifests)
        return f"{significant(total, 3)} s" if total else ""

    versions = [item for each in (*manifests, *runs) for item in each.get("versions", {}).items()]
    pairs = [
        ("Seed", stated("seed")),
        ("Begun", min(str(manifest.get("created", "")) for manifest in manifests)),
        ("CPU time", seconds("cpu_seconds")),
        ("Wall time", seconds("wall_seconds")),
        ("Git commit", stated("git_commit")),
        ("Platform", stated("platform", runs)),
        ("Versions", distinct(f"{name} {version}" for name, version in versions)),
    ]
    config = json.dumps(manifests[0].get("config", {}), indent=2, ensure_ascii=False)
    if len(config) > _MOST_CONFIG_CHARACTERS:
        config = config[:_MOST_CONFIG_CHARACTERS] + "\n… manifest.json has the rest."
    title = "Configuration" + (f" of the first of {len(manifests)} jobs" if manifests[1:] else "")
    return Provenance(pairs, title, config)
