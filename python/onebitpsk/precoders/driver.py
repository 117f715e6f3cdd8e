"""Runs any method of the table: cuts its input into batches, and reuses set-up work."""

import time
from collections.abc import Callable, Mapping
from inspect import Parameter
from typing import Any

import numpy as np

from ..phy.draws import probe_indices
from ..phy.link import noiseless
from ..phy.modulation import GAIN_VECTORS
from ..phy.ofdm import checked_grid, to_subcarriers
from ..phy.types import Array, Complex, Real, SymbolIndices
from ..phy.user_modulations import UserModulations, for_users
from .gain_offsets import gain_offsets
from .levels import Run
from .methods import AnyModulation, Choice, check_fit, choose_dac, default_method, find, keywords_of
from .native import KernelRun, select_kernel

# On each thread the OFDM kernel precodes 16 symbols side by side, and takes as long for fewer.
OFDM_SYMBOLS_AT_ONCE = 16
WHY_DROPPED = (
    "its channel is zero or not reported, more than give_up_db below the median user's, or too "
    "near a mixture of other users'"
)


def overload(users: int, antennas: int) -> str | None:
    if users > antennas:
        return f"{antennas} antennas cannot serve {users} users; expect an error floor"
    return None


class Precoder:
    """A method with its options, for one size of link. Options of other methods are ignored."""

    def __init__(
        self,
        users: int,
        antennas: int,
        modulation: AnyModulation,
        name: Choice,
        options: Mapping[str, Any],
    ) -> None:
        method = find(name)
        check_fit(name, modulation, options)
        self._method = method
        self.modulations = for_users(modulation, users)
        build: Any = method.wideband if options.get("ofdm") else method.build
        self._build = build
        self._options = {key: options[key] for key in keywords_of(build) if key in options}
        if method.keywords.get("snr_db") is Parameter.empty and "snr_db" not in options:
            label = getattr(method.build, "name", name)
            raise ValueError(f"method {label} needs the option snr_db, the link's SNR in dB")
        self.is_for_coded_link = self._options.get("objective") == "rate"
        if self.is_for_coded_link and "snr_db" not in options:
            raise ValueError('objective="rate" needs the option snr_db, the link\'s SNR in dB')
        self.dac = choose_dac(method, options)
        if "dac" in method.keywords:
            self._options["dac"] = self.dac
        gain_offsets(self._options.get("gain_db", 0), users)
        self.name = name
        self.given_options = options
        if method.check:
            method.check(users, antennas, **self._options)
        if "on_time_out" in method.keywords:
            self._options["on_time_out"] = self._count_time_out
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
        self.timed_out_vectors = 0

    @property
    def vectors_at_once(self) -> int:
        """A call with fewer vectors would leave some of the kernel's lanes or threads idle."""
        return 1

    def vectors_within(self, seconds: float) -> int:
        """How many vectors it can be expected to make in this time, judging by those so far."""
        return int(seconds * self.vectors / self.seconds) + 1 if self.seconds else 16

    def __call__(
        self, channels: Complex, messages: SymbolIndices, out: Complex | None = None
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

    def receive(self, channels: Complex, x: Complex) -> Complex:
        """(B, n, K): the noiseless points of levels that it has made."""
        return noiseless(channels, x)

    def gains(self, channels: Complex) -> Real:
        """(B, K): the users' gains on these channels, fitted to a few fixed messages."""
        probes = probe_indices(GAIN_VECTORS, self.modulations.orders)
        probes = np.broadcast_to(probes, (len(channels), *probes.shape))
        received = noiseless(channels, self(channels, probes))
        self.vectors -= len(channels) * GAIN_VECTORS  # their time counts as set-up
        return self.modulations.fit_gain(received, probes)[:, 0]

    def dropped_users(self, channels: Complex) -> Array:
        """(B, K): the users whom it does not serve on these channels."""
        if self._method.dropped_users is None:
            return ~channels.any(axis=-1)
        return self._ask(self._method.dropped_users[0], channels, self.modulations)

    def _count_time_out(self) -> None:
        self.timed_out_vectors += 1

    def _ask(self, function: Callable[..., Array], *arguments: Any) -> Array:
        own = {key: value for key, value in self._options.items() if key in keywords_of(function)}
        return function(*arguments, **own)

    def _prepared(self, channels: Complex) -> Run:
        if self._latest is None or self._latest[0] is not channels:
            self._latest = channels, self._prepare(channels)
        return self._latest[1]

    def _for_method(self, modulations: UserModulations) -> AnyModulation:
        return modulations if self._method.per_user_orders else modulations.each[0]

    def _prepare(self, channels: Complex) -> Run:
        """Set the method up without the users whose row is zero.

        Their margin is 0 whatever is sent, so a max-min method would see no reason to serve anyone.
        """
        present = np.ones((1, 1), bool) if self._method.skips_absent else channels.any(axis=-1)
        if present.all() or not present.any():
            return self._build(channels, self._for_method(self.modulations), **self._options)
        if len(channels) == 1:
            users = present[0]
            options = dict(self._options)
            if np.ndim(options.get("gain_db", 0)):
                options["gain_db"] = tuple(np.compress(users, options["gain_db"]))
            modulation = self._for_method(self.modulations.select(users))
            run = self._build(channels[:, users], modulation, **options)
            return lambda messages: run(messages[..., users])
        runs = [self._prepare(channel[None]) for channel in channels]
        return lambda messages: np.concatenate(
            [run(own[None]) for run, own in zip(runs, messages, strict=True)]
        )


class OfdmPrecoder(Precoder):
    """The same for the grid in the option `ofdm`. A vector is then a whole OFDM symbol."""

    def __init__(self, users: int, antennas: int, *arguments: Any) -> None:
        self._grid = checked_grid(arguments[-1]["ofdm"], users, antennas)
        super().__init__(users, antennas, *arguments)
        self._max_vectors = max(self._max_vectors // self._grid.fft_length, 1)

    @property
    def vectors_at_once(self) -> int:
        kernel = self._options.get("kernel")
        return OFDM_SYMBOLS_AT_ONCE * kernel.threads if kernel else 1

    def vectors_within(self, seconds: float) -> int:
        grain = self.vectors_at_once
        return -(-super().vectors_within(seconds) // grain) * grain if self.seconds else grain

    def __call__(
        self, channels: Complex, messages: SymbolIndices, out: Complex | None = None
    ) -> Complex:
        """Channels (B, S, K, Nt) and messages (B, T, S, K) give levels (B, T, N, Nt).

        If `out` has room for the prefix, it gets that too.
        """
        began, (count, times), size = time.perf_counter(), messages.shape[:2], self._grid.fft_length
        x = np.empty((count, times, size, channels.shape[-1]), np.complex64) if out is None else out
        for index in range(count if times else 0):
            run = self._prepared(channels if count == 1 else channels[index, None])
            if isinstance(run, KernelRun):
                run(messages[index], x[index])
                continue
            for start in range(0, times, self._max_vectors):
                part = slice(start, start + self._max_vectors)
                x[index, part, -size:] = run(messages[index, part])
        x[:, :, :-size] = x[:, :, size:]
        self.seconds += time.perf_counter() - began
        self.vectors += count * times
        return x

    def gains(self, channels: Complex) -> Real:
        count, subcarriers, users, _ = channels.shape
        symbols = -(-GAIN_VECTORS // subcarriers)
        probes = probe_indices(symbols * subcarriers, self.modulations.orders)
        x = self(channels, np.tile(probes.reshape(-1, subcarriers, users), (count, 1, 1, 1)))
        self.vectors -= count * symbols
        return self.modulations.fit_gain(self.receive(channels, x), probes)[:, 0]

    def receive(self, channels: Complex, x: Complex) -> Complex:
        sent = to_subcarriers(self._grid, x[:, :, -self._grid.fft_length :]).swapaxes(1, 2)
        received = noiseless(channels, np.ascontiguousarray(sent, np.complex64))
        return received.swapaxes(1, 2).reshape(len(x), -1, channels.shape[-2])

    def dropped_users(self, channels: Complex) -> Array:
        if self._method.dropped_users is None:
            return ~channels.any(axis=(1, 3))
        ask = self._method.dropped_users[1]
        return np.array([self._ask(ask, own, self.modulations, self._grid) for own in channels])

    def _prepare(self, channels: Complex) -> Run:
        modulation = self._for_method(self.modulations)
        return self._build(channels[0], modulation, self._grid, **self._options)


def make_precoder(
    users: int,
    antennas: int,
    modulation: AnyModulation,
    name: Choice | None,
    options: Mapping[str, Any],
) -> Precoder:
    kind = OfdmPrecoder if options.get("ofdm") else Precoder
    return kind(users, antennas, modulation, name or default_method(modulation, options), options)
