"""The way into the C++ kernels, and the choice between them and NumPy."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..phy.kernels import extension
from ..phy.types import Complex, SymbolIndices


@cache
def _warn_once(problem: str) -> None:
    warnings.warn(f"{problem} Using NumPy, which is far slower.", RuntimeWarning, stacklevel=2)


@dataclass(frozen=True)
class Kernel:
    instruction_set: str
    threads: int

    def bind(self, name: str, channel: Complex, *arguments: Any) -> "KernelRun":
        """The kernel `name`, ready to precode messages for these channels."""
        channel = np.ascontiguousarray(channel, np.complex64)

        def fill(messages: SymbolIndices, out: Complex) -> None:
            call = extension().Call(channel, messages, out, self.instruction_set, self.threads)
            getattr(call, name)(*arguments)

        return KernelRun(fill, lambda shape: (*shape[:2], channel.shape[-1]))


@dataclass(frozen=True)
class KernelRun:
    """A Run that can write into its caller's array."""

    fill: Callable[[SymbolIndices, Complex], None]
    shape: Callable[[tuple[int, ...]], tuple[int, ...]]  # of the levels, from that of the messages

    def __call__(self, messages: SymbolIndices, out: Complex | None = None) -> Complex:
        out = np.empty(self.shape(messages.shape), np.complex64) if out is None else out
        self.fill(np.ascontiguousarray(messages), out)
        return out


def instruction_sets() -> tuple[str, ...]:
    """What this build can run on this processor, fastest last."""
    return getattr(extension(), "instruction_sets", ())


def select_kernel(backend: str, threads: int) -> Kernel | None:
    """The kernel that `backend` asks for; None stands for NumPy."""
    if backend == "numpy":
        return None
    if instruction_sets():
        return Kernel(instruction_sets()[-1], threads)
    problem = f"The native kernel of onebitpsk did not load ({extension()}); reinstall to build it."
    if backend == "native":
        raise ValueError(f"backend='native' is not available. {problem}")
    _warn_once(problem)
    return None
