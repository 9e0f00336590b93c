"""One search for the estimators of a study that differ only in their criterion.

They see the same series one after another, as plain functions that cannot reach `Batch.shared`.
So a search is remembered under a digest of everything that it depends on. The first estimator's
CPU time includes the search, and the others' does not.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.selection import Candidate

#: The most searches kept, and the most candidates in one that is: some tens of megabytes in all.
MAX_SEARCHES, MAX_CANDIDATES = 1_000, 200

_active = ContextVar("sharing", default=False)
_searches: OrderedDict[tuple[object, ...], list[Candidate]] = OrderedDict()


@contextmanager
def sharing_searches() -> Iterator[None]:
    """Within this block, `shared` remembers searches and reuses them."""
    token = _active.set(True)
    try:
        yield
    finally:
        _active.reset(token)


def shared(
    data: Observed, settings: tuple[object, ...], search: Callable[[], list[Candidate]]
) -> list[Candidate]:
    """The result of `search`, which depends only on `data` and `settings`. Do not change it."""
    if not _active.get():
        return search()
    digest = hashlib.sha256(data.y.raw.tobytes())
    if data.external:
        digest.update(data.z.raw.tobytes())
    key = (digest.digest(), data.external, settings)
    found = _searches.get(key)
    if found is None:
        found = search()
        if 1 < len(found) <= MAX_CANDIDATES:
            _searches[key] = found
            if len(_searches) > MAX_SEARCHES:
                _searches.popitem(last=False)
    return found
