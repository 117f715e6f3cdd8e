import tempfile
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, onebitpsk
from gnuradio.onebitpsk import precode
from gnuradio.onebitpsk.precoders.methods import METHODS
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from flowgraphs import chain, csi_tag, data, source
from support import levels_used, margin, messages, rayleigh

pytestmark = pytest.mark.slow

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

orders = st.sampled_from([2, 4, 8, 16, 256])
seeds = st.integers(0, 2**32)


def matrices(dtype, max_side):
    parts = st.floats(allow_nan=False, allow_infinity=False, width=4 * np.dtype(dtype).itemsize)
    shapes = array_shapes(min_dims=2, max_dims=2, max_side=max_side)
    return arrays(dtype, shapes, elements=st.builds(complex, parts, parts))


@settings(max_examples=600)
@given(
    matrices(complex, 4),
    orders,
    st.sampled_from(list(METHODS)),
    st.booleans(),
    st.sampled_from([-300, 10, np.inf]),
    st.sampled_from(["auto", "numpy"]),
)
def test_any_finite_channel_gives_legal_output(channel, order, method, selection, snr_db, backend):
    sent = messages(0, order, 3, len(channel))
    x = precode(
        channel, sent, order, method, antenna_selection=selection, snr_db=snr_db, backend=backend
    )
    assert np.isfinite(x).all()
    if METHODS[method].one_bit:
        assert levels_used(x) <= ({-1, 0, 1} if selection else {-1, 1})


@given(
    seeds,
    st.integers(1, 9),
    st.integers(1, 40),
    orders,
    st.booleans(),
    st.sampled_from(["native", "numpy"]),
)
def test_bit_flipping_never_lowers_the_margin(seed, users, antennas, order, selection, backend):
    channel, sent = rayleigh(seed, users, antennas), messages(seed, order, 9, users)
    before, after = (
        margin(
            channel,
            precode(channel, sent, order, method, antenna_selection=selection, backend=backend),
            sent,
            order,
        )
        for method in ("iht", "iht-bf")
    )
    assert (after >= before - 1e-5).all()


@settings(max_examples=30)
@given(
    seeds,
    st.integers(1, 300),
    st.sets(st.integers(1, 299), max_size=40),
    st.sampled_from(["iht-bf", "relax-descent", "qzf"]),
)
def test_any_cut_of_the_stream_gives_the_same_output(seed, batch_size, changes, method):
    offsets = [0, *sorted(changes)]
    channels, sent = rayleigh(seed, len(offsets), 3, 11), messages(seed, 8, 300, 3)
    block = onebitpsk.precoder(3, 11, 8, method, batch_size=batch_size)
    sink = chain(source(sent, map(csi_tag, offsets, channels)), block, blocks.vector_sink_c(11))
    per_item = np.repeat(channels, np.diff([*offsets, 300]), axis=0)
    assert np.array_equal(data(sink, 11), precode(per_item, sent, 8, method))


@given(matrices(np.complex64, 9))
def test_csi_survives_the_wire(channel):
    assume(channel.any())
    wire = pmt.serialize_str(onebitpsk.csi_to_pmt(channel))
    assert np.array_equal(
        onebitpsk.csi_from_pmt(pmt.deserialize_str(wire), *channel.shape), channel
    )


@settings(max_examples=300)
@given(
    matrices(np.complex64, 5),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
    st.sampled_from(["{:.9g}{}{:.9g}i", "({:.8e}{}{:.8e}j)", "{:.8E} {} {:.8E}i"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from(["", "Measured channel", "# 1 2"]),
)
def test_text_round_trip(channel, marks, style, encoding, newline, title):
    def cell(z):
        return style.format(z.real, "-" if z.imag < 0 else "+", abs(z.imag)).replace(".", marks[1])

    text = newline.join([title, *(marks[0].join(map(cell, row)) for row in channel.tolist())])
    # One column of decimal commas shows no separator, and is refused or read as two columns.
    assume(channel.shape[1] > 1 or marks[1] == ".")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "h.txt")
        path.write_bytes(text.encode(encoding))
        assert np.array_equal(onebitpsk.load_channels(path), channel[None])
