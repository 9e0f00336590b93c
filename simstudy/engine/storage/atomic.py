"""Writing files so that they are whole or absent, and locking them."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from simstudy.errors import RunError

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None  # type: ignore[assignment]

#: Readers of Parquet data sets pass over names that start with a dot.
TEMPORARY = ".tmp-"
# Mount options of Lustre and NFS.
_LOCAL_LOCKS = frozenset({"localflock", "nolock", "local_lock=flock", "local_lock=all"})


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write under `path` into a message."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = (
            "Finished work is kept: free some space and run the same command again."
            if full
            else "Choose a folder that you can write to with out=."
        )
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise RunError(f"Cannot write {path}: {cause}. {advice}") from error


@contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only once it is complete and on the disk."""
    temporary = path.with_name(TEMPORARY + uuid.uuid4().hex)
    with explained(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            with suppress(OSError):
                temporary.unlink()


def write(path: Path, content: bytes) -> None:
    """Write a whole file atomically."""
    with writing(path) as file:
        file.write(content)


class Lock:
    """An advisory lock, which the system releases when its holder ends, however it ends."""

    def __init__(self, path: Path) -> None:
        with explained(path.parent):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("a+b")
        self.supported = fcntl is not None

    def acquire(self, *, shared: bool = False, wait: bool = False) -> bool:
        """False if another process is in the way. True, too, where the system has no locks."""
        if not self.supported:
            return True
        mode = (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)
        try:
            fcntl.flock(self._file, mode)
        except (BlockingIOError, PermissionError):
            return False
        except OSError:
            self.supported = False
        return True

    def __enter__(self) -> "Lock":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


def locks_are_local(folder: Path) -> bool:
    """Whether the folder's file system is mounted so that a lock holds on one node only."""
    try:
        mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    except (OSError, ValueError):
        return False
    place = folder.resolve()
    above = [
        (len(point), options) for _, point, _, options, *_ in mounts if place.is_relative_to(point)
    ]
    return bool(above) and not _LOCAL_LOCKS.isdisjoint(max(above)[1].split(","))
