"""The reports between two stations, as PDUs."""

import numpy as np
import pmt
import pytest
from cell_loop import CellLoop
from gnuradio import onebitpsk
from gnuradio.onebitpsk.blocks.runtime.convolutional import ConvolutionalCoder
from gnuradio.onebitpsk.blocks.wire.report_format import read_report, report_to_pmt

from support import rayleigh

SMALL = onebitpsk.Frame(8, 4, 600, 2, "qam", onebitpsk.Ofdm(32, 16, 4))


def small_loop(**settings):
    return CellLoop(SMALL, rayleigh(0, 2, 2, 8), 20, ConvolutionalCoder(), **settings)


@pytest.mark.parametrize("snr_db", [0, 20, 40])
def test_a_report_at_32_antennas_and_four_taps_takes_at_most_1000_bytes(snr_db):
    frame = onebitpsk.Frame(32, 16, 1200, 2, "qam", onebitpsk.Ofdm(256, 120, 16))
    loop = CellLoop(frame, rayleigh(0, 4, 1, 32) / 2, snr_db, ConvolutionalCoder(), order="auto")
    report = loop.run(4).reports[-1]
    data = pmt.serialize_str(report_to_pmt(report))
    assert len(data) <= 1000
    read = read_report(pmt.deserialize_str(data), 1, 32)
    assert read.acknowledgement == report.acknowledgement
    assert np.linalg.norm(read.channel - report.channel) < 0.1 * np.linalg.norm(report.channel)


def test_without_an_order_the_channel_stays_a_complex_vector():
    assert pmt.is_c32vector(pmt.cdr(report_to_pmt(small_loop().run(4).reports[-1])))


def test_a_user_who_reads_no_header_for_long_mixes_in_plain_reports():
    loop = small_loop(order="auto").run(4)
    loop.deliver = lambda report: []  # as a base station of release 1.2.0 would
    reports = loop.run(100).reports
    assert all(report.is_compact for report in reports[8:120])
    assert sum(not report.is_compact for report in reports[-32:]) == 4


def test_damaged_reports_are_refused_or_harmless():
    rng, loop = np.random.default_rng(0), small_loop(order="auto").run(6, busy=[0, 1])
    fields, data = pmt.to_python(report_to_pmt(loop.reports[-1]))
    odd_values = [-1, 0, 2**31, 2**62, 1e308, -1e308, 1e-320, float("nan"), "text", True]
    refused = 0
    for trial in range(600):
        header, content = fields | {"time": 10 + trial}, data.copy()
        key = sorted(header)[rng.integers(len(header))]
        if trial % 4 == 0:
            content[rng.integers(len(content))] ^= 1 << rng.integers(8)
        elif trial % 4 == 1:
            header["ack"] = rng.integers(256, size=3 * rng.integers(1, 9), dtype=np.uint8)
        elif trial % 4 == 2:
            del header[key]
        else:
            header[key] = odd_values[rng.integers(len(odd_values))]
        try:
            report = read_report(pmt.cons(pmt.to_pmt(header), pmt.to_pmt(content)), 2, 8)
            loop.base.check_report(report)
        except (TypeError, ValueError):
            refused += 1
            continue
        loop.base.on_report(report)
        if trial % 10 < 2:
            loop.run(1, busy=[0, 1])
    assert 200 < refused < 500
    loop.restart_user(1)
    loop.run(50, busy=[0, 1])
    assert loop.rates(10, [0, 1]).min() > 1
