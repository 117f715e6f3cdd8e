"""Small helpers for blocks that take or give messages."""

from typing import Any

import pmt

ALWAYS_LOGGED = 100
THEN_ONE_IN = 1000


def is_connected(block: Any, port: Any) -> bool:
    """Whether anything listens to a message output, and so whether a message is worth making."""
    return not pmt.is_null(block.message_subscribers(port))


def take_queued(block: Any, port: Any) -> list[Any]:
    """Remove and return the messages that wait at an input."""
    return [block.delete_head_nowait(port) for _ in range(block.nmsgs(port))]


def warn_sparingly(block: Any, count: int, text: str) -> None:
    """Log the `count`-th trouble of a kind: each of the first hundred, then every thousandth."""
    if count < ALWAYS_LOGGED:
        block.logger.warn(text)
    elif count == ALWAYS_LOGGED or count % THEN_ONE_IN == 0:
        block.logger.warn(f"{text} ({count} so far)")
