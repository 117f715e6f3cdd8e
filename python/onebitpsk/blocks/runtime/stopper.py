"""Stops a flowgraph in which a block has failed.

Ending the block's stream lets what was already made drain, but does not reach message sources.
"""

import threading
import weakref
from typing import Any

DRAIN_SECONDS = 1.0

_lock = threading.Lock()
_timers: "weakref.WeakKeyDictionary[Any, threading.Timer]" = weakref.WeakKeyDictionary()


def stop_soon(top_block: Any) -> None:
    """Stop the flowgraph after DRAIN_SECONDS, but only once in a run.

    A second stop() would abort the process if a message strobe were just ending.
    """
    with _lock:
        if top_block not in _timers:
            timer = threading.Timer(DRAIN_SECONDS, _stop, [weakref.ref(top_block)])
            timer.daemon = True
            timer.start()
            _timers[top_block] = timer


def _stop(reference: "weakref.ref[Any]") -> None:
    if (top_block := reference()) is not None:
        top_block.stop()


def forget(top_block: Any) -> None:
    """Cancel a pending stop, because a new run has begun."""
    with _lock:
        if timer := _timers.pop(top_block, None):
            timer.cancel()
