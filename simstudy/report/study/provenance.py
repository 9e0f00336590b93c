"""What was studied and how it was run, from a summary and its manifests."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from simstudy.report.formats import html as markup
from simstudy.report.formats.html import Html, join, tag
from simstudy.report.formats.numbers import Column, as_text, significant
from simstudy.report.study.selection import factors_of, levels

Manifests: TypeAlias = Sequence[Mapping[str, Any]]
_MOST_LISTED = 40
_MOST_CELLS = 300
_MOST_CONFIG_CHARACTERS = 20_000


def listed(items: Iterable[object], separator: str = ", ", most: int = _MOST_LISTED) -> str:
    """Distinct values in one line, of which a long list keeps its start and its end."""
    texts = list(dict.fromkeys(as_text(item) for item in items))
    if len(texts) > most:
        texts[most // 2 : -2] = [f"… {len(texts) - most // 2 - 2:,} more …"]
    return separator.join(texts)


def configured(manifests: Manifests, key: str) -> list[Any]:
    """The distinct values that the runs give a key of their configuration."""
    values = [manifest.get("config", {}).get(key) for manifest in manifests]
    return [v for i, v in enumerate(values) if v not in (None, "") and values.index(v) == i]


def design_html(summary: pd.DataFrame, fits: pd.DataFrame, manifests: Manifests) -> Html:
    """The factors and their levels, the processes and estimators, and the replicates."""
    parts = []
    if factors := factors_of(summary):
        values = [list(levels(fits[name]).categories) for name in factors]
        columns = [
            Column("Factor", [as_text(name) for name in factors], False),
            Column("Levels", [f"{len(each):,}" for each in values], True),
            Column("Values", [listed(each) for each in values], False),
        ]
        parts.append(markup.table(columns))
    if components := _components(manifests, factors):
        headers = ("Role", "Name", "Code and settings")
        entries = map(list, zip(*components, strict=True))
        parts.append(
            markup.table([Column(*pair, False) for pair in zip(headers, entries, strict=True)])
        )
    low, high = fits["n_fits"].min(), fits["n_fits"].max()
    pairs = [
        ("Estimators", "" if components else listed(fits["estimator"].unique())),
        ("Replicates per cell", f"{low:,}" if low == high else f"{low:,} to {high:,}"),
        ("Target MCSE", listed(configured(manifests, "target_mcse"))),
        ("Reference estimator", listed(configured(manifests, "reference"))),
        ("Level of intervals", listed(configured(manifests, "level"))),
    ]
    parts.append(markup.facts(pair for pair in pairs if pair[1]))
    cells = fits[["cell", *factors]].drop_duplicates()
    if 1 < len(cells) <= _MOST_CELLS:
        columns = [Column(as_text(k), list(map(as_text, v)), False) for k, v in cells.items()]
        parts.append(markup.folded("The cells and their ids", markup.table(columns)))
    return join(parts)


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
    return [
        (role, name, f"{code}({', '.join(f'{k}=' + listed(v, ' or ') for k, v in own.items())})")
        for (role, name, code), own in merged.items()
    ]


def provenance_html(manifests: Manifests) -> Html:
    """Seeds, dates, versions and the configuration."""
    if not manifests:
        return tag("p", "This summary came without a manifest, so its origin is not recorded.")
    runs = [run for manifest in manifests for run in manifest.get("runs", [])]

    def stated(key: str, sources: Manifests = manifests) -> str:
        return listed((each[key] for each in sources if each.get(key) is not None), most=6)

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
        ("Versions", listed(f"{name} {version}" for name, version in versions)),
    ]
    config = json.dumps(manifests[0].get("config", {}), indent=2, ensure_ascii=False)
    if len(config) > _MOST_CONFIG_CHARACTERS:
        config = config[:_MOST_CONFIG_CHARACTERS] + "\n… manifest.json has the rest."
    title = "Configuration" + (f" of the first of {len(manifests)} jobs" if manifests[1:] else "")
    facts = markup.facts(pair for pair in pairs if pair[1])
    return join([facts, markup.folded(title, tag("pre", config))])
