"""Looks after the kernel's receive buffers in front of GNU Radio's Socket PDU blocks.

Such a block leaves its UDP socket with the system's default buffer, which holds about 90 datagrams
of 1,316 bytes. The kernel drops the rest of a burst, and no block learns of it. The block does not
give its socket out, so this file finds the program's listening UDP sockets in Linux's /proc. On
other systems it finds none, and does nothing.
"""

import contextlib
import re
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

WANTED_BYTES = 2**22  # Linux doubles it for its own records, and caps it at net.core.rmem_max
CHECK_SECONDS = 1.0
# The columns of /proc/net/udp.
LOCAL_ADDRESS, REMOTE_ADDRESS, INODE, DROPS = 1, 2, 9, 12

# What has been logged, by inode. It is shared, so that two blocks do not tell of the same loss.
_logged_drops: dict[str, int] = {}


class _Socket(NamedTuple):
    inode: str
    port: int
    drops: int


def _listening_sockets() -> list[_Socket]:
    """Return the machine's UDP sockets that have no fixed peer. A radio driver's have one."""
    sockets = []
    for table in "udp", "udp6":
        with contextlib.suppress(OSError, IndexError, ValueError):
            for line in Path("/proc/net", table).read_text().splitlines()[1:]:
                fields = line.split()
                port = int(fields[LOCAL_ADDRESS].partition(":")[2], 16)
                if fields[REMOTE_ADDRESS].endswith(":0000"):
                    sockets.append(_Socket(fields[INODE], port, int(fields[DROPS])))
    return sockets


def _own_descriptors() -> dict[str, int]:
    """Return the file descriptors of this program's sockets, by inode."""
    descriptors = {}
    with contextlib.suppress(OSError):
        for link in Path("/proc/self/fd").iterdir():
            with contextlib.suppress(OSError):  # it has been closed meanwhile
                kind, _, inode = str(link.readlink()).partition(":")
                if kind == "socket":
                    descriptors[inode.strip("[]")] = int(link.name)
    return descriptors


def _enlarge(descriptor: int) -> None:
    """Enlarge a buffer that still has the default size, and so was not chosen by anyone."""
    option = socket.SOL_SOCKET, socket.SO_RCVBUF
    # With a default timeout, Python makes a socket non-blocking when it wraps it, and that would
    # hold for its owner too. It leaves one alone that is said to be non-blocking already.
    left_alone = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
    with (
        contextlib.suppress(OSError),
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as unused,
        socket.fromfd(descriptor, socket.AF_INET, left_alone) as listening,
    ):
        default = unused.getsockopt(*option)
        unused.setsockopt(*option, WANTED_BYTES)
        if listening.getsockopt(*option) == default < unused.getsockopt(*option):
            listening.setsockopt(*option, WANTED_BYTES)


def has_socket_pdu(top_block: Any) -> bool:
    """Whether a flowgraph that is starting holds a Socket PDU block.

    Its connections name a block by its alias, if it has been given one. Such a block is found only
    as an attribute of the top block, which it is in Companion's programs.
    """
    is_sending = re.search(r"^socket_pdu\d+:", top_block.msg_edge_list(), re.MULTILINE)
    attributes = list(vars(top_block).values())
    return bool(is_sending) or any(type(value).__name__ == "socket_pdu" for value in attributes)


class UdpBuffers:
    """Enlarges the buffers of the sockets that exist now, and logs what they drop all the same."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        descriptors = _own_descriptors()
        self._inodes = {own.inode for own in _listening_sockets()} & descriptors.keys()
        for inode in self._inodes:
            _enlarge(descriptors[inode])
        self._checked_at = time.monotonic()

    def check_if_due(self) -> None:
        if self._inodes and time.monotonic() - self._checked_at >= CHECK_SECONDS:
            self.check()

    def check(self) -> None:
        self._checked_at = time.monotonic()
        for own in _listening_sockets():
            if own.inode in self._inodes and own.drops > _logged_drops.get(own.inode, 0):
                _logged_drops[own.inode] = own.drops
                self._warn(
                    f"the kernel has dropped {own.drops} datagrams so far at UDP port {own.port}, "
                    "because a burst overflowed the socket's buffer. Send in shorter bursts, or "
                    f"allow a larger buffer with: sysctl -w net.core.rmem_max={WANTED_BYTES}"
                )
