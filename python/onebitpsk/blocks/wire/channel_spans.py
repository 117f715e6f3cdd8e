"""Cuts a call's items at the tags that change the channel."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from ...phy.types import Complex

MATRICES_AT_ONCE = 64


class ChannelSpans:
    """`current` is the matrix in force, as (1, K, Nt), or None before the first."""

    def __init__(self, key: Any, read: Callable[[Any, str], Complex | None]) -> None:
        """`read` takes a tag's value and its description; it returns None to pass the tag over."""
        self._key, self._read = key, read
        self.current: Complex | None = None

    def cut(self, block: Any, count: int) -> Iterator[tuple[slice, Complex | None]]:
        """Yield each span of the next `count` items with its B matrices, (B, K, Nt).

        The matrices share the span equally: stretches of one length come together, so that short
        coherence times still make large batches.
        """
        first, done = block.nitems_read(0), 0
        for (length, known), group in groupby(
            self._stretches(block, first, count), lambda item: (item[0], item[1] is not None)
        ):
            stack: list[Any] = [matrix for _, matrix in group]
            for start in range(0, len(stack), MATRICES_AT_ONCE):
                some = stack[start : start + MATRICES_AT_ONCE]
                span = slice(done, done + length * len(some))
                yield span, np.concatenate(some) if known and len(some) > 1 else some[0]
                done = span.stop

    def _stretches(self, block: Any, first: int, count: int) -> list[tuple[int, Complex | None]]:
        stretches, start = [], first
        for tag in block.get_tags_in_range(0, first, first + count, self._key):
            offset = tag.offset
            matrix = self._read(tag.value, f"{self._key} tag at item {offset}")
            if matrix is None:
                continue
            if offset > start:
                stretches.append((offset - start, self.current))
            start, self.current = offset, matrix[None]
        return [*stretches, (first + count - start, self.current)]
