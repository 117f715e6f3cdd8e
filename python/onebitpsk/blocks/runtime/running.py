"""The set of running blocks. While there are any, BLAS keeps to one thread.

GNU Radio already gives each block a thread. BLAS helpers would spin on the same cores.
"""

import threading
from typing import Any

from ...precoders import blas

_lock = threading.Lock()
_blocks: set[Any] = set()
_limits: list[Any] = []


def enter(block: Any) -> None:
    with _lock:
        if not _blocks:
            _limits.append(blas.one_thread())
        _blocks.add(block)


def leave(block: Any) -> None:
    with _lock:
        _blocks.discard(block)
        if not _blocks and _limits:
            _limits.pop().restore_original_limits()
