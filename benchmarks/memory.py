"""Memory against the length and size of a job, and long runs."""

import gc
import mmap
import tempfile
import time
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk
from gnuradio.onebitpsk.phy.draws import complex_normal

from .link import Link
from .page import Section, at_most, table
from .process import usage

FLAT = 1.1
OFDM_LINK = "link --ofdm 1024,600,72 --taps 10"


def _resident() -> float:
    """This process's memory, in MiB."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 2**20


def growth() -> Section:
    yield "## Memory"
    yield "Wall time and peak resident memory of the command, start-up included."
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for fixed, first, second, limit in [
            ("link", "--symbols 100000", "--symbols 10000000", FLAT),
            ("link --csi sounded", "--symbols 100000", "--symbols 1000000", FLAT),
            ("link --symbols 200000", "--antennas 128", "--antennas 1280", 10),
            ("link --symbols 20000", "--antennas 128", "--antennas 1280 --users 160", 100),
            (OFDM_LINK, "--symbols 150000", "--symbols 1500000", FLAT),
            (f"{OFDM_LINK} --symbols 30000", "--antennas 128", "--antennas 1280", 10),
            ("sweep --jobs 1", "--draws 500", "--draws 10000", FLAT),
        ]:
            small, large = (
                usage(f"{fixed} {flags}", *(["--out", f"{folder}/{flags}"] * ("sweep" in fixed)))
                for flags in (first, second)
            )
            cells = [
                f"`{flags}`: {used.seconds:.1f} s, {used.mebibytes:.0f} MiB"
                for flags, used in ((first, small), (second, large))
            ]
            ratio = large.mebibytes / small.mebibytes
            rows.append([f"`{fixed}`", *cells])
            at_most(f"{fixed} {second}, memory over that of {first}", ratio, limit)
    yield table(["Command", "Small", "Large"], rows)


def _long_run(symbols: int) -> tuple[str, float, float]:
    link = Link(4, 32, "relax-descent", symbols=symbols)
    link.top.start()
    time.sleep(3)
    early = late = _resident()
    seen = 0
    while seen < link.errors.symbols:
        seen, late = link.errors.symbols, max(late, _resident())
        time.sleep(2)
    link.top.wait()
    lost = symbols - link.errors.symbols
    return f"{symbols:,} symbols at 32 x 4: {lost} lost, SER {link.errors.ser:.1e}", early, late


def _cycles(count: int, symbols: int) -> tuple[str, float, float]:
    """Each cycle stops a run in mid-stream, then runs to the end and counts."""
    link, lost, levels = Link(16, 128, "iht-bf", symbols=symbols), 0, []
    for _ in range(count):
        link.top.start()
        time.sleep(0.02)
        link.top.stop()
        link.top.wait()
        link.errors.reset()
        link.top.run()
        lost += symbols - link.errors.symbols
        levels.append(_resident())
    what = f"{count} cycles of a stop in mid-stream and a run of {symbols:,} symbols: {lost} lost"
    return what, max(levels[:20]), max(levels)


def _flood(seconds: float) -> tuple[str, float, float]:
    top, sender = gr.top_block(), onebitpsk.precoder(16, 128, 8, wait_for_csi=True)
    sink = blocks.null_sink(8 * 128)
    top.connect(onebitpsk.psk_source(16, 8), blocks.throttle(16, 1000), sender, sink)
    channel = complex_normal(np.random.default_rng(0), (16, 128))
    post, port = sender.gateway.to_basic_block()._post, pmt.intern("csi")
    top.start()
    began, levels = time.monotonic(), []
    while time.monotonic() - began < seconds:
        for _ in range(100):
            post(port, onebitpsk.csi_to_pmt(channel))
        levels.append(_resident())
    top.stop()
    top.wait()
    what = f"{100 * len(levels):,} CSI messages for {sink.nitems_read(0):,} symbols"
    return what, max(levels[: len(levels) // 4]), max(levels)


def _nested(count: int) -> tuple[str, float, float]:
    levels, segments = [], []
    for _ in range(count):
        graphs = [gr.top_block()]
        for _ in range(3):
            graphs.append(gr.hier_block2("shell", *[gr.io_signature(0, 0, 0)] * 2))
        stages = onebitpsk.rayleigh_fading(16, 128), onebitpsk.precoder(16, 128, 8)
        graphs[-1].connect(onebitpsk.psk_source(16, 8, 1000), *stages, blocks.null_sink(8 * 128))
        while len(graphs) > 1:
            graphs[-2].connect(graphs.pop())
        graphs.pop().run()
        gc.collect()
        levels.append(_resident())
        segments.append(Path("/proc/self/maps").read_text().count("SYSV") // 4)
    what = f"{count} flowgraphs nested three deep: at most {max(segments)} shared-memory segments"
    return what, max(levels[:20]), max(levels)


def _stations(frames: int) -> tuple[str, float, float]:
    top, frame, levels = gr.top_block(), onebitpsk.Frame(4, 4, 256), []
    base = onebitpsk.base_station(1, frame, order="auto", retries=1)
    user = onebitpsk.user_station(0, frame)
    top.connect(base, onebitpsk.fading_channel(1, 4, 12, doppler=5e-5), user)
    top.msg_connect(user, "report", base, "report")
    top.start()
    while user.found_frames < frames:
        while base.send(0, bytes(100)):
            pass
        time.sleep(0.2)
        levels.append(_resident())
    top.stop()
    top.wait()
    what = (
        f"The stations, {frames:,} short frames: {user.received_packets:,} packets came, "
        f"{base.failed_packets[0]:,} failed, {base.resent_payloads[0]:,} payloads were sent again"
    )
    return what, max(levels[: len(levels) // 10]), max(levels)


def soak() -> Section:
    yield "## Long runs"
    yield "Resident memory of a fresh process in MiB, early in the run and at its highest."
    runs = (
        partial(_long_run, 10**8),
        partial(_cycles, 200, 10_007),
        partial(_flood, 30),
        partial(_nested, 700),
        partial(_stations, 100_000),
    )
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        results = [pool.apply(run) for run in runs]
    yield table(
        ["Run", "Early", "Highest"],
        ([what, f"{early:.0f}", f"{late:.0f}"] for what, early, late in results),
    )
