"""Fetching a paper's data file on request. No other part of simstudy opens a web address."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from simstudy.errors import DataError, SettingError

#: The environment variable that gives the address of another copy of the file.
MIRROR = "SIMSTUDY_MIRROR"
#: Seconds of silence after which the server is given up.
TIMEOUT = 30


def fetch(url: str, sha256: str) -> Path:
    """A checked copy of a file, from the user's cache folder or else from the network.

    Parameters
    ----------
    url : the file's address, unless the environment variable `SIMSTUDY_MIRROR` gives another.
    sha256 : its checksum. A file with any other is never kept or returned.

    Returns
    -------
    The path of the copy in the cache.
    """
    import pooch

    name = f"{sha256[:12]}-{Path(urlsplit(url).path).name}"
    address = os.environ.get(MIRROR) or url
    if not address.startswith(("http://", "https://")):
        raise SettingError(f"{MIRROR}={address!r} is not an http:// or https:// address.")
    advice = "Nothing was kept. Try again, or get the file yourself and pass data=FILE."
    try:
        path = pooch.retrieve(
            address,
            known_hash=f"sha256:{sha256}",
            fname=name,
            path=pooch.os_cache("simstudy"),
            downloader=pooch.HTTPDownloader(timeout=TIMEOUT),
        )
    except OSError as error:  # every error of the requests library is one
        raise DataError(f"Could not download {address}: {error}. {advice}") from error
    except ValueError as error:
        raise DataError(
            f"The file at {address} is not the expected one: its SHA-256 checksum is not "
            f"{sha256}. {advice}"
        ) from error
    return Path(path)
