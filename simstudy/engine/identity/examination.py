"""Deciding, before anything is added to a folder, whether the code at hand made its results."""

import json
import math
import time
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from simstudy import checks
from simstudy.engine.execution import plan
from simstudy.engine.execution.plan import Shard
from simstudy.engine.execution.scheduler import Scheduler
from simstudy.engine.identity import agreement, environment, sampling
from simstudy.engine.identity.evidence import Evidence
from simstudy.engine.identity.origins import CODE, RECORD, STUDY, Origin, Origins
from simstudy.engine.identity.sampling import Holding, Pick
from simstudy.engine.identity.settings import ESTIMATOR, redo_advice
from simstudy.engine.storage import manifest as manifests
from simstudy.engine.storage import summary, timings
from simstudy.engine.storage.removal import Removal
from simstudy.engine.study.design import Cell
from simstudy.errors import RunError, SettingError
from simstudy.notices import notify

# While nothing recorded has changed. The probe takes the other half of a second, or of 2%.
_ROUTINE_SECONDS, _ROUTINE_SHARE = 0.5, 0.01
# After a change: a share of the time that is at stake, and of each stored range of replicates.
_HARD_SECONDS, _HARD_SHARE, _MOST_HARD_SECONDS = 3.0, 0.02, 60.0
_HARD_DEPTH, _DEEP_SECONDS = 0.1, 10.0
_MOST_CHANGES_NAMED = 6


