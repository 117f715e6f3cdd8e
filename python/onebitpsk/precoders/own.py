"""A user's own function as a method."""

import functools
import inspect
import pickle
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..phy import checks
from ..phy.modulation import Modulation
from ..phy.ofdm import Ofdm
from ..phy.types import Complex, SymbolIndices
from .levels import Run

MOST_POWER = 2.5  # of a sample, on average; full DACs have 2
MIN_SAMPLES_FOR_POWER = 256
BATCHED_MARK = "_onebitpsk_batched"
FIXED_ARGUMENTS = 3  # channel, indices and order, whatever the function calls them


def batched(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a precoder of your own as one that takes many channels in a call, as a decorator.

    Parameters
    ----------
    function : callable
        A function `f(channel, indices, order)` as for `precode`, but with a leading axis of B
        channels. It takes the channels (B, K, Nt) and the indices (B, T, K), and returns the levels
        (B, T, Nt). With OFDM these are (B, S, K, Nt), (B, T, S, K) and (B, T, N, Nt). B and T may
        differ from call to call.

    Returns
    -------
    callable
        The same function, for use as a method in `sweep`, `precode` and the blocks.
    """
    if not callable(function):
        raise TypeError(f"batched takes a function, got {function!r}")

    @functools.wraps(function, updated=())
    def marked(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **keywords)

    marked.__name__ = _name(function)
    setattr(marked, BATCHED_MARK, True)
    return marked


def _layers(function: Any) -> Iterator[Any]:
    """Yield the function, and then whatever it wraps as a functools.partial or a decorator."""
    while function is not None:
        yield function
        is_partial = isinstance(function, functools.partial)
        function = function.func if is_partial else getattr(function, "__wrapped__", None)


def _name(function: Any) -> str:
    name = getattr(getattr(function, "func", function), "__name__", "")
    return name if name.isidentifier() else "function"


def _is_batched(function: Any) -> bool:
    """The mark may also be on the method `__call__` of an object."""
    return any(
        hasattr(layer, BATCHED_MARK) or hasattr(type(layer).__call__, BATCHED_MARK)
        for layer in _layers(function)
    )


def _open_parameters(function: Any) -> dict[str, Any]:
    """Return the further parameters and their defaults, but not those that a partial has fixed."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # a compiled function may have no signature
        return {}
    partials = (layer for layer in _layers(function) if isinstance(layer, functools.partial))
    fixed = {name for partial in partials for name in partial.keywords}
    return {
        parameter.name: parameter.default
        for position, parameter in enumerate(parameters)
        if parameter.name not in fixed
        and (
            parameter.kind is parameter.KEYWORD_ONLY
            or (parameter.kind is parameter.POSITIONAL_OR_KEYWORD and position >= FIXED_ARGUMENTS)
        )
    }


class OwnFunction:
    """f(channel, indices, order) gives levels, in the shapes that `precode` takes and gives.

    `parameters` holds its further parameters with their defaults, and `keywords` those of them that
    are options of methods: snr_db, or none. A sweep judges the power by itself, and so turns
    `warns_of_power` off.
    """

    def __init__(self, function: Callable[..., Any], warns_of_power: bool = True) -> None:
        self.function = function
        self.name = _name(function)
        self.parameters = _open_parameters(function)
        self.keywords = {key: value for key, value in self.parameters.items() if key == "snr_db"}
        self._is_batched = _is_batched(function)
        self._warns_of_power = warns_of_power

    def __call__(
        self, channel: Complex, modulation: Modulation, grid: Ofdm | None = None, **options: Any
    ) -> Run:
        def call(channel: Complex, indices: SymbolIndices) -> Complex:
            # Copies keep it from changing what other methods see, and wide integers from wrapping.
            link = {"points": modulation.points.copy(), "modulation": modulation.kind}
            wanted = {name: value for name, value in link.items() if name in self.parameters}
            arguments = np.array(channel), indices.astype(int), modulation.order
            result = self._call(arguments, wanted | options)
            vectors = (*indices.shape[:-2], grid.fft_length) if grid else indices.shape[:-1]
            return self._checked(result, indices, (*vectors, channel.shape[-1]))

        # The driver has a leading axis of channels on a single carrier, and none with OFDM.
        if grid and self._is_batched:
            return lambda indices: call(channel[None], indices[None])[0]
        if grid or self._is_batched:
            return lambda indices: call(channel, indices)
        return lambda indices: np.array(list(map(call, channel, indices)))

    def _call(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        try:
            return self.function(*arguments, **keywords)
        except TypeError as error:
            # A decorator may supply a parameter, so only a failed call shows that one is missing.
            for name, default in self.parameters.items():
                if default is inspect.Parameter.empty and name not in keywords:
                    raise TypeError(
                        f"{self.name} has no value for its parameter {name}. After the channel, "
                        "the indices and the order, a function can get points, modulation and "
                        "snr_db. Give any other a default, or fix it with functools.partial"
                    ) from error
            raise

    def _checked(self, result: Any, indices: SymbolIndices, shape: tuple[int, ...]) -> Complex:
        if isinstance(result, tuple) and len(result) and np.ndim(result[0]) == len(shape):
            raise ValueError(
                f"{self.name} returned a tuple of {len(result)} values, but must return the levels "
                "alone. No gain is needed, as each user's is fitted to the points that it receives"
            )
        x = checks.numeric_array(f"the result of {self.name}", result)
        if x.shape != shape:
            raise ValueError(
                f"{self.name} gave shape {x.shape} for indices {indices.shape}; it must give "
                f"{shape}, with a column for each antenna"
            )
        if not (abs(x) < 1e30).all():
            raise ValueError(f"{self.name} gave NaN or infinity")
        is_judged = self._warns_of_power and x.size >= MIN_SAMPLES_FOR_POWER
        if is_judged and np.mean(abs(x) ** 2) > MOST_POWER:
            text = f"{self.name} sends more power than DACs can, whose parts lie within +-1"
            warnings.warn(text, stacklevel=1)
        return x

    def __reduce__(self) -> tuple[Any, ...]:
        """Functions of a script or a notebook travel by value."""
        import cloudpickle  # noqa: PLC0415 (seldom needed)

        try:
            return _restored, (cloudpickle.dumps(self.function), self._warns_of_power)
        except Exception as error:
            raise TypeError(f"{self.name} cannot be sent to other processes: {error}") from error


def _restored(pickled: bytes, warns_of_power: bool) -> OwnFunction:
    return OwnFunction(pickle.loads(pickled), warns_of_power)
