"""Runs a flowgraph to its end, and raises what failed in it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Protocol, TypeVar

from gnuradio import gr

from ..blocks.runtime.base import Block, leave_failure_to_caller
from .meter import EmissionsMeter

POLL_SECONDS = 0.1
AnyBlock = TypeVar("AnyBlock", bound=Block)


class Flowgraph:
    def __init__(self) -> None:
        self.top = gr.top_block("onebitpsk link")
        self._watched: list[Block] = []

    def watch(self, block: AnyBlock) -> AnyBlock:
        """Return the block. If it fails, `run` raises an error, and nothing is logged."""
        leave_failure_to_caller(block)
        self._watched.append(block)
        return block

    def run(self, poll: Callable[[], None]) -> None:
        """Call `poll` ten times a second while it runs. Ctrl-C stops it cleanly."""
        # Only one thread may be in wait() at a time, or GNU Radio can hang.
        waiting = None
        with ThreadPoolExecutor(1) as waiter:
            try:
                self.top.start()
                waiting = waiter.submit(self.top.wait)
                while wait([waiting], POLL_SECONDS).not_done:
                    poll()
            finally:
                self.top.stop()
                if waiting is None:
                    self.top.wait()
        for block in self._watched:
            if block.error is not None:
                raise RuntimeError(f"{block.name()} failed: {block.error}")


class Link(Protocol):
    """One of the three kinds of link, wired into a Flowgraph."""

    transmitter: Any  # the block that gives the DAC levels
    meter: EmissionsMeter | None

    @property
    def vectors(self) -> int:
        """The vectors of DAC levels that belong to the run."""

    @property
    def progress(self) -> float:
        """From 0 to about 1."""

    @property
    def muted_symbols(self) -> int:
        """The symbols that should have been precoded, but had no CSI."""

    def stats(self) -> dict[str, Any]:
        """Return the counts and rates, under the keys of `link --json`."""

    def error_table(self) -> str: ...