class Examination:
    """A folder's results against a study. It writes nothing.

    Attributes
    ----------
    evidence : what has been compared so far.
    """

    def __init__(
        self,
        folder: Path,
        manifest: Mapping[str, Any],
        scheduler: Scheduler,
        current: Origin,
        removal: Removal,
        shard: Shard | None = None,
    ) -> None:
        self._code, self._folder = scheduler.code, folder
        self._removal, self._shard = removal, shard
        self._spec = spec = scheduler.spec
        self._names = [name for name in spec.estimators if name not in removal.estimators]
        self._origins = Origins(folder, manifest)
        self._current = _with_unopened(current, self._origins)
        self._cells = {cell.id: cell for cell in spec.cells}
        self._former: dict[str, Cell] = {}
        same_design = json.dumps(manifest["config"]["design"]) == json.dumps(spec.config["design"])
        # A run that was killed while it redid retyped cells has left the folder incomplete.
        if not (same_design and (manifest["complete"] or shard is not None)):
            self._former = manifests.stored_cells(folder)
        self._retyped = {
            cell.id
            for cell in spec.cells
            if _typed(self._former.get(cell.id, cell)) != _typed(cell)
        }
        self._index = summary.open_index(folder, spec, plan.parts_for(spec, folder, shard))
        self._unsettled = self._find_unsettled()
        if shard is not None and (self._retyped or any(self._unsettled.values())):
            self._index = summary.open_index(folder, spec)
            self._unsettled = self._find_unsettled()
        self._failures = sampling.Failures()
        self.evidence = Evidence(
            scheduler, self._origins, self._current, self._cells, self._retyped, removal.failures_of
        )

    def before_adding(self) -> tuple[Origin, Removal]:
        """Raise if a stored result differs. Otherwise give new work's origin, and what must go."""
        holdings = self._holdings()
        doubted = [h for h in holdings if self._name(h) in self._unsettled[h.estimator]]
        planned = self._planned_seconds()
        self._compare_at_any_cost(holdings, doubted)
        if doubted:
            at_stake = min(self._stored_seconds(), _MOST_HARD_SECONDS / _HARD_SHARE)
            seconds = max(_HARD_SECONDS, _HARD_SHARE * max(at_stake, planned))
            # A decision at another level, or an estimator that a release has corrected, may differ
            # in only a few replicates out of a hundred.
            rare = (STUDY, RECORD, environment.VERSION + "simstudy")
            deep = any(fact.startswith(rare) for fact in self._changes(self._names))
            seconds = max(seconds, _DEEP_SECONDS) if deep else seconds
            self._compare_thoroughly(doubted, 1.0 if deep else _HARD_DEPTH, seconds)
        seconds = max(_ROUTINE_SECONDS, _ROUTINE_SHARE * planned)
        settled = [holding for holding in holdings if holding not in doubted]
        self.evidence.compare(list(self._affordable(settled, seconds)), seconds)
        if self.evidence.mismatches:
            raise RunError(self.refusal())
        removal = replace(self._removal, cells=frozenset(self.evidence.stale_cells))
        return self._new_origin(), removal

    def verify(self, seconds: float) -> None:
        """Compare at least one replicate of each estimator, and more for so many seconds."""
        for name, labels in agreement.holders(self._index, self._origins, self._spec).items():
            self._unsettled[name] |= labels
        holdings = self._holdings()
        self._compare_at_any_cost(holdings, holdings)
        self._compare_thoroughly(holdings, 1.0, seconds)

    def refusal(self) -> str:
        """The message for results that differ, with what has changed and what to do."""
        mismatches = self.evidence.mismatches
        advice = redo_advice(mismatches, self._removal.estimators)
        lines, changes = [], []
        causes: dict[str, None] = {}
        for name, each in mismatches.items():
            lines.append(f"{name} ({each.cell}: {each.what})")
            origin = self._origins[each.origin]
            own = _most_telling(origin.changes(self._current, name))
            changes += own
            causes |= dict.fromkeys(origin.in_words(self._current, own))
        if any(fact.startswith(CODE) and ESTIMATOR not in fact for fact in changes):
            advice += " If the process gives other data, every estimator needs that."
        if all(each.mended for each in mismatches.values()):
            advice += " If you only mended failures, redo=failures is enough."
        cause = _listed(causes) or "nothing on record differs, so look for a file or a variable"
        return (
            f"{self._folder} holds results that this code does not give, of "
            f"{' and of '.join(lines)}. Since they were stored, {cause}. Old and new results are "
            f"never mixed. {advice}"
        )

    def give_notices(self) -> None:
        """Say what has changed although the results agree, and what could not be compared."""
        evidence = self.evidence
        changed = _listed(self._changes_in_words())
        if changed and evidence.compared:
            notify(
                f"Since the results in {self._folder} were stored, {changed}. The "
                f"{evidence.compared.total():,} that were computed again agree, so they are kept. "
                "A sample cannot see a change to a rare branch: for that, use redo=."
            )
        if evidence.stale_cells:
            cells = _listed([str(self._cells[cell]) for cell in sorted(evidence.stale_cells)])
            notify(
                f"A factor typed in another way gives other results, so this is redone: {cells}."
            )
        for name, columns in evidence.added.items():
            notify(
                f"{name} gives {', '.join(sorted(columns))}, which its stored replicates lack. "
                f"Only new replicates count there, unless you add redo={name}."
            )
        if evidence.rounded:
            notify(
                f"{', '.join(sorted(evidence.rounded))}: stored and new results differ in the "
                "last digits."
            )
        if evidence.chaotic:
            notify(
                f"{', '.join(sorted(evidence.chaotic))}: the same code gives other results on this "
                f"processor, {self._current.processor}, than on the one that stored them."
            )

    def _name(self, holding: Holding) -> str:
        return self._origins.name_of(holding.origin)

    def _find_unsettled(self) -> dict[str, set[str]]:
        """By estimator, the origins in use that are not known to be the code at hand."""
        origins, current, found = self._origins, self._current, {}
        held = self._index.holders()
        for name in self._names:
            used = {origins.name_of(label) for label in held[name]}
            alike = [e for e in origins.values() if e.knows(name) and not e.changes(current, name)]
            found[name] = {
                label
                for label in used
                if not any(agreement.vouches(origins, w, label, name) for w in (current, *alike))
            }
            if next(agreement.doubts(origins, used, name), None) is not None:
                found[name] = used
        return found

    def _changes(self, names: Collection[str]) -> list[str]:
        pairs = [(self._origins[label], name) for name in names for label in self._unsettled[name]]
        return [fact for origin, name in pairs for fact in origin.changes(self._current, name)]

    def _changes_in_words(self) -> dict[str, None]:
        found: dict[str, None] = {}
        for name, labels in self._unsettled.items():
            for origin in (self._origins[label] for label in sorted(labels)):
                changes = _most_telling(origin.changes(self._current, name))
                found |= dict.fromkeys(origin.in_words(self._current, changes))
        return found

    def _holdings(self) -> list[Holding]:
        """Those of the study's cells; where it shares none with the folder, of the former cells."""
        found = sampling.holdings(self._index, self._names, self._cells)
        if not found:
            for cell in list(self._former.values())[:100]:
                try:
                    self._code.check([cell])
                except SettingError:
                    continue
                self._cells.setdefault(cell.id, cell)
            found = sampling.holdings(self._index, self._names, self._cells)
        return found

    def _compare_at_any_cost(self, holdings: list[Holding], doubted: list[Holding]) -> None:
        """One replicate of each doubted origin and estimator, and of each retyped cell."""
        picks = []
        for holding in holdings:
            cells = sorted(holding.spans.keys() - self._retyped) if holding in doubted else []
            cells.sort(key=lambda cell: self._costs.get((cell, holding.estimator), 0.0))
            usable = (sampling.first_usable(holding, cell, self._failures) for cell in cells)
            picks.append(next(filter(None, usable), None))
            retyped = sorted(holding.spans.keys() & self._retyped)
            picks += [sampling.first_usable(holding, cell, self._failures) for cell in retyped]
        self.evidence.compare([pick for pick in picks if pick is not None])
        if self._retyped:
            only = [
                h._replace(spans={c: s for c, s in h.spans.items() if c in self._retyped})
                for h in holdings
            ]
            self._compare_thoroughly(only, 1.0, _HARD_SECONDS)
        self._compare_summaries(holdings)

    def _compare_summaries(self, holdings: list[Holding]) -> None:
        """Format 1 kept no samples: under keep=summary, only whole cells can be compared."""
        sampled = {(cell, h.estimator) for h in holdings for cell in h.spans}
        evident = {name for _, name in sampled}
        bare = [
            (size, cell, name, self._origins.name_of(rows.part.origin))
            for (cell, name, size), rows in self._index.summary_rows.items()
            if name in self._names and cell in self._cells and (cell, name) not in sampled
            if cell in self._retyped or not rows.part.origin or name not in evident
        ]
        evidence, deadline = self.evidence, time.monotonic() + _HARD_SECONDS
        for size, cell, name, origin in sorted(bare):
            wanted = origin in self._unsettled[name] and name not in evidence.mismatches
            affordable = (origin, name) not in evidence.seen or time.monotonic() < deadline
            if cell in self._retyped or (wanted and affordable):
                evidence.compare_summary(self._index, self._spec, cell, name, size)

    def _compare_thoroughly(self, holdings: list[Holding], depth: float, seconds: float) -> None:
        each = [sampling.thorough(holding, self._failures, depth) for holding in holdings]
        self.evidence.compare_for(sampling.in_turn(each), seconds)

    def _affordable(self, holdings: list[Holding], seconds: float) -> Iterator[Pick]:
        """Routine picks, the cheapest first, that fit in the time by what they once took."""

        def cost(pick: Pick) -> float:
            count = pick.span.stop - pick.span.start
            return count * self._costs.get((pick.cell, pick.estimator), 0.0)

        picks = sampling.in_turn([iter(sampling.routine(holding)) for holding in holdings])
        for pick in picks:
            if cost(pick) > seconds:
                pick = pick._replace(span=pick.span.cut(pick.span.start, pick.span.start + 1))
            if cost(pick) <= seconds:
                seconds -= cost(pick)
                yield from (pick._replace(span=s) for s in self._failures.around_lost(pick.span))

    @cached_property
    def _costs(self) -> dict[tuple[str, str], float]:
        return timings.seconds_per_replicate(self._index)

    def _mean_cost(self) -> float:
        """Of one replicate with all estimators; 0 where nothing was timed."""
        return (
            len(self._spec.estimators) * math.fsum(self._costs.values()) / max(len(self._costs), 1)
        )

    def _stored_seconds(self) -> float:
        return self._mean_cost() * self._spec.replicates * len(self._spec.cells)

    def _planned_seconds(self) -> float:
        tasks = plan.missing(self._spec, self._index, self._spec.first_sizes(), self._shard)
        return self._mean_cost() * plan.total_replicates(tasks)

    def _new_origin(self) -> Origin:
        """The current one, with every other that it has been found to agree with."""
        origins, current, checked = self._origins, self._current, {}
        held, wanted = self._index.holders(), agreement.holders(self._index, origins, self._spec)
        for name in self._names:
            used = {origins.name_of(label) for label in held[name]}
            seen = {label for label, estimator in self.evidence.seen if estimator == name}
            passed = self._unsettled[name] & (wanted[name] | seen)
            # A shard reads only some parts, so it also takes over what its equals have checked.
            inherited = {
                label
                for each in origins.values()
                if each.knows(name) and not each.changes(current, name)
                for label in each.checked.get(name, ())
            }
            other = {e for e in used - self._unsettled[name] if origins[e].changes(current, name)}
            if passed | inherited | other:
                checked[name] = sorted(passed | inherited | other)
        unrepeatable = {n: sorted(own) for n, own in self.evidence.unrepeatable.items() if own}
        return replace(current, checked=checked, unrepeatable=unrepeatable)


def _with_unopened(current: Origin, origins: Origins) -> Origin:
    """With the files and libraries that earlier runs opened only once they were at work."""
    recorded = {fact for origin in origins.values() for fact in origin.facts}
    found = {fact: environment.look_up(fact) for fact in sorted(recorded - current.facts.keys())}
    return replace(current, facts=current.facts | {k: v for k, v in found.items() if v is not None})


def _typed(cell: Cell) -> str:
    return json.dumps(cell.factors, sort_keys=True)


def _most_telling(changes: list[str]) -> list[str]:
    return sorted(changes, key=lambda fact: not fact.startswith((STUDY, CODE, RECORD)))


def _listed(phrases: Collection[str]) -> str:
    return checks.listed(phrases, _MOST_CHANGES_NAMED, "; ")
