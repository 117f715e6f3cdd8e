"""Keeps BLAS to one thread for as long as any of our blocks is running.

GNU Radio already gives each block a thread. BLAS helpers would spin on the same cores.
"""

import threading
from typing import Any

from ...precoders import blas

_lock = threading.Lock()
_running_blocks: set[Any] = set()
_limits: list[Any] = []


def enter(block: Any) -> None:
    with _lock:
        if not _running_blocks:
            _limits.append(blas.one_thread())
        _running_blocks.add(block)


def leave(block: Any) -> None:
    with _lock:
        _running_blocks.discard(block)
        if not _running_blocks and _limits:
            _limits.pop().restore_original_limits()
