"""Cuts a call's items at the tags that change the channel."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from .csi_format import read_stack

TAGS_AT_ONCE = 128


class ChannelSpans:
    """`current` is the channel in force, as a stack of one, or None before the first."""

    def __init__(
        self, key: Any, flat: tuple[int, int] | None, read: Callable[[Any, str], Any]
    ) -> None:
        """`read` takes a tag's value and its description, and gives a stack of one or None.

        Plain matrices of the shape `flat` need no such reading.
        """
        self._key, self._flat, self._read = key, flat, read
        self.current: Any = None

    def cut(self, block: Any, count: int) -> Iterator[tuple[slice, Any]]:
        """Yield each span of the next `count` items with its B channels, (B, ...).

        The channels share the span equally: stretches of one length come together, so that short
        coherence times still make large batches.
        """
        done = 0
        for starts, stack, last in self._stacks(block._tags(self._key, count)):
            if starts[0] > done:
                yield slice(done, starts[0]), self.current
            done, index = starts[0], 0
            for length, group in groupby(np.diff(starts + [count] * last).tolist()):
                size = len(list(group))
                if length:
                    yield slice(done, done + size * length), stack[index : index + size]
                done, index = done + size * length, index + size
            self.current = stack[-1:]
        if done < count:
            yield slice(done, count), self.current

    def _stacks(self, tags: list[tuple[int, Any]]) -> Iterator[tuple[list[int], Any, bool]]:
        """The usable tags, many at a time if plain: starts, channels, and whether none follows."""
        for first in range(0, len(tags), TAGS_AT_ONCE):
            some = tags[first : first + TAGS_AT_ONCE]
            stack = self._flat and read_stack([tag.value for _, tag in some], *self._flat)
            if stack is not None:
                yield [start for start, _ in some], stack, some[-1] is tags[-1]
                continue
            for start, tag in some:
                stack = self._read(tag.value, f"{self._key} tag at item {tag.offset}")
                if stack is not None:
                    yield [start], stack, False
