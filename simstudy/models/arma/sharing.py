"""One search of a series for all of a study's estimators.

They often fit the same orders to the same series or stretch of it, and differ only in how they
choose among the fits. They reach the search through public functions that know nothing of batches,
so the batch is kept in a context variable.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from simstudy.protocols import Batch

T = TypeVar("T")

_batch: ContextVar[Batch | None] = ContextVar("batch", default=None)


@contextmanager
def sharing_searches(batch: Batch) -> Iterator[None]:
    """Within this, `shared` keeps its results in `batch`."""
    token = _batch.set(batch)
    try:
        yield
    finally:
        _batch.reset(token)


def shared(key: Hashable, compute: Callable[[], T]) -> T:
    """`Batch.shared` within `sharing_searches`; elsewhere nothing is kept."""
    batch = _batch.get()
    return compute() if batch is None else batch.shared(key, compute)
