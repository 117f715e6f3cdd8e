"""Cuts a call's items at the tags that change the channel."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .csi_format import read_stack

TAGS_AT_ONCE = 128
IndexedTag = tuple[int, Any]  # a tag, after the index of its item within the call


class _Changes(NamedTuple):
    starts: list[int]
    channels: Any  # a stack with one for each start
    is_last: bool  # whether it is known that no tag follows in this call


class ChannelSpans:
    """`current` is the channel in force, as a stack of one, or None before the first."""

    def __init__(self, flat_shape: tuple[int, int] | None, read: Callable[[Any, str], Any]) -> None:
        """`read` takes a tag's value and its description, and returns a stack of one or None.

        Tags that hold plain matrices of `flat_shape` are read many at a time, without it.
        """
        self._flat_shape = flat_shape
        self._read = read
        self.current: Any = None

    def cut(self, tags: list[IndexedTag], count: int) -> Iterator[tuple[slice, Any]]:
        """Yield each span of the next `count` items with its stack of channels.

        The channels of a stack share their span equally. Consecutive coherence blocks of one length
        thus come together, so that short ones still make large batches.
        """
        done = 0
        for starts, channels, is_last in self._changes(tags):
            if starts[0] > done:
                yield slice(done, starts[0]), self.current
            done = starts[0]
            # Unless the end is known, the last channel is left to the next round, as `current`.
            edges = [*starts, count] if is_last else starts
            first = 0
            for length, equal_blocks in groupby(np.diff(edges).tolist()):
                number = len(list(equal_blocks))
                if length:
                    yield slice(done, done + number * length), channels[first : first + number]
                done += number * length
                first += number
            self.current = channels[-1:]
        if done < count:
            yield slice(done, count), self.current

    def _changes(self, tags: list[IndexedTag]) -> Iterator[_Changes]:
        """Yield the usable tags in order."""
        for first in range(0, len(tags), TAGS_AT_ONCE):
            chunk = tags[first : first + TAGS_AT_ONCE]
            stack = None
            if self._flat_shape:
                stack = read_stack([tag.value for _, tag in chunk], *self._flat_shape)
            if stack is not None:
                yield _Changes([start for start, _ in chunk], stack, chunk[-1] is tags[-1])
                continue
            for start, tag in chunk:
                stack = self._read(tag.value, f"{tag.key} tag at item {tag.offset}")
                if stack is not None:
                    yield _Changes([start], stack, is_last=False)
