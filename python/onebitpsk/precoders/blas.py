"""Keeps BLAS to one thread where the work is already spread over the cores."""

from typing import Any

from threadpoolctl import ThreadpoolController

# Made on import, before any of our threads run. Its scan of the loaded libraries deadlocks if
# another thread imports an extension module meanwhile.
_controller = ThreadpoolController()


def one_thread() -> Any:
    """Holds until the result's restore_original_limits(), or the end of a `with` on it."""
    return _controller.limit(limits=1, user_api="blas")
