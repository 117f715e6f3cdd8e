"""Ping, UDP and TCP through the example ip_tunnel, in network namespaces of its own.

The tests use it too. `run_tunnel` starts this file again inside a new namespace, which holds the
base station's end. The user's TUN device is moved into a second one.
"""

import hashlib
import json
import re
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .page import Section, paragraph
from .worker import ROOT

UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
THIS_FILE = [sys.executable, "-m", "benchmarks.tunnel"]
BASE_ADDRESS, USER_ADDRESS, PORT = "10.0.0.1", "10.0.0.2", 5001
MTU, UDP_HEADERS = 1500, 28
DATA = np.random.default_rng(0).bytes(2**14)
PING_SECONDS = 0.11  # no multiple of the frame time, so the pings meet all parts of a frame


def why_impossible() -> str | None:
    """Return why this host cannot run the tunnel, if it cannot."""
    if missing := [tool for tool in ("unshare", "nsenter", "ip", "ping") if not shutil.which(tool)]:
        return f"{missing[0]} is not installed"
    trial = [*UNSHARE, "ip", "tuntap", "add", "trial", "mode", "tun"]
    result = subprocess.run(trial, capture_output=True, text=True, check=False)
    if result.returncode:
        return f"a TUN device in a network namespace is not allowed: {result.stderr.strip()}"
    return None


def run_tunnel(program: Path, seconds: float, *flags: str) -> dict[str, Any]:
    """Return the measurements of `_measure` on the compiled example."""
    command = [*UNSHARE, *THIS_FILE, "measure", str(seconds), str(program), *flags]
    result = subprocess.run(command, capture_output=True, text=True, check=False, cwd=ROOT)
    if result.returncode:
        raise RuntimeError(result.stdout + result.stderr)
    return dict(json.loads(result.stdout))


@contextmanager
def _process(*command: str) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def _read_line(process: subprocess.Popen[str]) -> str:
    assert process.stdout
    return process.stdout.readline()


def _ping_command(count: int) -> list[str]:
    return ["ping", "-n", "-c", str(count), "-i", str(PING_SECONDS), "-W", "5", USER_ADDRESS]


def _milliseconds(ping_output: str) -> list[float]:
    return [float(value) for value in re.findall(r"time=(\S+) ms", ping_output)]


def _rate(arrivals: list[tuple[float, int]]) -> float:
    """Return the bits a second after the first quarter of the arrivals, each a time and a size."""
    steady = arrivals[len(arrivals) // 4 :]
    return 8 * sum(size for _, size in steady[1:]) / (steady[-1][0] - steady[0][0])


def _receive() -> None:
    """At the user's end: time a flood of UDP, and then a TCP stream."""
    with (
        socket.socket(type=socket.SOCK_DGRAM) as udp,
        socket.create_server((USER_ADDRESS, PORT)) as tcp,
    ):
        udp.bind((USER_ADDRESS, PORT))
        print("listening", flush=True)
        arrivals = []
        while len(datagram := udp.recv(MTU)) > 1:
            arrivals.append((time.monotonic(), len(datagram) + UDP_HEADERS))
        print(_rate(arrivals), flush=True)
        arrivals, digest = [], hashlib.sha256()
        with tcp.accept()[0] as stream:
            while data := stream.recv(2**16):
                arrivals.append((time.monotonic(), len(data)))
                digest.update(data)
        print(json.dumps([_rate(arrivals), digest.hexdigest()]), flush=True)


def _flood(seconds: float) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            udp.sendto(DATA[: MTU - UDP_HEADERS], (USER_ADDRESS, PORT))
            time.sleep(0.004)
        for _ in range(5):  # the first few of these may still find the queue full
            time.sleep(0.1)
            udp.sendto(b"", (USER_ADDRESS, PORT))


def _stream(seconds: float) -> str:
    """Send over TCP for so long, and return the digest of what was sent."""
    digest = hashlib.sha256()
    with socket.create_connection((USER_ADDRESS, PORT), timeout=60) as stream:
        stream.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**16)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            stream.sendall(DATA)
            digest.update(DATA)
    return digest.hexdigest()


def _set_up(user_namespace: int) -> list[str]:
    """Give the two devices their addresses. Return the words that run a command at the user."""
    at_user = ["nsenter", "--target", str(user_namespace), "--net"]
    subprocess.run(["ip", "link", "set", "onebit1", "netns", str(user_namespace)], check=True)
    for prefix, device, address in (
        ([], "onebit0", BASE_ADDRESS),
        (at_user, "onebit1", USER_ADDRESS),
    ):
        subprocess.run(
            [*prefix, "ip", "address", "add", f"{address}/24", "dev", device], check=True
        )
        subprocess.run([*prefix, "ip", "link", "set", device, "up"], check=True)
    return at_user


def _measure(seconds: float, program: list[str]) -> dict[str, Any]:
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    signal.signal(signal.SIGALRM, lambda *_: sys.exit("the tunnel took too long"))
    signal.alarm(round(3 * seconds) + 90)
    with ExitStack() as stack:
        tunnel = stack.enter_context(_process(sys.executable, *program))
        namespace = stack.enter_context(
            _process("unshare", "--net", "sh", "-c", "echo; exec sleep 999")
        )
        _read_line(namespace)
        while "user 0: order" not in (line := _read_line(tunnel)):
            if not line:
                sys.exit("the tunnel has ended")
        at_user = _set_up(namespace.pid)
        receiver = stack.enter_context(_process(*at_user, *THIS_FILE, "receive"))
        _read_line(receiver)

        pings = round(seconds / 2 / PING_SECONDS)
        idle = subprocess.run(_ping_command(pings), capture_output=True, text=True, check=True)
        _flood(seconds / 2)
        capacity = float(_read_line(receiver))
        ping = stack.enter_context(_process(*_ping_command(2 * pings)))
        sent_digest = _stream(seconds)
        tcp_rate, received_digest = json.loads(_read_line(receiver))
        loaded = ping.communicate()[0]
        tunnel.terminate()
        return {
            "pings": pings,
            "idle_ms": _milliseconds(idle.stdout),
            "loaded_ms": _milliseconds(loaded),
            "capacity": capacity,
            "tcp": tcp_rate,
            "is_intact": sent_digest == received_digest,
            "log": tunnel.communicate()[0],
        }


def tunnel() -> Section:
    if reason := why_impossible():
        raise SystemExit(reason)
    with tempfile.TemporaryDirectory() as folder:
        compiler = [sys.executable, "-m", "gnuradio.onebitpsk", "grc", "ip_tunnel", "--compile"]
        subprocess.run([*compiler, folder], check=True, capture_output=True)
        found = run_tunnel(Path(folder, "ip_tunnel.py"), seconds=30)
    idle, loaded = (statistics.median(found[key]) for key in ("idle_ms", "loaded_ms"))
    yield paragraph(f"""
        At its defaults, the example `ip_tunnel` carries {found["capacity"] / 1e6:.2f} Mb/s of IP
        packets in a flood of UDP. One TCP stream carries {found["tcp"] / 1e6:.2f} Mb/s of data. The
        median ping takes {idle:.0f} ms on an idle link, and {loaded:.0f} ms beside that stream.""")


if __name__ == "__main__":
    if sys.argv[1] == "receive":
        _receive()
    else:
        print(json.dumps(_measure(float(sys.argv[2]), sys.argv[3:])))
