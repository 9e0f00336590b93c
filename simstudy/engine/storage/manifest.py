"""`manifest.json` and the table of cells: what a folder's results are results of."""

import hashlib
import json
import platform
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.engine.storage import arrays, atomic, parquet
from simstudy.engine.study.design import Cell
from simstudy.engine.study.run_spec import RunSpec
from simstudy.errors import RunError

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
SUMMARY = "summary.parquet"
SWEEP = "sweep.json"
LOCKS = Path("parts", "locks")
_PACKAGES = (
    *("simstudy", "numpy", "scipy", "numba", "statsmodels", "arch"),
    *("pandas", "pyarrow", "joblib", "hydra-core"),
)


def read_manifest(folder: Path) -> dict[str, Any]:
    """A run's manifest."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        version = int(manifest["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        raise RunError(f"{folder} is not the folder of a run: it has no {MANIFEST}.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise RunError(
            f"{path} cannot be read ({error}). Restore it, or run into a new folder."
        ) from error
    if version > FORMAT_VERSION:
        raise RunError(
            f"{folder} has format version {version}; this simstudy reads up to {FORMAT_VERSION}. "
            "Upgrade simstudy."
        )
    return manifest


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    atomic.write(folder / MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")


def _cells_path(folder: Path, design_digest: str) -> Path:
    return folder / "parts" / f"cells-{design_digest}.parquet"


def write_cells(folder: Path, spec: RunSpec) -> None:
    """Store the cells, so that later commands need neither the design's filters nor its code."""
    columns = {
        "cell": arrays.texts([cell.id for cell in spec.cells]),
        "factors": arrays.texts([json.dumps(cell.factors) for cell in spec.cells]),
    }
    atomic.write(_cells_path(folder, spec.design_digest), parquet.to_bytes(pa.table(columns)))


def read_spec(folder: Path, manifest: Mapping[str, Any]) -> RunSpec:
    """What the latest run in the folder asked for."""
    if "design_digest" not in manifest:
        raise RunError(f"{folder} holds a summary of replicates made elsewhere, not a run.")
    cells = _read_cells(_cells_path(folder, manifest["design_digest"]))
    return RunSpec.from_stored(manifest["config"], cells)


def stored_cells(folder: Path) -> dict[str, Cell]:
    """Every cell that the folder's designs have had, with its factors as they were last typed."""
    cells = {}
    for path in sorted(folder.glob("parts/cells-*.parquet"), key=lambda p: p.stat().st_mtime_ns):
        with suppress(RunError):
            cells.update({cell.id: cell for cell in _read_cells(path)})
    return cells


def _read_cells(path: Path) -> list[Cell]:
    try:
        table = pq.ParquetFile(pa.py_buffer(path.read_bytes())).read().to_pydict()
    except (OSError, pa.ArrowInvalid) as error:
        raise RunError(f"{path} cannot be read. Run the study again to restore it.") from error
    return [Cell(i, json.loads(f)) for i, f in zip(table["cell"], table["factors"], strict=True)]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@cache
def source_digest() -> str:
    """A hash of the code that makes replicates, which can change between releases."""
    package = Path(__file__).parents[2]
    folders = [package / name for name in ("engine", "measures", "models")]
    folders.append(Path(str(resources.files("simstudy.experiments"))))
    paths = [package / "streams.py", *(p for f in folders for p in sorted(f.rglob("*.py")))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


@cache
def versions() -> dict[str, str]:
    """The versions of Python and of the packages that results depend on."""
    found = {"python": platform.python_version(), "simstudy source": source_digest()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def git_commit() -> str | None:
    """The commit checked out in the working directory, with `-dirty` if files have changed."""
    command = ["git", "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.strip()


@contextmanager
def manifest_lock(folder: Path) -> Iterator[None]:
    with atomic.Lock(folder / LOCKS / "manifest") as lock:
        lock.acquire(wait=True)
        yield


@contextmanager
def edit_manifest(folder: Path) -> Iterator[dict[str, Any]]:
    """The manifest, written back after the block."""
    with manifest_lock(folder):
        content = read_manifest(folder)
        yield content
        write_manifest(folder, content)
