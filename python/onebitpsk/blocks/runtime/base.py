"""What all blocks share: ports, buffer sizes, staying alive, and failing without a hang."""

import math
import mmap
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ...phy import checks
from ...phy.types import Array
from . import ownership, running, stopper
from .grouping import SYMBOLS_AT_ONCE, Grouping

WORK_DONE = -1
DEFAULT_BATCH = 2048
DEFAULT_BATCH_BYTES = 2**22
STOCK_BUFFER_BYTES = 2**16


class Port(NamedTuple):
    kind: type
    width: int = 1

    @property
    def dtype(self) -> Any:
        return np.dtype(self.kind if self.width == 1 else (self.kind, (self.width,)))


class Block(gr.basic_block):
    """Subclasses define `_process` if one item in makes one item out, or else `_work`.

    Their arrays are (items, width). With `groups`, the items that make a group on the input and on
    the output, they are (groups, items, width), and positions count groups.
    `error` holds the exception that ended the last run.
    """

    _name = ""  # in the log, if not that of the class
    _logs_failure = True
    _naps = 0  # calls in a row that had to wait

    def __init__(
        self,
        inputs: Sequence[Port] = (),
        outputs: Sequence[Port] = (),
        batch_size: int | None = None,
        optional_outputs: int = 0,
        groups: tuple[int, int] | None = None,
        is_fresh: bool = False,
    ) -> None:
        """If it `is_fresh`, it waits until half its output's buffer is free. That keeps the delay
        short, and its calls whole, also before a sink that takes a few items at a time."""
        item_bytes = max((port.dtype.itemsize for port in (*inputs, *outputs)), default=1)
        self._batch = min(DEFAULT_BATCH, DEFAULT_BATCH_BYTES // item_bytes)
        if groups:
            wanted = max(8 * DEFAULT_BATCH, SYMBOLS_AT_ONCE * max(groups))
            self._batch = min(wanted, 8 * DEFAULT_BATCH_BYTES // item_bytes)
        if batch_size is not None:
            most = checks.MAX_BUFFER_BYTES // (2 * item_bytes)
            self._batch = checks.integer("batch_size", batch_size, 1, most)
        self._grouping = groups and Grouping(*groups)
        if groups:
            count = max(self._batch // max(groups), 1)
            self._batch = (count // SYMBOLS_AT_ONCE * SYMBOLS_AT_ONCE or count) * max(groups)
        signature = gr.py_io_signature(
            len(outputs) - optional_outputs, len(outputs), [port.dtype for port in outputs]
        )
        name = self._name or type(self).__name__
        super().__init__(name, [port.dtype for port in inputs], signature)
        if not hasattr(self, "logger"):  # before GNU Radio 3.10.5
            self.logger = gr.logger(name)
        self.error: BaseException | None = None
        self._outputs, self._shrink, self._is_fresh = outputs, batch_size is not None, is_fresh
        self._top_block: Callable[[], Any] = lambda: None
        self._size_buffers()
        if groups:  # from these, GNU Radio gives the input's buffer room for two batches too
            self.set_output_multiple(groups[1])
            self.set_relative_rate(
                groups[1], groups[0] * min(self._batch // max(groups), SYMBOLS_AT_ONCE)
            )
            self.set_tag_propagation_policy(gr.TPP_DONT)

    def _size_buffers(self) -> None:
        """Room for two batches on each output, in whole pages so that GNU Radio does not warn."""
        for index, port in enumerate(self._outputs):
            item_bytes = port.dtype.itemsize
            grain = mmap.PAGESIZE // math.gcd(item_bytes, mmap.PAGESIZE)
            items = -(-2 * self._batch // grain) * grain
            stock = STOCK_BUFFER_BYTES // item_bytes
            if not self._shrink:
                items = max(items, -(-stock // grain) * grain)
            self.set_min_output_buffer(index, items if items >= stock else -1)
            self.set_max_output_buffer(index, items if items < stock else -1)
            if self._is_fresh:
                self.set_min_noutput_items(max(items // 2 // self._batch, 1) * self._batch)

    def try_set(self, name: str, value: Any) -> None:
        """Change a parameter, as a slider does: a bad value is logged, and the old one stays."""
        try:
            self._set(name, value)
        except (TypeError, ValueError) as problem:
            self.logger.warn(f"{problem}. Keeping the previous {name}.")

    def _set(self, name: str, value: Any) -> None:
        getattr(self, f"set_{name}")(value)

    def _listen(self, name: str, handler: Callable[[Any], None]) -> None:
        """Add a message input."""

        def guarded(message: Any) -> None:
            try:
                handler(message)
            except BaseException as error:
                self._fail(error)

        guarded.__name__ = f"_handle_{name}"  # GNU Radio looks a handler up on the block by name
        setattr(self, guarded.__name__, guarded)
        self.message_port_register_in(pmt.intern(name))
        self.set_msg_handler(pmt.intern(name), guarded)

    def _warn_sparingly(self, count: int, text: str) -> None:
        """Log the first hundred of a kind of trouble, then every thousandth."""
        if count <= 100 or count % 1000 == 0:
            self.logger.warn(text if count < 100 else f"{text} ({count} so far)")

    def _is_heard(self, port: Any) -> bool:
        """Whether a message output is connected, and so worth the making of a message."""
        return not pmt.is_null(self.message_subscribers(port))

    def _nap_unless(self, done: int) -> int:
        """Waits a moment, and no longer: messages are handled on this thread, between calls."""
        self._naps = 0 if done else self._naps + 1
        if self._naps:
            time.sleep(min(2e-4 * self._naps, 0.01))
        return done

    def _fail(self, error: BaseException) -> None:
        if self.error is None:
            self.error = error
            if self._logs_failure:
                self.logger.error(f"{type(error).__name__}: {error}")
            if (top_block := self._top_block()) is not None:
                stopper.stop_soon(top_block)

    def to_basic_block(self) -> Any:
        ownership.adopt(self)
        return super().to_basic_block()

    def start(self) -> bool:
        failed, self.error = self.error is not None, None
        try:
            if (top_block := ownership.top_block(self)) is not None:
                self._top_block = weakref.ref(top_block)
                if failed:
                    stopper.forget(top_block)
            running.enter(self)
            # Tags and frames are placed by item count, so a block starts over when that does.
            if self._position() == 0:
                if self._grouping:
                    self._grouping.held = 0
                self._rewind()
        except BaseException as error:
            self._fail(error)
        return True

    def stop(self) -> bool:
        # GNU Radio has noted the sizes as upper limits, which would shrink the next run's buffers.
        self._size_buffers()
        running.leave(self)
        return True

    def _position(self) -> int:
        """The index of the next item on the first stream."""
        if self._grouping:
            return int(self.nitems_written(0)) // self._grouping.size_out
        if self.input_signature().max_streams():
            return int(self.nitems_read(0))
        return int(self.nitems_written(0)) if self._outputs else 0

    def _tags(self, key: Any, count: int) -> list[tuple[int, Any]]:
        """Those on the next `count` items or groups, each with the index of its own among them."""
        first, size = self.nitems_read(0), self._grouping.size_in if self._grouping else 1
        tags = self.get_tags_in_range(0, first, min(first + count * size, 2**63), key)
        return [((tag.offset - first) // size, tag) for tag in tags]

    def _rewind(self) -> None:
        """Go to the state in which a run begins."""

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 + (self._grouping.held if self._grouping else 0)] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if self.error is not None:
            return WORK_DONE
        try:
            return self._work(self._batches(input_items), self._batches(output_items))
        except BaseException as error:
            self._fail(error)
            return WORK_DONE

    def _batches(self, streams: list[Array]) -> list[Array]:
        return [(items if items.ndim == 2 else items[:, None])[: self._batch] for items in streams]

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if self._grouping:
            return self._grouping.work(self, inputs[0], outputs[0])
        streams = inputs + outputs
        count = min(map(len, streams))
        done = self._process(*(items[:count] for items in streams))
        if done > 0 and inputs:
            self.consume_each(done)
        return done

    def _process(self, *streams: Any, **_: Any) -> int:
        """Handle some of the items, inputs first, and return how many."""
        raise NotImplementedError
