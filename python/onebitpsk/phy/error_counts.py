"""Counted symbol and bit errors: totals, and rates over a sliding window."""

from typing import Any, NamedTuple

import numpy as np

from .types import Array, Real


class Totals(NamedTuple):
    symbols: int  # for each user
    symbol_errors: Array  # (K,)
    bit_errors: Array  # (K,)

    @classmethod
    def zero(cls, users: int) -> "Totals":
        return cls(0, np.zeros(users, np.int64), np.zeros(users, np.int64))

    def plus(self, wrong_bits: Array) -> "Totals":
        """These totals and the symbols whose counts of wrong bits are `wrong_bits`, (T, K)."""
        users, wrong = wrong_bits.shape[1], np.flatnonzero(wrong_bits != 0)
        bits = np.bincount(wrong % users, wrong_bits.take(wrong), users)
        return Totals(
            self.symbols + len(wrong_bits),
            self.symbol_errors + np.bincount(wrong % users, minlength=users),
            self.bit_errors + bits.astype(np.int64),
        )

    def rates(self, bits: int) -> tuple[Real, Real]:
        """Each user's SER and BER; 0 before the first symbol."""
        symbols = max(self.symbols, 1)
        return self.symbol_errors / symbols, self.bit_errors / (symbols * bits)

    def stats(self, bits: int) -> dict[str, Any]:
        ser, ber = self.rates(bits)
        return {
            "symbols": self.symbols,
            "ser": float(ser.mean()),
            "ber": float(ber.mean()),
            "ser_per_user": ser.tolist(),
            "ber_per_user": ber.tolist(),
            "symbol_errors": self.symbol_errors.tolist(),
            "bit_errors": self.bit_errors.tolist(),
        }

    def table(self, bits: int) -> str:
        ser, ber = self.rates(bits)
        rows = [(k, self.symbols, self.symbol_errors[k], ser[k], ber[k]) for k in range(len(ser))]
        last = "all", self.symbols * len(ser), self.symbol_errors.sum(), ser.mean(), ber.mean()
        lines = ["{:>4} {:>12} {:>10} {:>10.3e} {:>10.3e}".format(*row) for row in [*rows, last]]
        return "\n".join([f"user {'symbols':>12} {'errors':>10} {'SER':>10} {'BER':>10}", *lines])


class RunningRates:
    """Error rates after each symbol, over the last `window` symbols, or over all if that is 0."""

    def __init__(self, users: int, bits: int, window: int) -> None:
        self._bits, self._window, self._seen = bits, window, 0
        self._history = np.zeros((window, users), np.uint8)
        self._counts = np.zeros((2, users), np.int64)

    def update(self, wrong_bits: Array) -> tuple[Real, Real]:
        """Each user's SER and BER, both (T, K)."""
        times = self._seen + np.arange(len(wrong_bits))
        self._seen += len(times)
        change = np.stack([wrong_bits > 0, wrong_bits], axis=1).astype(np.int64)
        if window := self._window:
            leaving = np.concatenate([self._history[times[:window] % window], wrong_bits[:-window]])
            change -= np.stack([leaving > 0, leaving], axis=1)
            self._history[times[-window:] % window] = wrong_bits[-window:]
            times = np.minimum(times, window - 1)
        counts = self._counts + change.cumsum(axis=0)
        self._counts = counts[-1]
        symbols = times[:, None] + 1
        return counts[:, 0] / symbols, counts[:, 1] / (symbols * self._bits)
