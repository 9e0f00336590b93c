"""Whether the parts in a folder, or the jobs of a sweep, came from the same code.

This goes by the origins alone and runs none of the user's code, so `merge` and `load` can ask it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simstudy.engine.identity import compare
from simstudy.engine.identity.environment import VERSION
from simstudy.engine.identity.origins import (
    CODE,
    FORMAT_1,
    RECORD,
    SETTINGS,
    STUDY,
    Origin,
    Origins,
)
from simstudy.engine.identity.sources import targets_in
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.manifest import read_manifest, read_spec
from simstudy.engine.storage.spans import read_spans
from simstudy.engine.storage.summary import open_index
from simstudy.engine.study.run_spec import RunSpec
from simstudy.errors import RunError
from simstudy.measures.replicates import Replicates
from simstudy.notices import notify

_MOST_DUPLICATES_COMPARED = 200
_CHECK_THEM = (
    "They are never mixed. Run the study again without shard=: that recomputes a sample of each, "
    "and either finishes or names what to redo."
)


class Doubt(NamedTuple):
    """Two origins of one estimator's results that nobody has checked against each other."""

    reason: str
    #: Whether the replicates that both computed are the same, although the origins differ.
    probes_agree: bool


def tolerance_between(one: Origin, other: Origin) -> compare.Tolerance:
    """How far rounding may take two origins' results apart."""
    moved = any(name.startswith(VERSION) for name in one.changes(other))
    same = one.processor == other.processor and not moved
    return compare.SAME_MACHINE if same else compare.OTHER_MACHINE


def vouches(origins: Origins, witness: Origin, name: str, estimator: str) -> bool:
    """Whether `witness` is the same code as the origin `name`, or has reproduced its results."""
    checked = witness.checked.get(estimator, ())
    if name in checked:
        return True
    alike = [witness, *(origins[each] for each in checked)]
    return witness.knows(estimator) and any(_same(e, origins[name], estimator) for e in alike)


def holders(index: Index, origins: Origins, spec: RunSpec) -> dict[str, set[str]]:
    """By estimator, the origins of the results that this run's summary would rest on."""
    wanted, held = {cell.id for cell in spec.cells}, index.holders()
    return {
        name: {
            origins.name_of(label)
            for label, cells in held[name].items()
            if not wanted.isdisjoint(cells)
        }
        for name in spec.estimators
    }


def doubts(origins: Origins, names: Iterable[str], estimator: str) -> Iterator[Doubt]:
    """The pairs among these origins that are not known to be the same code."""
    names = sorted(names)
    groups = [
        {name for name in names if vouches(origins, witness, name, estimator)}
        for witness in origins.values()
        if witness.checked.get(estimator)
    ]
    if any(len(group) == len(names) for group in groups):
        return
    for pair in combinations(names, 2):
        one, other = origins[pair[0]], origins[pair[1]]
        if any(group.issuperset(pair) for group in groups) or _same(one, other, estimator):
            continue
        changes = one.changes(other, estimator)
        declared = any(name.startswith((STUDY, SETTINGS, RECORD)) for name in changes)
        unseen = estimator in {*one.unrepeatable, *other.unrepeatable} and any(
            name.startswith(CODE) for name in changes
        )
        agree = _probes_agree(one, other, estimator)
        reasons = one.in_words(other, changes)
        if agree is False:
            reasons.append("the same replicate gave other estimates")
        yield Doubt("; ".join(reasons), bool(agree) and not declared and not unseen)


def require_one_code(index: Index, spec: RunSpec, quiet: bool = False) -> str:
    """Raise unless all stored results belong together; `quiet` leaves out the notices.

    Returns the origin, as parts name it, that summaries of them can carry.
    """
    manifest = read_manifest(index.folder)
    origins = Origins(index.folder, manifest)
    held = holders(index, origins, spec)
    remarks: dict[str, None] = {}
    for estimator, names in held.items():
        _require_the_manifests_study(index.folder, manifest, origins, names, estimator)
        for doubt in doubts(origins, names, estimator):
            if not doubt.probes_agree:
                raise RunError(
                    f"{index.folder} holds results of {estimator} from different code or studies "
                    f"({doubt.reason}). {_CHECK_THEM}"
                )
            remarks[doubt.reason] = None
    used = sorted({name for names in held.values() for name in names})
    _require_equal_duplicates(index, origins, spec)
    if not quiet:
        for reason in remarks:
            notify(
                f"Between the parts of {index.folder}, {reason}. The few replicates that all of "
                "them computed agree; `simstudy verify` compares more."
            )
        processors = sorted({each for name in used if (each := origins[name].processor)})
        if len(processors) > 1:
            notify(
                f"The results in {index.folder} come from different processors: "
                f"{'; '.join(processors)}. Their last digits can differ, and so can whole "
                "replicates of a chaotic process."
            )
    # Any will do that can count as a holder of every estimator.
    candidates = [*used, origins.name_of(manifest.get("origin", ""))]
    fitting = (
        new
        for new in candidates
        if all(d.probes_agree for e in held for d in doubts(origins, {new, *held[e]}, e))
    )
    best = next(fitting, candidates[-1])
    return "" if best == origins.name_of("") else best


