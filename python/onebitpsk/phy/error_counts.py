"""Counted symbol and bit errors: totals, and rates over a sliding window."""

from collections.abc import Iterable, Iterator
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
        return self._by_user(bits).stats()

    def table(self, bits: int) -> str:
        return self._by_user(bits).table()

    def _by_user(self, bits: int) -> "UserCounts":
        symbols = np.full(len(self.symbol_errors), self.symbols)
        return UserCounts(symbols, bits * symbols, self.symbol_errors, self.bit_errors)


class UserCounts(NamedTuple):
    """The totals of users who get different numbers of symbols and bits. The arrays are (K,)."""

    symbols: Array
    bits: Array
    symbol_errors: Array
    bit_errors: Array
    rates_without_symbols: tuple[float, float] = (0, 0)  # the SER and BER of a user who got none

    def plus(self, user: int, wrong_bits: Array, bits_per_symbol: int) -> "UserCounts":
        """These totals and one user's symbols, whose counts of wrong bits are `wrong_bits`."""
        totals = np.array([self.symbols, self.bits, self.symbol_errors, self.bit_errors])
        totals[:, user] += (
            len(wrong_bits),
            len(wrong_bits) * bits_per_symbol,
            np.count_nonzero(wrong_bits),
            int(wrong_bits.sum()),
        )
        symbols, bits, symbol_errors, bit_errors = totals
        return UserCounts(symbols, bits, symbol_errors, bit_errors, self.rates_without_symbols)

    def rates(self) -> tuple[Real, Real]:
        """Each user's SER and BER."""
        ser = self.symbol_errors / np.maximum(self.symbols, 1)
        ber = self.bit_errors / np.maximum(self.bits, 1)
        ser[self.symbols == 0], ber[self.symbols == 0] = self.rates_without_symbols
        return ser, ber

    def pooled(self) -> "UserCounts":
        """The totals of all users together, as those of one."""
        symbols, bits, symbol_errors, bit_errors = (
            counts.sum(keepdims=True)
            for counts in (self.symbols, self.bits, self.symbol_errors, self.bit_errors)
        )
        return UserCounts(symbols, bits, symbol_errors, bit_errors, self.rates_without_symbols)

    def stats(self) -> dict[str, Any]:
        ser, ber = self.rates()
        (pooled_ser,), (pooled_ber,) = self.pooled().rates()
        return {
            "symbols": int(self.symbols.max()),
            "ser": float(pooled_ser),
            "ber": float(pooled_ber),
            "ser_per_user": ser.tolist(),
            "ber_per_user": ber.tolist(),
            "symbol_errors": self.symbol_errors.tolist(),
            "bit_errors": self.bit_errors.tolist(),
        }

    def table(self) -> str:
        rows = [
            ("user", "symbols", "errors", "SER", "BER"),
            *self._rows(range(len(self.symbols))),
            *self.pooled()._rows(["all"]),
        ]
        return "\n".join("{:>4} {:>12} {:>10} {:>10} {:>10}".format(*row) for row in rows)

    def _rows(self, names: Iterable[object]) -> Iterator[tuple[object, ...]]:
        """Where no symbols were counted, there are no rates to show."""
        columns = names, self.symbols, self.symbol_errors, *self.rates()
        for name, symbols, errors, ser, ber in zip(*columns, strict=True):
            rates = (f"{ser:.3e}", f"{ber:.3e}") if symbols else ("-", "-")
            yield name, symbols, errors, *rates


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
