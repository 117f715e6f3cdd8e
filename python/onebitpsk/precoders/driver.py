"""Runs any method of the table: checks the input, cuts it into batches, and reuses set-up work."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.draws import probe_messages
from ..phy.link import noiseless
from ..phy.modulation import GAIN_VECTORS, Modulation
from ..phy.types import Complex, Messages, Real
from .levels import Run
from .methods import METHODS, check_fit, checked_options, choose_dac, default_method
from .native import KernelRun, select_kernel


class Precoder:
    """A method with its options, for one size of link. Options of other methods are ignored."""

    def __init__(
        self,
        users: int,
        antennas: int,
        modulation: Modulation,
        name: str,
        options: Mapping[str, Any],
    ) -> None:
        method = METHODS[checks.choice("method", name, METHODS)]
        check_fit(name, modulation, options)
        self._method, self._modulation = method, modulation
        self._options = {key: value for key, value in options.items() if key in method.keywords}
        if "snr_db" in method.keywords and "snr_db" not in options:
            raise ValueError(f"method {name} needs the option snr_db, the link's SNR in dB")
        if "dac" in method.keywords:
            self._options["dac"] = choose_dac(method, options)
        if method.check_size:
            method.check_size(users, antennas, **self._options)
        backend = options.get("backend", "auto")
        if "kernel" in method.keywords:
            self._options["kernel"] = select_kernel(backend, options.get("threads", 1))
        elif backend == "native":
            raise ValueError(f"method {name} has no native backend; use 'auto' or 'numpy'")

        # Batches are sized so that NumPy's temporaries stay in the cache.
        values = 2**20 if self._options.get("kernel") else 2**15
        self._max_vectors = max(values // max(users, antennas), 1)
        if method.forms_lambda:
            self._max_vectors = max(min(self._max_vectors, 2**20 // (users * antennas)), 1)
        self._max_channels = max(4 * values // (users * max(users, antennas)), 1)
        self._latest: tuple[Complex, Run] | None = None
        self.vectors, self.seconds = 0, 0.0

    def vectors_within(self, seconds: float) -> int:
        """How many vectors it can be expected to make in this time, judging by those so far."""
        return int(seconds * self.vectors / self.seconds) + 1 if self.seconds else 16

    def __call__(
        self, channels: Complex, messages: Messages, out: Complex | None = None
    ) -> Complex:
        """Channels (B, K, Nt) and messages (B, T, K), both valid, give levels (B, T, Nt).

        `out` must be contiguous.
        """
        began, (count, times) = time.perf_counter(), messages.shape[:2]
        x = np.empty((count, times, channels.shape[-1]), np.complex64) if out is None else out
        step = max(min(self._max_channels, self._max_vectors // max(times, 1)), 1)
        for first in range(0, count, step):
            group = slice(first, first + step)
            run = self._prepared(channels if count <= step else channels[group])
            for start in range(0, times, self._max_vectors):
                part = group, slice(start, start + self._max_vectors)
                if isinstance(run, KernelRun):
                    run(messages[part], x[part])
                else:
                    x[part] = run(messages[part])
        self.seconds += time.perf_counter() - began
        self.vectors += count * times
        return x

    def gains(self, channels: Complex) -> Real:
        """(B, K): the users' gains on these channels, fitted to a few fixed messages."""
        probes = probe_messages(GAIN_VECTORS, channels.shape[-2], self._modulation.order)
        probes = np.broadcast_to(probes, (len(channels), *probes.shape))
        received = noiseless(channels, self(channels, probes))
        self.vectors -= len(channels) * GAIN_VECTORS  # their time counts as set-up
        return self._modulation.fit_gain(received, probes)[:, 0]

    def _prepared(self, channels: Complex) -> Run:
        if self._latest is None or self._latest[0] is not channels:
            self._latest = channels, self._prepare(channels)
        return self._latest[1]

    def _prepare(self, channels: Complex) -> Run:
        """Set the method up without the users whose row is zero.

        Their margin is 0 whatever is sent, so a max-min method would see no reason to serve anyone.
        """
        present = np.ones((1, 1), bool) if self._method.skips_absent else channels.any(axis=-1)
        if present.all() or not present.any():
            return self._method.build(channels, self._modulation, **self._options)
        if len(channels) == 1:
            run = self._prepare(channels[:, present[0]])
            return lambda messages: run(messages[..., present[0]])
        runs = [self._prepare(channel[None]) for channel in channels]
        return lambda messages: np.concatenate(
            [run(own[None]) for run, own in zip(runs, messages, strict=True)]
        )


def precode(
    channel: ArrayLike,
    messages: ArrayLike,
    order: int,
    method: str | None = None,
    *,
    modulation: str = "psk",
    **options: Any,
) -> Complex:
    """DAC levels that put each user's received point into the decision region of its message.

    channel is (K, Nt), or (T, K, Nt) for one matrix a symbol. messages is (T, K), integers from 0
    to order - 1; the result is complex64 (T, Nt). Messages (K,) give one vector, (Nt,).

    `modulation` is "psk" or "qam". The default method is iht-bf where that applies, and else
    relax-descent. Every method accepts antenna_selection=True, snr_db (which qmmse, squid and ide2
    need), backend="auto" and threads=1. Most take a dac, such as "4-level" or "8-phase". iht-bf and
    iht also take threshold and max_iterations; relax-descent takes iterations, passes,
    rescue_passes and search_moves.
    """
    alphabet = make_modulation(order, modulation)
    method = default_method(alphabet, options) if method is None else method
    options = checked_options(options, checks.choice("method", method, METHODS))
    matrices = checks.numeric_array("channel", channel)
    indices = checks.numeric_array("messages", messages)
    if matrices.ndim not in (2, 3):
        raise ValueError(f"channel must have shape (K, Nt) or (T, K, Nt), got {matrices.shape}")
    checks.channel_size("channel", matrices.shape)
    users, antennas = matrices.shape[-2:]
    if indices.ndim not in (1, 2) or indices.shape[-1] != users:
        raise ValueError(
            f"messages must have shape (T, {users}) or ({users},) for a channel of {users} users "
            f"x {antennas} antennas, got {indices.shape}"
        )
    precoder = Precoder(users, antennas, alphabet, method, options)
    rows = checks.messages(indices.reshape(-1, users), alphabet.order)
    if matrices.ndim == 3 and len(matrices) != len(rows):
        raise ValueError(
            f"channel holds {len(matrices)} matrices for {len(rows)} rows of messages; "
            "give one for each row, or one (K, Nt) matrix for all"
        )
    if not checks.all_finite(matrices):
        raise ValueError("channel must be finite, but holds NaN or infinity")
    x = (
        precoder(matrices[None], rows[None])
        if matrices.ndim == 2
        else precoder(matrices, rows[:, None])
    )
    return x.reshape(*indices.shape[:-1], antennas)
