"""A setting of the C library's allocator, for the processes that simstudy itself starts."""

import ctypes
import sys
from contextlib import suppress

# The numbers of glibc's options M_TRIM_THRESHOLD and M_MMAP_THRESHOLD.
_MOST_KEPT_FREE, _LARGEST_FROM_HEAP = -1, -3
_MEGABYTE = 1 << 20


def reuse_freed_memory() -> None:
    """Keep freed arrays' memory for the next ones.

    glibc gives it back to the system at once, and the next array then pays for a page fault on
    each 4 KB. That takes longer than most arithmetic on it.
    """
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # not glibc
            set_option = ctypes.CDLL(None).mallopt
            set_option(_MOST_KEPT_FREE, 128 * _MEGABYTE)
            set_option(_LARGEST_FROM_HEAP, 32 * _MEGABYTE)
