"""The lock with which the receivers of one program take turns.

A receiver is mostly Python, so little could run side by side anyway. But it frees the GIL in many
short calls of NumPy, and handing that to another receiver each time would cost more than the work.
"""

import os
import threading

lock = threading.Lock()


def _renew_lock() -> None:
    """A forked child lacks the thread that may have held it."""
    globals()["lock"] = threading.Lock()


os.register_at_fork(after_in_child=_renew_lock)
