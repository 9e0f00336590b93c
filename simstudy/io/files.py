"""A file of any supported format as a grid of cells. The content tells the format, not the name."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from pathlib import Path
from types import ModuleType
from typing import IO, TypeAlias

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.books import read_excel, read_parquet
from simstudy.io.grid import Grid
from simstudy.io.limits import check_limit
from simstudy.io.text import as_utf8, split_rows

#: A path, `-` for standard input, or an open file.
Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: How a compressed file begins, and the module that opens it.
_PACKED: dict[bytes, ModuleType] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
#: How the files of other programs begin, what they are, and how to get a table out of them.
_FOREIGN = (
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "a Stata file", "export delimited"),
    (rb"(RD[XAB]\d\n)?[XB]\n\0|RDA\d\n", "an R data file", "write.csv"),
    (rb"\$FL[23]", "an SPSS file", "Save As"),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", "PROC EXPORT"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "writetable"),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", "the program that wrote it"),
    (rb"\x93NUMPY", "a NumPy file", "numpy.savetxt"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "pandas"),
    (rb"ARROW1\0|FEA1\0", "a Feather file", "pandas"),
    (rb"(?s)PK\x03\x04.{26}mimetypeapplication/vnd.oasis", "an OpenDocument file", "Save As"),
    (rb"%PDF-\d|\{\\rtf", "a PDF or RTF document", "a spreadsheet"),
)


def source_name(source: Source) -> str:
    """What messages call the file."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if str(source) == "-" else os.fspath(source)
    return str(getattr(source, "name", "the file"))


def _read(file: IO[bytes] | IO[str], name: str) -> bytes:
    pieces, size = [], 0
    while piece := file.read(1 << 26):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(pieces[-1])
        check_limit("bytes (unpacked)", size, name)
    return b"".join(pieces)


def _unzipped(data: bytes, name: str) -> bytes:
    """The one file in a zip archive. Other data stay as they are, and so does a workbook."""
    if not data.startswith(_ZIP):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than these declared sizes.
        check_limit("bytes (unpacked)", sum(x.file_size for x in archive.infolist()), name)
        members = [x for x in archive.namelist() if not re.search(r"/$|^__MACOSX/", x)]
        if "[Content_Types].xml" in members or "mimetype" in members:
            return data
        if len(members) != 1:
            raise DataError(
                f"{name} is a zip archive of {len(members)} files ({checks.listed(members)}). "
                "Unpack it and name one of them."
            )
        with archive.open(members[0]) as file:
            return _read(file, name)


def _bytes(source: Source, name: str) -> bytes:
    try:
        if not isinstance(source, str | os.PathLike):
            data = _read(source, name)
        elif str(source) != "-":
            with Path(source).expanduser().open("rb") as file:
                data = _read(file, name)
        elif sys.stdin is None or sys.stdin.isatty():
            raise DataError("Nothing is piped to standard input: name a file in place of '-'.")
        else:
            data = _read(sys.stdin.buffer, name)
        for start, module in _PACKED.items():
            if re.match(start, data):
                data = _read(module.open(io.BytesIO(data)), name)
        # Twice, since the file in an archive may be a workbook, whose size needs checking too.
        return _unzipped(_unzipped(data, name), name)
    except FileNotFoundError:
        raise DataError(f"{name} does not exist.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"{name} cannot be read: {reason}.") from None
    except (zipfile.BadZipFile, RuntimeError) as error:  # the second is for a password
        raise DataError(f"{name} is a zip archive that cannot be unpacked: {error}.") from None


def read_grid(
    source: Source,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    sheet: str | int | None,
    notes: list[str],
) -> Grid:
    """The cells of a text, Parquet or Excel file. What had to be assumed is added to `notes`."""
    name = source_name(source)
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        if not any(Path(source).glob("*.parquet")) and not any(Path(source).glob("*=*")):
            raise DataError(f"{name} is a folder: name a file in it.")
        return read_parquet(Path(source), name)
    data = _bytes(source, name)
    for start, kind, tool in _FOREIGN:
        if re.match(start, data):
            raise DataError(f"{name} is {kind}, which is not read. Write it as CSV with {tool}.")
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return read_excel(data, sheet, name, notes)
    if sheet is not None:
        raise checks.refuse("sheet", sheet, f"no sheet, since {name} is not an Excel workbook")
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data, name)
    return split_rows(as_utf8(data, encoding, name, notes), delimiter, decimal, name, notes)
