"""Keeps Python's state for a block's thread from one call to the next.

A block's thread is not Python's own. So GNU Radio's bindings make a state for each call and delete
it afterwards, and from Python 3.11 on that maps and unmaps a stack. They do not delete a state that
someone else has claimed too.
"""

import ctypes
import threading

GIL_WAS_HELD = 0  # PyGILState_LOCKED

_thread = threading.local()


def keep() -> None:
    """Claim this thread's state until `release`."""
    if not getattr(_thread, "is_kept", False):
        ctypes.pythonapi.PyGILState_Ensure()
        _thread.is_kept = True


def release() -> None:
    if getattr(_thread, "is_kept", False):
        _thread.is_kept = False
        ctypes.pythonapi.PyGILState_Release(GIL_WAS_HELD)
