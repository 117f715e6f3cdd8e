"""Keeps blocks alive for as long as a flowgraph can call them, and knows their top block.

GNU Radio holds only a raw pointer to a Python block, and crashes once that has been collected.
Holding every block for good would instead leak its buffers in programs that build many flowgraphs.
So a graph holds our blocks, and the hierarchical blocks around them, as they are connected to it.
"""

import gc
import inspect
import sys
import weakref
from types import FrameType
from typing import Any

from gnuradio import gr

# The attributes that we add to a graph: the members that it keeps alive, and its own parent.
_HELD = "_onebitpsk_held"
_PARENT = "_onebitpsk_parent"
# Blocks whose parent is not known yet are held here. We see a hierarchical block being connected
# only once it contains one of our blocks, and its parent may have connected it before that.
_unclaimed: set[Any] = set()


def _caller(frame: FrameType | None, kind: type) -> Any:
    """Return the graph of this `kind` whose method led to the stack frame `frame`.

    GNU Radio does not tell a block which graph is connecting it, so the call stack is searched.
    """
    while frame is not None:
        if frame.f_globals.get("__name__") == kind.__module__:
            graph = frame.f_locals.get("self")
            if isinstance(graph, kind):
                return graph
        frame = frame.f_back
    return None


def _keep(graph: Any, member: Any) -> None:
    """Make `graph` hold `member`, and make whatever connects `graph` from now on hold `graph`."""
    if _HELD not in vars(graph) and not isinstance(graph, gr.top_block):
        plain = graph.to_basic_block

        def to_basic_block() -> Any:
            adopt(graph)
            return plain()

        graph.to_basic_block = to_basic_block
    vars(graph).setdefault(_HELD, set()).add(member)


def _hold(parent: Any, member: Any) -> None:
    """Make `parent` hold `member`, and note that it is the member's parent."""
    _keep(parent, member)
    vars(member)[_PARENT] = weakref.ref(parent)
    _unclaimed.discard(member)
    if _PARENT not in vars(parent) and not isinstance(parent, gr.top_block):
        _unclaimed.add(parent)


def adopt(member: Any) -> None:
    """Tie a block, plain or hierarchical, to the graph that is connecting it."""
    graph = _caller(inspect.currentframe(), gr.hier_block2)
    if graph is not None and graph is not member:
        _hold(graph, member)
    elif _PARENT not in vars(member):
        _unclaimed.add(member)


def _root(member: Any) -> Any:
    while (reference := vars(member).get(_PARENT)) and (parent := reference()) is not None:
        member = parent
    return member


def top_block(block: Any) -> Any:
    """Return the top block of a block that is starting, or None if that cannot be told."""
    root = _root(block)
    if isinstance(root, gr.top_block):
        return root
    # The chain of parents is broken. But the top block's start() or unlock() is now waiting for
    # this block on another thread, so the top block can be found on that thread's stack.
    starting = {
        _caller(frame, gr.top_block)
        for frame in sys._current_frames().values()
        if frame.f_code.co_name in ("start", "unlock")
    } - {None}
    if len(starting) != 1:
        return None
    # Unknown hierarchical blocks lie between `root` and the top block, and may outlive it in
    # another flowgraph. Which they are cannot be told, so every one that exists holds `root`.
    for graph in gc.get_objects():
        if issubclass(type(graph), gr.hier_block2) and not issubclass(type(graph), gr.top_block):
            _keep(graph, root)
    (top,) = starting
    _hold(top, root)
    return top
