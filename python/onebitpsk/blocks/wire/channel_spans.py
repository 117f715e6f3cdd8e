"""Cuts a call's items at the tags that change the channel."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from ...phy.types import Complex
from .csi_format import read_stack

TAGS_AT_ONCE = 128


class ChannelSpans:
    """`current` is the channel in force, as a stack of one, or None before the first."""

    def __init__(
        self, key: Any, shape: tuple[int, int], read: Callable[[Any, str], Complex | None]
    ) -> None:
        """`read` takes a tag's value and its description; it returns None to pass the tag over."""
        self._key, self._shape, self._read = key, shape, read
        self.current: Complex | None = None

    def cut(self, block: Any, count: int) -> Iterator[tuple[slice, Complex | None]]:
        """Yield each span of the next `count` items with its B channels, (B, ...).

        The channels share the span equally: stretches of one length come together, so that short
        coherence times still make large batches.
        """
        first, done = block.nitems_read(0), 0
        tags = block.get_tags_in_range(0, first, first + count, self._key)
        for offsets, stack, last in self._stacks(tags):
            if offsets[0] - first > done:
                yield slice(done, offsets[0] - first), self.current
            done, index = offsets[0] - first, 0
            ends = [first + count] if last else []
            for length, group in groupby(np.diff(offsets + ends).tolist()):
                size = len(list(group))
                if length:
                    yield slice(done, done + size * length), stack[index : index + size]
                done, index = done + size * length, index + size
            self.current = stack[-1:]
        if done < count:
            yield slice(done, count), self.current

    def _stacks(self, tags: list[Any]) -> Iterator[tuple[list[int], Complex, bool]]:
        """The usable tags, many at a time if plain: offsets, channels, and whether none follows."""
        for start in range(0, len(tags), TAGS_AT_ONCE):
            some = tags[start : start + TAGS_AT_ONCE]
            stack = read_stack([tag.value for tag in some], *self._shape)
            if stack is not None:
                yield [tag.offset for tag in some], stack, some[-1] is tags[-1]
                continue
            for tag in some:
                channel = self._read(tag.value, f"{self._key} tag at item {tag.offset}")
                if channel is not None:
                    yield [tag.offset], channel[None], False
