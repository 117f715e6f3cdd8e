"""The receiver on payloads that mislead its decisions."""

from functools import cache

import numpy as np
import pytest
from gnuradio.onebitpsk import Frame, Ofdm
from gnuradio.onebitpsk.framing.assembly import FrameAssembler, UserLayout
from gnuradio.onebitpsk.framing.frame import (
    frame_samples,
    modulation_of,
    payload_samples,
    symbol_samples,
)
from gnuradio.onebitpsk.framing.receiver.events import ReceivedFrame
from gnuradio.onebitpsk.framing.receiver.frame_receiver import FrameReceiver
from gnuradio.onebitpsk.framing.receiver.matched_filter import PulseShape
from gnuradio.onebitpsk.framing.receiver.output_policy import ServedOnly
from gnuradio.onebitpsk.framing.transmitter import FrameTransmitter
from gnuradio.onebitpsk.precoders.stream import StreamPrecoder

from support import messages, rayleigh, received


def transmit(frame, channel, frames):
    """Return the payloads (frames, payload_length, K) and the noiseless samples (T, K)."""
    users, antennas = channel.shape
    link = channel.shape, modulation_of(frame), frame.ofdm, pytest.fail
    precoder = StreamPrecoder(*link, sends_frames=True)
    precoder.set_method("relax-descent", {})
    assembler = FrameAssembler([UserLayout(frame, k, modulation_of(frame)) for k in range(users)])
    transmitter = FrameTransmitter(frame, precoder)
    csi = np.tile(channel, (1, frame.ofdm.occupied, 1, 1)) if frame.ofdm else channel[None]
    sent = messages(0, frame.order, frames, frame.payload_length, users)
    levels = np.empty((frames, frame.length, symbol_samples(frame), antennas), np.complex64)
    for number in range(frames):
        indices = np.concatenate([assembler.overhead, assembler.scramble(sent[number])])
        out = levels[number]
        if frame.ofdm:
            indices = indices.reshape(frame.length, -1, users)
        else:
            out = out[:, 0]
        done = 0
        while done < frame.length:
            position = number * frame.length + done
            done += transmitter.render(position, csi, indices[done:], out[done:])
    return sent, received(channel, levels.reshape(-1, antennas))


def error_rates(frame, samples, sent):
    """Return each frame's SER for user 0, which is 1 if it gave no payload."""
    rates = np.ones(len(sent))
    receiver = FrameReceiver(frame, 0, PulseShape(), ServedOnly())
    for event in receiver.feed(np.append(samples, np.zeros(100)).astype(np.complex64)):
        if isinstance(event, ReceivedFrame) and event.payload is not None:
            detected = modulation_of(frame).detect(event.payload)
            rates[event.number] = np.mean(detected != sent[event.number, :, 0])
    return rates


@cache
def clean_link(frame):
    sent, samples = transmit(frame, rayleigh(0, 2, 32), 5)
    return sent, samples[:, 0] + 0.06 * rayleigh(1, len(samples))


DAMAGE = {
    "zeros": lambda x: 0,
    "noise alone": lambda x: 0.06 * rayleigh(2, len(x)),
    "20 dB down": lambda x: 0.1 * x,
    "a burst": lambda x: x + 8 * rayleigh(2, len(x)),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize(
    "frame",
    [
        Frame(32, 16, 1040, 2, "qam", Ofdm(128, 52, 12)),
        Frame(32, 64, 3600, 2, "qam", Ofdm(256, 120, 16)),
        Frame(32, 16, 1560, 2, "psk", Ofdm(64, 30, 8)),
        Frame(32, 32, 1024),
    ],
    ids=["OFDM 16-QAM", "OFDM 64-QAM", "OFDM 16-PSK", "32-PSK"],
)
def test_a_damaged_payload_does_not_spoil_the_next(frame, damage):
    sent, samples = clean_link(frame)
    end, payload = 3 * frame_samples(frame), payload_samples(frame)
    for length in payload + symbol_samples(frame), payload * 9 // 10, payload // 2, payload // 4:
        damaged = samples.copy()
        damaged[end - length : end] = DAMAGE[damage](samples[end - length : end])
        rates = error_rates(frame, damaged, sent)
        assert rates[2] > 0.05 or damage == "20 dB down"
        assert rates[[1, 3, 4]].max() < 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_bpsk_is_decided_nearly_as_well_as_on_the_precoders_own_axis(seed):
    """On small arrays the precoder leaves much in Q, so the symbols' mean is off that axis."""
    frame = Frame(4, 2, 1024)
    drawn = rayleigh(seed, 2, 4)
    for channel in drawn, drawn[::-1]:
        sent, samples = transmit(frame, channel, 12)
        payloads = samples[:, 0].reshape(12, -1)[1:, -1024:]
        margin = (payloads.real * (1 - 2.0 * sent[1:, :, 0])).min()
        noisy = samples[:, 0] + 0.75 * margin * rayleigh(seed, len(samples))
        ideal = np.mean((noisy.reshape(12, -1)[1:, -1024:].real < 0) != sent[1:, :, 0])
        turned = noisy * np.exp(2j + 0.002j * np.arange(len(noisy)))
        assert np.median(error_rates(frame, turned, sent)[1:]) < 1.25 * ideal
