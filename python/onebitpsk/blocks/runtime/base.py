"""The base class of every block: ports, buffers, staying alive, and failing without a hang."""

import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ...phy.types import Array
from ...precoders.driver import OFDM_SYMBOLS_AT_ONCE
from . import blas_threads, ownership, stopper, thread_state
from .buffers import BufferPolicy, choose_batch
from .grouping import Grouping

WORK_DONE = -1
ALL_ITEMS = 2**63
# A block that cannot go on sleeps a little longer each time, up to a limit.
SLEEP_STEP_SECONDS = 2e-4
MAX_SLEEP_SECONDS = 0.01


class Port(NamedTuple):
    """A stream whose items are vectors of `width` values."""

    kind: type
    width: int = 1

    @property
    def dtype(self) -> Any:
        return np.dtype(self.kind if self.width == 1 else (self.kind, (self.width,)))


class Block(gr.basic_block):
    """A subclass defines `_process` if each item in makes one item out, and otherwise `_work`.

    Both get arrays of (items, width), at most one batch long; see buffers.py. With a `grouping`,
    `_process` gets (groups, items, width) instead, and positions count groups. `_rewind` is called
    whenever the item count starts from zero, and `_end_run` whenever the flowgraph stops.

    An exception in any of them is logged, ends the flowgraph and is kept in `error`.
    """

    def __init__(
        self,
        inputs: Sequence[Port] = (),
        outputs: Sequence[Port] = (),
        batch_size: int | None = None,
        *,
        optional_outputs: int = 0,
        grouping: Grouping | None = None,
        waits_for_room: bool = False,
    ) -> None:
        item_bytes = max((port.dtype.itemsize for port in (*inputs, *outputs)), default=1)
        group_items = max(grouping.size_in, grouping.size_out) if grouping else None
        self._batch = choose_batch(item_bytes, batch_size, group_items)
        output_types = [port.dtype for port in outputs]
        signature = gr.py_io_signature(len(outputs) - optional_outputs, len(outputs), output_types)
        super().__init__(type(self).__name__, [port.dtype for port in inputs], signature)
        if not hasattr(self, "logger"):  # before GNU Radio 3.10.5
            self.logger = gr.logger(type(self).__name__)

        self._error: BaseException | None = None
        self._logs_failure = True
        self._top_block: Callable[[], Any] = lambda: None  # a weak reference, once it is known
        self._idle_calls = 0  # in a row
        self._grouping = grouping
        self._has_inputs = bool(inputs)
        self._buffers = BufferPolicy(
            self._batch,
            [dtype.itemsize for dtype in output_types],
            is_low_latency=batch_size is not None,
            waits_for_room=waits_for_room,
        )
        self._buffers.apply(self)
        if grouping and group_items:
            self.set_output_multiple(grouping.size_out)
            # This is not the true rate. GNU Radio sizes the input's buffer from it, and so gives
            # that room for two calls' groups.
            groups = min(self._batch // group_items, OFDM_SYMBOLS_AT_ONCE)
            self.set_relative_rate(grouping.size_out, grouping.size_in * groups)
            self.set_tag_propagation_policy(gr.TPP_DONT)

    @property
    def error(self) -> BaseException | None:
        """The exception with which this block has ended the flowgraph, or None.

        GNU Radio's `run()` and `wait()` return normally after such a failure, so check this then.
        """
        return self._error

    @error.setter
    def error(self, error: BaseException | None) -> None:
        self._error = error

    def try_set(self, name: str, value: Any) -> None:
        """Change a setting, but log a bad value and keep the old one instead of raising an error.

        Companion's sliders use this, because an exception would abort their program.

        Parameters
        ----------
        name : str
            The name of a setter without its `set_`, such as "snr_db". A precoder and a base station
            also take the name of any option of `precode`.
        value : object
            The new value.
        """
        try:
            self._set(name, value)
        except (TypeError, ValueError) as problem:
            self.logger.warn(f"{problem}. Keeping the previous {name}.")

    # What a subclass may define.

    def _process(self, *streams: Any, **_: Any) -> int:
        """Handle some of the items, inputs first, and return how many."""
        raise NotImplementedError

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        """Consume what has been used of the inputs, and return how many items were written."""
        if self._grouping:
            return self._grouping.work(self, self._process, inputs[0], outputs[0])
        streams = inputs + outputs
        count = min(map(len, streams))
        done = self._process(*(items[:count] for items in streams))
        if done > 0 and inputs:
            self.consume_each(done)
        return done

    def _rewind(self) -> None:
        """Go to the state in which a run begins."""

    def _end_run(self) -> None:
        """Say what has been left undone."""

    def _set(self, name: str, value: Any) -> None:
        getattr(self, f"set_{name}")(value)

    def _batches(self, streams: list[Array]) -> list[Array]:
        return [as_vectors(items)[: self._batch] for items in streams]

    # What a subclass may call.

    def _listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Add a message input. The handler runs on the block's thread, between work calls."""

        def guarded(message: Any) -> None:
            try:
                handler(message)
            except BaseException as error:
                self._fail(error)

        guarded.__name__ = f"_handle_{port}"  # GNU Radio looks a handler up on the block by name
        setattr(self, guarded.__name__, guarded)
        if port != "system":  # every block has that one
            self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), guarded)

    def _position(self) -> int:
        """Return the index of the next item or group on the first stream."""
        if self._grouping:
            return int(self.nitems_written(0)) // self._grouping.size_out
        if self._has_inputs:
            return int(self.nitems_read(0))
        return int(self.nitems_written(0)) if self._buffers.output_item_bytes else 0

    def _tags(self, key: Any, count: int) -> list[tuple[int, Any]]:
        """Return the tags on the next `count` items or groups, each with its index among them."""
        first = self.nitems_read(0)
        size = self._grouping.size_in if self._grouping else 1
        tags = self.get_tags_in_range(0, first, min(first + count * size, ALL_ITEMS), key)
        return [((tag.offset - first) // size, tag) for tag in tags]

    def _sleep_if_idle(self, done: int) -> int:
        """Return `done`, after a short sleep if it is 0.

        GNU Radio would otherwise call again at once. A long sleep would hold up the very messages
        that the block is waiting for.
        """
        self._idle_calls = 0 if done else self._idle_calls + 1
        if self._idle_calls:
            time.sleep(min(SLEEP_STEP_SECONDS * self._idle_calls, MAX_SLEEP_SECONDS))
        return done

    def _fail(self, error: BaseException) -> None:
        if self.error is not None:
            return
        self.error = error
        if self._logs_failure:
            self.logger.error(f"{type(error).__name__}: {error}")
        if (top_block := self._top_block()) is not None:
            stopper.stop_soon(top_block)

    # What GNU Radio calls.

    def to_basic_block(self) -> Any:
        ownership.adopt(self)
        return super().to_basic_block()

    def start(self) -> bool:
        has_failed_before = self.error is not None
        self.error = None
        try:
            thread_state.keep()
            if (top_block := ownership.top_block(self)) is not None:
                self._top_block = weakref.ref(top_block)
                if has_failed_before:
                    stopper.forget(top_block)
            blas_threads.enter(self)
            # Tags and frames are placed by item count, so a block starts over when that does.
            if self._position() == 0:
                if self._grouping:
                    self._grouping.waiting_items = 0
                self._rewind()
        except BaseException as error:
            self._fail(error)
        return True

    def stop(self) -> bool:
        # GNU Radio has noted the sizes as upper limits, which would shrink the next run's buffers.
        self._buffers.apply(self)
        blas_threads.leave(self)
        try:
            self._end_run()
        except BaseException as error:  # GNU Radio would abort the program
            self._fail(error)
        thread_state.release()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        waiting = self._grouping.waiting_items if self._grouping else 0
        return [waiting + 1] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if self.error is not None:
            return WORK_DONE
        try:
            return self._work(self._batches(input_items), self._batches(output_items))
        except BaseException as error:
            self._fail(error)
            return WORK_DONE


def as_vectors(items: Array) -> Array:
    """Return (items, width). GNU Radio gives a stream of width 1 only one axis."""
    return items if items.ndim == 2 else items[:, None]


def leave_failure_to_caller(block: Block) -> None:
    """Keep a failure out of the log, for a caller that reports the block's `error` itself."""
    block._logs_failure = False
