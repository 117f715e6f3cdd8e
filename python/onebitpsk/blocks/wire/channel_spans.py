"""Cuts a call's items at the tags that change the channel."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .csi_format import read_stack

TAGS_AT_ONCE = 256
IndexedTag = tuple[int, Any]  # a tag, after the index of its item within the call


class _Changes(NamedTuple):
    edges: list[int]  # where each channel begins, and then the next tag or the end of the call
    channels: Any  # a stack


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
        for edges, channels in self._changes(tags, count):
            if edges[0] > done:
                yield slice(done, edges[0]), self.current
            done = edges[0]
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

    def _changes(self, tags: list[IndexedTag], count: int) -> Iterator[_Changes]:
        """Yield the usable tags in order."""
        edges = [*(start for start, _ in tags), count]
        for first in range(0, len(tags), TAGS_AT_ONCE):
            chunk = [tag for _, tag in tags[first : first + TAGS_AT_ONCE]]
            stack = None
            if self._flat_shape:
                stack = read_stack([tag.value for tag in chunk], *self._flat_shape)
            if stack is not None:
                yield _Changes(edges[first : first + len(chunk) + 1], stack)
                continue
            for number, tag in enumerate(chunk, first):
                stack = self._read(tag.value, f"{tag.key} tag at item {tag.offset}")
                if stack is not None:
                    yield _Changes(edges[number : number + 2], stack)
