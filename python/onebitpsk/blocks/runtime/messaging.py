"""Small helpers for blocks that take or give messages."""

from typing import Any

import pmt


def is_connected(block: Any, port: Any) -> bool:
    """Whether anything listens to a message output, and so whether a message is worth making."""
    return not pmt.is_null(block.message_subscribers(port))


def take_queued(block: Any, port: Any) -> list[Any]:
    """Remove and return the messages that wait at an input."""
    return [block.delete_head_nowait(port) for _ in range(block.nmsgs(port))]
