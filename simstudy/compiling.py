"""One line on the screen when a command has to wait for the compiler.

Any of a command's worker processes may be the first to compile. The command leaves an empty file
as a token, and whichever process removes it prints the line.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

MESSAGE = "Compiling for this processor. It can take a minute or two, and is done once."
_TOKEN = "SIMSTUDY_COMPILING_TOKEN"


@contextmanager
def announced() -> Iterator[None]:
    """Within this block the first compilation, here or in a child process, is announced."""
    with ExitStack() as stack:
        with suppress(OSError):  # the message is not worth failing for
            handle, token = tempfile.mkstemp(prefix="simstudy-")
            os.close(handle)
            stack.callback(os.environ.pop, _TOKEN, None)
            stack.callback(_take, token)
            os.environ[_TOKEN] = token
        yield


def announce() -> None:
    """Say that compilation starts, unless that was said or no command is running."""
    if _TOKEN in os.environ and _take(os.environ[_TOKEN]):
        print(MESSAGE, file=sys.stderr, flush=True)


def _take(token: str) -> bool:
    try:
        os.unlink(token)
    except OSError:
        return False
    return True
