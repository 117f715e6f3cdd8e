"""Keeps blocks alive for as long as a flowgraph can call them.

GNU Radio holds only a raw pointer to a Python block, and crashes once that has been collected.
Holding every block for good would instead leak its buffers in programs that build many flowgraphs.
"""

import inspect
import weakref
from typing import Any

from gnuradio import gr

_HELD = "_onebitpsk_blocks"
_held_for_good: set[Any] = set()


def _connecting_graph() -> Any:
    """The graph whose connect() led here. GNU Radio offers no other way to learn it."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") == gr.hier_block2.__module__:
            graph = frame.f_locals.get("self")
            if isinstance(graph, gr.hier_block2):
                return graph
        frame = frame.f_back
    return None


def adopt(block: Any) -> "weakref.ref[Any] | None":
    """Tie a block that is being connected to its top block, and return that if there is one."""
    graph = _connecting_graph()
    if isinstance(graph, gr.top_block):
        vars(graph).setdefault(_HELD, set()).add(block)
        return weakref.ref(graph)
    # A hierarchical block may itself be dropped while its parent still runs.
    _held_for_good.add(block)
    return None
