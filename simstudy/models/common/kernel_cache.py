"""numba's disk cache, made safe against damage, full disks and several writers at once.

The cache only ever saves time: whatever goes wrong with it, the kernel is compiled again.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_CHECKSUM = b"\nsha256:"


class _Files(IndexDataCacheFile):
    """One kernel's index, and a file of machine code for each signature."""

    def save(self, key: tuple[Any, ...], data: object) -> None:
        # numba takes the first free number, which two writers can both take for different
        # signatures. With a name of its own, a race can at worst drop an entry from the index.
        name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:12], 16))
        self._save_data(name, data)
        self._save_index({**self._load_index(), key: name})

    def _load_index(self) -> dict[tuple[Any, ...], str]:
        try:
            return dict(super()._load_index())
        except Exception:  # a damaged pickle can raise anything
            return {}

    def _dump(self, obj: object) -> bytes:
        # Damaged machine code can unpickle well and crash later. pickle ignores what follows it.
        content = super()._dump(obj)
        return content + _CHECKSUM + hashlib.sha256(content).hexdigest().encode()

    def _load_data(self, name: str) -> object:
        stored = Path(self._data_path(name)).read_bytes()
        content, found, checksum = stored.rpartition(_CHECKSUM)
        if found and hashlib.sha256(content).hexdigest().encode() != checksum:
            return None
        return pickle.loads(stored)


class KernelCache(FunctionCache):
    """The cache of one kernel, in the folder that `numba.config.CACHE_DIR` names."""

    def __init__(self, function: object) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        """The stored code for a signature, or None, upon which numba compiles it."""
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: object, data: object) -> None:
        """Store the code for a signature, if the disk allows."""
        with suppress(OSError):
            super().save_overload(sig, data)