def _same(one: Origin, other: Origin, estimator: str) -> bool:
    if one.changes(other, estimator):
        return False
    return one.processor != other.processor or _probes_agree(one, other, estimator) is not False


def _probes_agree(one: Origin, other: Origin, estimator: str) -> bool | None:
    """None if they have no replicate in common."""
    first, second = one.probe.get(estimator, {}), other.probe.get(estimator, {})
    ignored = {*one.unrepeatable.get(estimator, ()), *other.unrepeatable.get(estimator, ())}
    tolerance = tolerance_between(one, other)
    verdicts = [
        not compare.differences(
            _as_replicate(first[c]), _as_replicate(second[c]), tolerance, ignored
        )
        for c in first.keys() & second.keys()
    ]
    return all(verdicts) if verdicts else None


def _as_replicate(values: Mapping[str, float]) -> Replicates:
    columns = {name: np.array([value]) for name, value in values.items()}
    return Replicates(0, 1, columns, failures={0: "failed"} if compare.STATUS in values else {})


def _require_the_manifests_study(
    folder: Path, manifest: Mapping[str, Any], origins: Origins, names: set[str], estimator: str
) -> None:
    asked = origins[origins.name_of(manifest.get("origin", ""))]
    for name in names:
        changes = origins[name].changes(asked, estimator)
        declared = [each for each in changes if each.startswith((STUDY, SETTINGS))]
        if declared and not vouches(origins, asked, name, estimator):
            reason = "; ".join(origins[name].in_words(asked, declared))
            raise RunError(
                f"{folder} holds parts of another study than its manifest describes ({reason}), as "
                f"when one folder is copied over another. They are never mixed: move the files "
                f"part-{name}-*.parquet out of it, or run the study again to check them."
            )


def _require_equal_duplicates(index: Index, origins: Origins, spec: RunSpec) -> None:
    """Parts of format 1 name no origin, but two runs in one folder overlap."""
    found = [
        each
        for each in index.duplicates()
        if not (each[2].part.origin or each[3].part.origin) and each[1] in spec.estimators
    ][:_MOST_DUPLICATES_COMPARED]
    pieces = iter(read_spans([[span] for _, _, *copies in found for span in copies]))
    for _, estimator, used, spare in found:
        ignored = {c for each in origins.values() for c in each.unrepeatable.get(estimator, ())}
        if compare.differences(next(pieces), next(pieces), compare.OTHER_MACHINE, ignored):
            raise RunError(
                f"{used.part.path} and {spare.part.path} give different results of {estimator} "
                f"for the same replicates, as when one folder is copied over another. {_CHECK_THEM}"
            )


def check_jobs(sweep: Path, jobs: Sequence[Path]) -> None:
    """Raise if a sweep's jobs ran different functions, and give notice of lesser differences."""
    kinds: dict[str, tuple[Path, Origin]] = {}
    for job in (each for each in jobs if (each / "parts").exists()):
        origin = _code_of(job)
        kinds.setdefault(origin.id, (job, origin))
    remark = None
    for (one, first), (other, second) in combinations(kinds.values(), 2):
        comparable = first.facts[RECORD] == second.facts[RECORD]
        changes = first.changes(second) if comparable else [RECORD]
        if changes:
            remark = (
                f"Between the jobs {one.name} and {other.name} of {sweep}, "
                f"{'; '.join(first.in_words(second, changes))}. Run the sweep again: that checks "
                "each job against the code as it is now, and names what to redo."
            )
            # Format 1's hashes change with the version of Python, and its results must open.
            if any(name.startswith(CODE) for name in changes) and first.facts[RECORD] != FORMAT_1:
                raise RunError(remark)
    if remark is not None:
        notify(remark)


def _code_of(job: Path) -> Origin:
    """The facts about the code that last made or reproduced a job's results."""
    manifest = read_manifest(job)
    origins, components = Origins(job, manifest), manifest["components"]
    latest = origins[origins.name_of(manifest.get("origin", ""))]
    # Its workers' origins add the files that were opened only at work.
    facts = dict(latest.facts)
    for origin in origins.values():
        if not origin.changes(latest):
            facts = origin.facts | facts
    for key, each in components.items():
        code = facts.pop(CODE + key, None) or "".join(each.get("code", ()))
        # A swept function or file is other code by design.
        spec = each["spec"]
        named = [*targets_in(spec), *(str(spec[k]) for k in ("file", "function") if k in spec)]
        facts[f"{CODE}{key} ({', '.join(named)})"] = code
    return Origin({k: v for k, v in facts.items() if v and not k.startswith((STUDY, SETTINGS))})


def check_replicates(folder: Path) -> None:
    """Raise if a run's stored replicates do not belong together."""
    # Results that were passed on without what resuming needs can only be taken as they are.
    if any(folder.glob("parts/cells-*")):
        spec = read_spec(folder, read_manifest(folder))
        require_one_code(open_index(folder, spec), spec, quiet=True)
