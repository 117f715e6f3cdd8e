"""A user's own function as a method."""

import contextlib
import copy
import functools
import hashlib
import inspect
import pickle
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..phy import checks
from ..phy.modulation import Modulation
from ..phy.ofdm import Ofdm
from ..phy.types import Complex, SymbolIndices
from .fingerprint import fingerprint
from .levels import Run

MOST_POWER = 2.5  # of a sample, on average; full DACs have 2


def _keywords(function: Callable[..., Any]) -> dict[str, Any]:
    """Return snr_db with its default, if the function has it and no functools.partial fixes it."""
    if isinstance(function, functools.partial) and "snr_db" in function.keywords:
        return {}
    try:
        parameter = inspect.signature(function).parameters.get("snr_db")
    except (TypeError, ValueError):  # a compiled function may have no signature
        return {}
    return {} if parameter is None else {"snr_db": parameter.default}


class OwnFunction:
    """f(channel, messages, order) gives levels, in the shapes that `precode` takes and gives.

    `keywords` holds the options that it takes, with their defaults: snr_db, or none.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        name = getattr(getattr(function, "func", function), "__name__", "")
        self.name = name if name.isidentifier() else "function"
        self.keywords = _keywords(function)
        self._fingerprints: tuple[str, str] | None = None

    def __call__(
        self, channel: Complex, modulation: Modulation, grid: Ofdm | None = None, **options: Any
    ) -> Run:
        def run(channel: Complex, messages: SymbolIndices) -> Complex:
            # Copies keep it from changing what other methods see, and wide integers from wrapping.
            arguments = np.array(channel), messages.astype(int), modulation.order
            given = self.function(*arguments, **options)
            x = checks.numeric_array(f"the result of {self.name}", given)
            shape = len(messages), *([grid.fft_length] if grid else []), channel.shape[-1]
            if x.shape != shape:
                raise ValueError(
                    f"{self.name} gave shape {x.shape} for messages {messages.shape}; it must give "
                    f"{shape}, with a column for each antenna"
                )
            if not (abs(x) < 1e30).all():
                raise ValueError(f"{self.name} gave NaN or infinity")
            if x.size >= 256 and np.mean(abs(x) ** 2) > MOST_POWER:
                text = f"{self.name} sends more power than DACs can, whose parts lie within +-1"
                warnings.warn(text, stacklevel=1)
            return x

        if grid:
            return lambda messages: run(channel, messages)
        return lambda messages: np.array(list(map(run, channel, messages)))

    def _pickled(self) -> bytes:
        import cloudpickle  # noqa: PLC0415 (seldom needed)

        try:
            return bytes(cloudpickle.dumps(self.function))
        except Exception as error:
            raise TypeError(f"{self.name} cannot be sent to other processes: {error}") from error

    def __reduce__(self) -> tuple[Any, ...]:
        """Functions of a script or a notebook travel by value."""
        return _restored, (self._pickled(),)

    def fingerprints(self) -> tuple[str, str]:
        """Its own, and that by which release 1.1.0 knew it. Calls do not change them afterwards."""
        if self._fingerprints is None:
            content = b""
            with contextlib.suppress(OSError, TypeError):
                content += inspect.getsource(getattr(self.function, "func", self.function)).encode()
            with contextlib.suppress(TypeError):
                content += self._pickled()
            released = hashlib.sha256(content).hexdigest()[:16]
            self._fingerprints = fingerprint(self.function), released
        return self._fingerprints

    def spare(self) -> "OwnFunction":
        """A copy with a state of its own, where one can be made."""
        with contextlib.suppress(TypeError):
            return copy.copy(self)
        return self


def _restored(pickled: bytes) -> OwnFunction:
    return OwnFunction(pickle.loads(pickled))
