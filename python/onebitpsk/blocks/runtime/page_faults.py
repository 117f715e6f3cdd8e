"""Keeps the blocks from asking the system for fresh memory in every call.

Each fresh page costs a fault, and giving it back interrupts the other cores.
"""

import ctypes
import threading
from functools import cache

import numpy as np

REUSED_ARRAY_BYTES = 2**24  # glibc takes no value above 2^25
GIL_WAS_HELD = 0  # PyGILState_LOCKED

_thread = threading.local()


@cache
def reuse_array_memory() -> None:
    """Let the allocator keep the memory of freed arrays, for the next ones.

    glibc maps every array above a threshold anew, and returns free memory above twice that. The
    threshold is 128 KiB at first, and rises to the size of any larger array that is freed.
    """
    np.empty(REUSED_ARRAY_BYTES, np.uint8)


def keep_thread_state() -> None:
    """Keep Python's state for this thread until `release_thread_state`.

    A block's thread is not Python's own. So GNU Radio's bindings make a state for each call and
    delete it afterwards, and from Python 3.11 on that maps and unmaps a stack. They do not delete
    a state that someone else has claimed too.
    """
    if not getattr(_thread, "is_kept", False):
        ctypes.pythonapi.PyGILState_Ensure()
        _thread.is_kept = True


def release_thread_state() -> None:
    if getattr(_thread, "is_kept", False):
        _thread.is_kept = False
        ctypes.pythonapi.PyGILState_Release(GIL_WAS_HELD)
