"""Storing what workers return, under the origin of the code that made it."""

from collections.abc import Mapping
from dataclasses import replace

from simstudy.engine.execution.chunks import ChunkResult
from simstudy.engine.execution.scheduler import Scheduler
from simstudy.engine.identity.environment import DATA, FILE
from simstudy.engine.identity.origins import CODE, NOT_AS_IMPORTED, Origin, write_origin
from simstudy.engine.identity.probe import Probe
from simstudy.engine.storage import parts
from simstudy.engine.storage.index import Index
from simstudy.errors import RunError
from simstudy.notices import notify


class Intake:
    """Keeps a command's origin up to date with what its workers open and find."""

    def __init__(self, origin: Origin, scheduler: Scheduler) -> None:
        self.origin = origin
        self.is_probed = False
        self._place = parts.REPLICATES if scheduler.spec.keep == "replicates" else parts.PENDING
        self._scheduler = scheduler
        self._said: set[str] = set()
        self._note_unrepeatable()

    def store(self, result: ChunkResult, index: Index) -> None:
        if result.probe is not None and not self.is_probed:
            self._take_probe(result.probe)
            self._note_side_effects(result.sources)
        self.take_environment(result)
        if index.origin != self.origin.id:
            write_origin(index.folder, self.origin)
            index.origin = self.origin.id
        for place, part in (
            (parts.SAMPLES, result.parts.samples),
            (self._place, result.parts.replicates),
            (parts.SUMMARIES, result.parts.summaries),
        ):
            if part is not None:
                index.add(place, part)

    def take_environment(self, result: ChunkResult) -> None:
        """Take a worker's libraries, files and processor, unless its code is not this run's."""
        facts = dict(self.origin.facts)
        for name, value in result.facts.items():
            known = facts.setdefault(name, value)
            if known == value:
                continue
            if name.startswith(DATA):
                self._say(f"The data file {name.removeprefix(DATA)} changed during the run.")
            elif not name.startswith(FILE):
                facts[name] = value
            elif not (self._scheduler.shares_modules and known == NOT_AS_IMPORTED):
                raise RunError(
                    f"A worker has another version of {name.removeprefix(FILE)} than this run "
                    "began with: the file was edited meanwhile, or differs on the worker's "
                    "machine. Finished work is kept: start Python afresh and run the study again."
                )
        if (facts, result.processor) != (self.origin.facts, self.origin.processor):
            self.origin = replace(self.origin, facts=facts, processor=result.processor)

    def _take_probe(self, probe: Probe) -> None:
        self.is_probed = True
        unrepeatable = dict(self.origin.unrepeatable)
        for name, columns in probe.unrepeatable.items():
            unrepeatable[name] = sorted({*columns, *unrepeatable.get(name, ())})
        # Without what varies, shards of the same code have one origin.
        for name, varying in unrepeatable.items():
            for values in probe.estimates.get(name, {}).values():
                for column in varying:
                    values.pop(column, None)
        self.origin = replace(self.origin, probe=probe.estimates, unrepeatable=unrepeatable)
        for text in probe.notices:
            self._say(text)
        if not probe.notices:
            self._note_unrepeatable()

    def _note_side_effects(self, sources: Mapping[str, str]) -> None:
        """With one worker, a user may well expect to find what the code left in a variable."""
        resources = self._scheduler.resources
        if resources.isolate and resources.n_jobs == 1 and self._scheduler.shares_modules:
            for key, digest in sources.items():
                if digest != self.origin.facts.get(CODE + key, digest):
                    self._say(
                        f"{key} changes a variable outside itself. It runs in a worker process, "
                        "so your own copy stays as it was; isolate=False runs it in this one."
                    )

    def _note_unrepeatable(self) -> None:
        for name, columns in self.origin.unrepeatable.items():
            self._say(
                f"{name} gave another {', '.join(columns)} when one replicate was made twice. "
                "That is as it should be for a timing. Otherwise the code draws from something "
                "other than its `rng`, or keeps something between calls: its results cannot be "
                "reproduced, and workers and shards may repeat each other's draws."
            )

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            notify(text)
