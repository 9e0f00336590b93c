"""Progress on standard error: a bar on a terminal, and otherwise a line now and then."""

import sys
import time
from datetime import timedelta
from typing import Any

_SECONDS_BETWEEN_LINES = 10


class Progress:
    """Counts replicates. A study with a precision target learns of more as it goes."""

    def __init__(self, name: str, shown: bool) -> None:
        self._name, self._shown = name, shown
        self._done = self._total = 0
        self._printed = time.monotonic()
        self._first: tuple[float, int] | None = None
        self._bar: Any = None

    def note(self, text: str) -> None:
        if self._shown:
            print(text, file=sys.stderr, flush=True)

    def expect(self, replicates: int) -> None:
        self._total += replicates
        if self._shown and self._bar is None and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TextColumn("{task.fields[text]}", markup=False),
                console=Console(stderr=True),
                redirect_stdout=False,
                refresh_per_second=2,
            )
            self._bar.add_task(self._name, text="")
            self._bar.start()
        self._show(force=True)

    def advance(self, replicates: int) -> None:
        self._done += replicates
        # The first chunk includes compilation, which says nothing of the time remaining.
        self._first = self._first or (time.monotonic(), self._done)
        self._show(force=self._done == self._total)

    def _show(self, force: bool) -> None:
        now = time.monotonic()
        text = f"{self._done:,} of {self._total:,} replicates ({self._done / self._total:.0%})"
        if self._first and self._first[1] < self._done < self._total:
            pace = (now - self._first[0]) / (self._done - self._first[1])
            text += f", {timedelta(seconds=round(pace * (self._total - self._done)))} remaining"
        if self._bar is not None:
            self._bar.update(
                self._bar.task_ids[0], completed=self._done, total=self._total, text=text
            )
        elif force or now - self._printed > _SECONDS_BETWEEN_LINES:
            self._printed = now
            self.note(f"{self._name}: {text}")

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()
