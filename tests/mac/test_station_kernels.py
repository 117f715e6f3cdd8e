"""The stations' kernels against their NumPy twins. scripts/sanitize runs this file too."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import station_replay
from cell_loop import CellLoop, RepetitionCoder
from gnuradio.onebitpsk import Frame, Ofdm, _native
from gnuradio.onebitpsk.framing.receiver.matched_filter import PulseShape
from gnuradio.onebitpsk.framing.receiver.sample_buffer import SampleBuffer
from gnuradio.onebitpsk.phy.qam import Qam

from support import cells, rayleigh

GRID = Ofdm(64, 52, 8)
# A frame, its order setting, and the pulse with which it is received.
LINKS = {
    "BPSK": (Frame(8, 2, 701), None, PulseShape()),
    "8-PSK, held": (Frame(12, 8, 701, 1), None, PulseShape(4)),
    "QPSK, root raised cosine": (Frame(8, 4, 600), None, PulseShape(2, 0.35)),
    "4-QAM": (Frame(8, 4, 600, modulation="qam"), None, PulseShape()),
    "64-QAM": (Frame(32, 64, 600, modulation="qam"), None, PulseShape()),
    "OFDM, 4-QAM": (Frame(4, 4, 1040, 2, "qam", GRID), None, PulseShape()),
    "OFDM, 16-PSK": (Frame(16, 16, 1040, 3, "psk", GRID), None, PulseShape()),
    "OFDM, automatic": (Frame(32, 4, 1040, 2, "qam", GRID), "auto", PulseShape()),
}
CASES = [*LINKS, "encoding", "a channel for each vector", "PMT vectors"]


def received_case(frame, order, pulse):
    """Ten frames with a CFO, a DC offset, a clock offset, a tone and a dropout."""
    taps = rayleigh(0, 3 if frame.ofdm else 1, 2, frame.num_antennas)
    loop = CellLoop(frame, taps, 22, RepetitionCoder(), order=order, code="1/2")
    frames = [loop.run(1, busy=[0, 1], packet_bytes=40).samples[:, 0] for _ in range(10)]
    samples = np.concatenate(frames).repeat(pulse.samples_per_symbol)
    times = np.arange(len(samples))
    if pulse.samples_per_symbol > 1:
        samples = np.interp(times * (1 + 4e-5) + 0.3, times, samples)
    samples = samples * np.exp(0.003j * times) + 0.05 + 0.02 * np.exp(0.9j * times)
    samples[len(samples) * 68 // 100 :][:50] = 0
    return "receive", frame, pulse, np.append(samples, np.zeros(300)).astype(np.complex64)


def encoded_case():
    frame = Frame(32, 4, 600)
    taps = cells("umi_128x16")[:1, :5, :32]
    loop = CellLoop(frame, taps, 15, RepetitionCoder(), order="auto", scheduler="all")
    return "encode", frame, loop.run(12, busy=range(5)).plans


@pytest.fixture(scope="module")
def outcomes():
    """The kernels' numbers, the twins' numbers, and the functions that ran for the twins."""
    cases = {name: received_case(*link) for name, link in LINKS.items()}
    cases["encoding"] = encoded_case()
    cases["a channel for each vector"] = "send", rayleigh(0, 9, 3, 13), rayleigh(1, 9, 13)
    cases["PMT vectors"] = "wrap", rayleigh(0, 7, 5)
    command = [sys.executable, station_replay.__file__]
    twins = subprocess.check_output(command, input=pickle.dumps(cases), timeout=150)
    return station_replay.replay(cases), *pickle.loads(twins)


def test_the_cases_run_the_twin_of_every_kernel(outcomes):
    kernels = dir(_native.stations) + dir(_native.stations.SyncWord)
    functions = {name for name in kernels if name[0].islower()}
    assert functions - outcomes[2] == set()


@pytest.mark.parametrize("case", CASES)
def test_kernels_and_twins_give_the_same_numbers(outcomes, case):
    kernels, twins = (own[case] for own in outcomes[:2])
    for name, rows in twins.items():
        assert len(kernels[name]) == len(rows) >= 7, name
        for found, expected in zip(kernels[name], rows, strict=True):
            # A soft bit may round the other way.
            tolerance = 1 if name == "soft bytes" else 1e-8
            np.testing.assert_allclose(
                np.asarray(found, complex),
                np.asarray(expected, complex),
                1e-4,
                tolerance,
                True,
                name,
            )


def test_kernels_refuse_arrays_that_they_would_overrun():
    kernels, values, bits = _native.stations, np.ones((3, 6), complex), np.ones(6, np.uint8)
    for call in [
        lambda: kernels.gather_labels(bits, np.arange(1, 7, dtype="i")[None], bits),
        lambda: kernels.scatter(bits, np.arange(-1, 5, dtype="i"), 6, 0),
        lambda: kernels.summed_hadamard_transform(values),
        lambda: kernels.gain_sums(values, bits, Qam(16)),
        lambda: kernels.corrected_subcarriers(values, values[0], 0, 1, 0, 0),
        lambda: kernels.noise_weights(1, values, Qam(16), 19, True),
        lambda: kernels.quantize(128, 64, 1000, 1e-20, np.zeros(0), 0.5),
        lambda: kernels.polyphase_filter(SampleBuffer(), [np.nan], values.real, 0, 0, 0, 0),
    ]:
        with pytest.raises(ValueError, match=r"needs|outside|power of two|more|no |range"):
            call()
