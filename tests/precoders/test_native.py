"""The C++ kernels. scripts/sanitize runs this file under the sanitizers."""

import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
from gnuradio.onebitpsk import _native, precode
from gnuradio.onebitpsk.precoders import native

from support import edge_distances, is_legal, levels_used, messages, rayleigh

every_kernel = pytest.mark.parametrize("method", ["iht", "iht-bf", "relax-descent"])


@pytest.fixture(params=_native.instruction_sets)
def instruction_set(request, monkeypatch):
    monkeypatch.setattr(native, "instruction_sets", lambda: (request.param,))


@pytest.mark.parametrize("method", ["iht", "iht-bf"])
@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("selection", [True, False])
@pytest.mark.parametrize(
    ("count", "users", "antennas", "order"),
    [
        (1, 1, 1, 4),
        (7, 3, 13, 2),
        (33, 5, 37, 8),
        (43, 16, 128, 4),
        (41, 9, 67, 16),
        (29, 7, 5, 256),
    ],
)
def test_agrees_with_numpy_at_odd_sizes(method, selection, count, users, antennas, order):
    channel, sent = rayleigh(0, users, antennas), messages(0, order, count, users)
    fast, plain = (
        precode(channel, sent, order, method, backend=backend, antenna_selection=selection)
        for backend in ("native", "numpy")
    )
    assert np.array_equal(fast, plain)


@every_kernel
@pytest.mark.usefixtures("instruction_set")
def test_every_small_size_gives_legal_levels(method):
    for users, antennas, count in np.ndindex(6, 10, 3):
        channel, sent = (
            rayleigh(1, users + 1, antennas + 1),
            messages(1, 8, 8 * count + 1, users + 1),
        )
        assert levels_used(precode(channel, sent, 8, method)) <= {-1, 0, 1}
        # Zero is no level of this DAC, so an entry that the kernel did not write shows.
        x = precode(channel, sent, 8, method, antenna_selection=False)
        assert levels_used(x) <= {-1, 1}


@every_kernel
@pytest.mark.parametrize("threads", [2, 3, 64])
def test_threads_give_identical_output(method, threads):
    channels, sent = rayleigh(2, 301, 7, 33), messages(2, 16, 301, 7)
    for channel in (channels, channels[0]):
        assert np.array_equal(
            precode(channel, sent, 16, method, threads=threads), precode(channel, sent, 16, method)
        )


@every_kernel
def test_strided_reversed_unaligned_and_swapped_arrays(method):
    channels, sent = rayleigh(3, 22, 31, 6), messages(3, 8, 9, 22)
    channels, sent = channels.transpose(0, 2, 1)[::-2, ::2, 1:], sent.T[::2, ::-3]
    for channel in (
        channels,
        channels[0],
        channels.astype(">c16"),
        np.frombuffer(b"x" + channels.tobytes(), "c8", offset=1).reshape(channels.shape),
        np.broadcast_to(channels[0], channels.shape),
    ):
        expected = precode(np.ascontiguousarray(channel, np.complex64), sent.copy(), 8, method)
        assert np.array_equal(precode(channel, sent, 8, method), expected)


def test_binding_refuses_arrays_that_it_would_overrun():
    channel, sent, out = rayleigh(4, 1, 2, 4), messages(4, 4, 1, 6, 2), np.zeros((1, 6, 4), "c8")
    for arrays in [
        (channel, sent, out[:, :5]),
        (channel, sent[..., :1], out),
        (channel.astype("c16"), sent, out),
        (channel[..., ::-1], sent, out),
    ]:
        with pytest.raises(ValueError, match="wrong type or shape"):
            _native.Call(*arrays, "baseline", 1)


def test_the_kernel_takes_an_index_modulo_the_order_and_writes_every_level():
    channel, sent = rayleigh(4, 1, 2, 16), messages(4, 4, 1, 6, 2)
    plain, wrapped = np.full((2, 1, 6, 16), np.nan, "c8")
    for indices, out in (sent, plain), (sent + 252, wrapped):
        _native.Call(channel, indices, out, "baseline", 1).iht(4, True, 3, 12, True)
    assert np.array_equal(wrapped, plain)
    assert levels_used(plain) == {-1, 0, 1}
    assert edge_distances(channel, plain[0], sent[0], 4).min() > 0


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("options", [{}, {"antenna_selection": False}, {"search_moves": 5}])
@pytest.mark.parametrize(
    ("users", "antennas", "order"), [(1, 1, 4), (3, 13, 2), (5, 37, 8), (16, 128, 4), (9, 67, 16)]
)
def test_integer_passes_agree_with_numpy(options, users, antennas, order):
    """One level that rounds the other way changes some later ones, but not the margins."""
    channel, sent = rayleigh(0, users, antennas), messages(0, order, 75, users)
    fast, plain = (
        precode(channel, sent, order, "relax-descent", backend=backend, **options)
        for backend in ("native", "numpy")
    )
    assert (fast == plain).all(axis=1).mean() >= 0.6
    assert (fast == plain).mean() >= (0.97 if order > 2 else 0.94)  # BPSK's search meets ties
    margins = [edge_distances(channel, x, sent, order).min(axis=(1, 2)) for x in (fast, plain)]
    assert margins[0].mean() == pytest.approx(margins[1].mean(), rel=0.01)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("closeness", [1, 0.08])
