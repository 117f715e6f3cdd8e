"""The C++ kernels. scripts/sanitize runs this file under the sanitizers."""

import sys
import threading

import numpy as np
import pytest
from gnuradio.onebitpsk import _native, precode
from gnuradio.onebitpsk.precoders import native

from support import levels_used, messages, rayleigh

every_kernel = pytest.mark.parametrize("method", ["iht", "iht-bf", "relax-descent"])


@pytest.fixture(params=_native.instruction_sets)
def instruction_set(request, monkeypatch):
    monkeypatch.setattr(native, "instruction_sets", lambda: (request.param,))


@every_kernel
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
    assert (fast == plain).all(axis=1).mean() >= 0.9


@every_kernel
@pytest.mark.usefixtures("instruction_set")
def test_every_small_size_gives_legal_levels(method):
    for users, antennas, count in np.ndindex(6, 10, 3):
        channel, sent = (
            rayleigh(1, users + 1, antennas + 1),
            messages(1, 8, 8 * count + 1, users + 1),
        )
        assert levels_used(precode(channel, sent, 8, method)) <= {-1, 0, 1}


@every_kernel
@pytest.mark.parametrize("threads", [2, 3, 64])
def test_threads_give_identical_output(method, threads):
    channels, sent = rayleigh(2, 301, 7, 33), messages(2, 16, 301, 7)
    for channel in (channels, channels[0]):
        assert np.array_equal(
            precode(channel, sent, 16, method, threads=threads), precode(channel, sent, 16, method)
        )


@every_kernel
def test_strided_reversed_and_swapped_arrays(method):
    channels, sent = rayleigh(3, 22, 31, 6), messages(3, 8, 9, 22)
    channels, sent = channels.transpose(0, 2, 1)[::-2, ::2, 1:], sent.T[::2, ::-3]
    for channel in (
        channels,
        channels[0],
        channels.astype(">c16"),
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
            _native.Batch(*arrays, 4, True)
    _native.Batch(channel, sent + 252, out, 4, True).iht("baseline", 1, 3, 12, True)
    assert levels_used(out) <= {-1, 0, 1}


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("selection", [True, False])
@pytest.mark.parametrize("antennas", [1, 7, 45, 131])
def test_pair_moves_agree_with_numpy_and_do_not_depend_on_the_batch(antennas, selection):
    channels, sent = rayleigh(6, 30, 3, antennas), messages(6, 8, 30, 3)
    channels[::2, 1] = channels[::2, 0] + 0.08 * channels[::2, 1]  # every other one has close users

    def run(channel, sent, backend="native"):
        options = {"antenna_selection": selection, "rescue_passes": 4, "backend": backend}
        return precode(channel, sent, 8, "relax-descent", **options)

    together = run(channels, sent)
    assert np.array_equal(together, [run(*alone) for alone in zip(channels, sent, strict=True)])
    assert (together == run(channels, sent, "numpy")).all(axis=1).mean() >= 0.9


def test_binding_refuses_a_move_beyond_the_array():
    out = np.zeros((1, 1, 4), "c8")
    batch = _native.Batch(rayleigh(4, 1, 1, 4), messages(4, 4, 1, 1, 1), out, 4, True)
    plan = np.ones((1, 1, 1), "c8"), np.ones((1, 1), "f4"), np.ones(1, "f4")
    for branch in (-1, 8):
        with pytest.raises(ValueError, match="does not exist"):
            batch.relax_descent("baseline", 1, *plan, np.array([[[0, branch, 1]]], "i4"), 1, 1, 1)


def test_python_runs_while_the_kernel_does():
    out = np.full((1, 20_000, 128), 9, np.complex64)
    batch = _native.Batch(rayleigh(5, 1, 16, 128), messages(5, 8, 1, 20_000, 16), out, 8, True)
    kernel = threading.Thread(target=batch.iht, args=("baseline", 1, 3, 12, True))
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
