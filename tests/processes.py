"""Runs the command and the generated programs as a user would."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

from gnuradio.onebitpsk.cli.installed import blocks_folder

COMMAND = [sys.executable, "-m", "gnuradio.onebitpsk"]
ENVIRONMENT = {"QT_QPA_PLATFORM": "offscreen", "PYTHONUNBUFFERED": "1"}


def execute(*words, status=0, env=None, **keywords):
    result = subprocess.run(
        list(map(str, words)),
        capture_output=True,
        text=True,
        timeout=400,
        check=False,
        env=os.environ | ENVIRONMENT | (env or {}),
        **keywords,
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result


def onebitpsk(*words, **keywords):
    return execute(*COMMAND, *words, **keywords)


def compile_flowgraphs(paths, folder):
    """Compile them all in one run of grcc, whose start takes most of its time."""
    command = sys.executable, shutil.which("grcc"), "--output", folder, *paths
    execute(*command, env={"GRC_BLOCKS_PATH": str(blocks_folder())})


def link(flags):
    return json.loads(onebitpsk("link", "--json", *flags.split()).stdout)


def totals(output):
    """Symbols and SER from the last line of an error table."""
    symbols, _, ser = re.search(r"^ all +(\d+) +(\d+) +(\S+)", output, re.MULTILINE).groups()
    return int(symbols), float(ser)


@contextlib.contextmanager
def background(*words, **keywords):
    with subprocess.Popen(
        list(map(str, words)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | ENVIRONMENT,
        start_new_session=True,
        # A shell that runs the tests in the background has switched Ctrl-C off.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
        **keywords,
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def running(process):
    """Whether the flowgraph's threads have started. GNU Radio names them after their blocks."""
    tasks = Path(f"/proc/{process.pid}/task")
    try:
        return any(
            re.match("precoder|frame_rec|base_stat|user_stat", (t / "comm").read_text())
            for t in tasks.iterdir()
        )
    except (FileNotFoundError, ProcessLookupError):  # a thread ended while we looked
        return False


def interrupt(process):
    """Press Ctrl-C, and return what the process printed."""
    assert process.poll() is None, process.stdout.read()
    os.killpg(process.pid, signal.SIGINT)
    return process.communicate(timeout=15)[0]


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"