@pytest.mark.parametrize("antennas", [1, 7, 45, 131])
def test_a_vector_is_the_same_alone_and_among_others(antennas, closeness):
    channel, sent = rayleigh(6, 5, antennas), messages(6, 8, 37, 5)
    channel[1] = channel[0] + closeness * channel[1]
    alone = [precode(channel, row, 8, "relax-descent") for row in sent]
    assert np.array_equal(precode(channel, sent, 8, "relax-descent"), alone)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dac", ["2-level", "3-level", "8-level", "5-phase", "8-phase"])
@pytest.mark.parametrize(("kind", "order"), [("psk", 8), ("qam", 4), ("qam", 16), ("qam", 64)])
def test_every_dac_and_modulation_agrees_with_numpy(dac, kind, order):
    channel, sent = rayleigh(8, 3, 45), messages(8, order, 50, 3)
    run = partial(precode, channel, order=order, method="relax-descent", modulation=kind, dac=dac)
    x = run(sent, search_moves=3)
    assert is_legal(x, dac)
    assert np.array_equal(x, [run(row, search_moves=3) for row in sent])
    same = np.isclose(x, run(sent, search_moves=3, backend="numpy"), atol=1e-6)
    assert same.mean() > (0.8 if dac == "8-level" else 0.9)  # finer levels tip more often


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("scale", [1e-36, 1e-15, 1e15, 1e36])
def test_channels_at_the_ends_of_single_precision(scale):
    channel, sent = rayleigh(7, 4, 32), messages(7, 8, 20, 4)
    x = precode(channel * np.float32(scale), sent, 8, "relax-descent")
    assert np.array_equal(x, precode(channel, sent, 8, "relax-descent"))


def test_python_runs_while_the_kernel_does():
    out = np.full((1, 20_000, 128), 9, np.complex64)
    call = _native.Call(rayleigh(5, 1, 16, 128), messages(5, 8, 1, 20_000, 16), out, "baseline", 1)
    kernel = threading.Thread(target=call.iht, args=(8, True, 3, 12, True))
    kernel.start()
    seen_half_done = False
    while kernel.is_alive():
        first, last = out[0, [0, -1], 0]
        seen_half_done |= first != 9 and last == 9
    assert seen_half_done


def test_without_the_extension_numpy_runs_and_warns_once(monkeypatch, request):
    monkeypatch.setitem(sys.modules, _native.__name__, None)
    for cached in (native.extension, native._warn_once):
        cached.cache_clear()
        request.addfinalizer(cached.cache_clear)
    channel, sent = rayleigh(6, 2, 8), messages(6, 4, 5, 2)
    with pytest.warns(RuntimeWarning, match="Using NumPy") as warned:
        results = [precode(channel, sent, 4) for _ in range(3)]
    assert len(warned) == 1
    assert np.array_equal(results[0], precode(channel, sent, 4, backend="numpy"))
    with pytest.raises(ValueError, match="not available"):
        precode(channel, sent, 4, backend="native")


def test_threads_still_work_after_a_fork_and_end_with_their_caller():
    program = """if True:
        import os, threading, time
        import numpy as np
        from gnuradio.onebitpsk import precode

        channel, sent = np.exp(1j * np.arange(64).reshape(2, 32) ** 2), np.ones((900, 2), int)
        expected = precode(channel, sent, 4, threads=3)
        if (child := os.fork()) == 0:
            raise SystemExit(not np.array_equal(precode(channel, sent, 4, threads=3), expected))
        assert os.waitpid(child, 0)[1] == 0
        precode(channel, sent, 4, "qzf")  # BLAS starts its own threads anew
        before = len(os.listdir("/proc/self/task"))
        for _ in range(5):
            threading.Thread(target=precode, args=(channel, sent, 4), kwargs={"threads": 3}).start()
        while len(os.listdir("/proc/self/task")) > before:
            time.sleep(0.01)
    """
    subprocess.run([sys.executable, "-c", program], check=True, timeout=60)


@pytest.mark.parametrize(
    "call",
    [
        "precode(H, indices, 4, 'iht-bf')",
        "precode(H, indices, 4, 'relax-descent', threads=2)",
        "precode(H * np.ones((8, 1, 1)), indices.reshape(-1, 8, 8), 4, ofdm=Ofdm(16, 8, 2))",
        "through_flat_channels(channels, channels[:, 0].copy(), np.zeros((4000, 8), 'c8'))",
    ],
)
def test_a_program_exits_cleanly_while_a_daemon_thread_is_in_a_kernel(call):
    program = f"""
import threading, time
import numpy as np
from gnuradio.onebitpsk import Ofdm, precode
from gnuradio.onebitpsk.channels.convolution import through_flat_channels

rng = np.random.default_rng(0)
H, indices = rng.normal(size=(8, 64)) + 1j, rng.integers(4, size=(4000, 8))
channels = np.ones((4000, 8, 64), "c8")
is_running = threading.Event()

def loop():
    while True:
        {call}
        is_running.set()

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)  # so that the kernel returns while Python is exiting

time.slow_exit = SlowExit()
threading.Thread(target=loop, daemon=True).start()
assert is_running.wait(60)
time.sleep(0.05)
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=100)
