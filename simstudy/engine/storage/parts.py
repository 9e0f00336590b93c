"""Part files on the disk: their names, and reading them without taking a hiccup for damage."""

import json
import os
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.engine.storage import atomic, parquet
from simstudy.engine.storage.manifest import SUMMARY
from simstudy.errors import RunError
from simstudy.notices import notify

T = TypeVar("T")

REPLICATES = Path("replicates")
#: With keep=summary, replicates wait here until their cell is complete.
PENDING = Path("parts", "pending")
#: With keep=summary, a few replicates stay here as evidence of the code that ran.
SAMPLES = Path("parts", "samples")
SUMMARIES = Path("parts", "summaries")
PLACES = (REPLICATES, PENDING, SAMPLES, SUMMARIES)
DAMAGED = Path("parts", "damaged")
ORIGINS = Path("parts", "origins")
TIMINGS = "timings.parquet"
#: The share of a part that was not written by a shard.
WHOLE = "all"

_PAUSES = (0.0, 0.02, 0.2)
_NOT_PARQUET = (OSError, ValueError, KeyError, TypeError, pa.ArrowException)


class DamagedPart(RunError):
    """A part's bytes were read, more than once, and are not what was written."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is truncated or damaged. Run the study again to redo it.")
        self.path = path


class PartFile(NamedTuple):
    """`part-ORIGIN-SHARE-RANDOM.parquet`. A part of format 1 has the origin ``""``."""

    path: Path
    place: Path
    origin: str
    share: str

    @classmethod
    def new(cls, folder: Path, place: Path, origin: str, share: str) -> "PartFile":
        label = f"{origin}-{share}-" if origin else ""
        path = folder / place / f"part-{label}{uuid.uuid4().hex[:16]}.parquet"
        return cls(path, place, origin, share)


def listed(folder: Path) -> list[PartFile]:
    """The folder's parts, none of which is opened."""
    found = []
    for place in PLACES:
        directory = folder / place
        try:
            names = sorted(os.listdir(directory))
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            raise _unreadable(directory, error) from error
        for name in names:
            if name.startswith("part-") and name.endswith(".parquet"):
                words = name.split("-")
                origin, share = words[1:3] if len(words) == 4 else ("", WHOLE)
                found.append(PartFile(directory / name, place, origin, share))
    return found


def read_footer(path: Path) -> tuple[dict[str, Any], bytes]:
    """What a part says that it holds, and its timings as JSON."""

    def tail(file: IO[bytes]) -> bytes:
        # A Parquet file ends with its footer, the footer's length, and four magic bytes.
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - 8))
        length = int.from_bytes(file.read(4), "little")
        file.seek(max(0, size - length - 12))
        return file.read()

    def parse(content: pa.Buffer) -> tuple[dict[str, Any], bytes]:
        reader = pq.ParquetReader()  # `read_metadata` takes longer, since it names every column
        reader.open(pa.BufferReader(content))
        entries = reader.metadata.metadata
        return json.loads(entries[parquet.FOOTER_KEY]), entries.get(parquet.TIMINGS_KEY, b"[]")

    return _patiently(path, tail, parse)


def read_table(path: Path, columns: list[str] | None = None) -> pa.Table:
    """A part's rows, checked against their checksums."""

    def parse(content: pa.Buffer) -> pa.Table:
        source = pq.ParquetFile(content, page_checksum_verification=True)
        return source.read(columns, use_threads=False).replace_schema_metadata()

    return _patiently(path, lambda file: file.read(), parse)


def _patiently(
    path: Path, read: Callable[[IO[bytes]], bytes], parse: Callable[[pa.Buffer], T]
) -> T:
    """Reading and parsing are kept apart: only a failure to parse says anything of the file."""
    problem = RunError()
    for pause in _PAUSES:
        if pause:
            time.sleep(pause)
        try:
            with path.open("rb") as file:
                content = read(file)
        except FileNotFoundError:
            raise
        except OSError as error:
            problem = _unreadable(path, error)
            continue
        try:
            return parse(pa.py_buffer(content))
        except MemoryError:  # Arrow's is an ArrowException too
            raise
        except _NOT_PARQUET:
            problem = DamagedPart(path)
    raise problem


def _unreadable(path: Path, error: OSError) -> RunError:
    return RunError(
        f"Cannot read {path}: {error.strerror or error}. Nothing was removed: run the same command "
        "again when the file system is back."
    )


def set_aside(folder: Path, path: Path) -> None:
    """Move a damaged part to where no reader looks; its work then counts as missing."""
    with atomic.explained(folder), suppress(FileNotFoundError):
        (folder / DAMAGED).mkdir(exist_ok=True)
        path.replace(folder / DAMAGED / path.name)
        notify(f"{path} is truncated or damaged. It was moved to {DAMAGED}, to be computed again.")


def clear(folder: Path) -> None:
    """Remove every result. Only for the sole user of the folder."""
    with atomic.explained(folder):
        for path in [*(part.path for part in listed(folder)), folder / SUMMARY, folder / TIMINGS]:
            path.unlink(missing_ok=True)


def keep_pending(folder: Path) -> None:
    """Make the replicates that waited under keep=summary part of the data set."""
    with atomic.explained(folder):
        for path in (folder / PENDING).glob("part-*.parquet"):
            (folder / REPLICATES).mkdir(exist_ok=True)
            with suppress(FileNotFoundError):
                path.rename(folder / REPLICATES / path.name)


def remove_unfinished(folder: Path) -> None:
    """Remove what killed runs left half written.

    Only for a complete run: where locks do not reach every node, a file may still be in use.
    """
    with atomic.explained(folder):
        for place in (Path(), Path("parts"), ORIGINS, *PLACES):
            for path in (folder / place).glob(atomic.TEMPORARY + "*"):
                path.unlink(missing_ok=True)
