"""Runs the descent on flat channels, in the kernel or in NumPy."""

from functools import lru_cache
from typing import Any

import numpy as np

from ....phy.types import Complex, Real, SymbolIndices
from ...levels import Run
from ...native import Kernel, extension
from ..kernel_tables import link_tables
from ..schedule import pass_table
from .effort import Effort
from .passes import descend
from .plan import make_plans
from .settings import Settings


def _effort_fields(effort: Effort) -> dict[str, Any]:
    return {
        **effort.gain_rule._asdict(),
        **effort.schedule._asdict(),
        **effort.search._asdict(),
        "zero_forcing_share": effort.zero_forcing_share,
        "passes": pass_table(effort.schedule, effort.passes),
        "relaxing": effort.passes.relaxing,
        "search_moves": effort.search_moves,
        "rescue_moves": effort.rescue_moves,
        "round_length": effort.round_length,
        "min_moves": effort.min_moves,
        "pairs": effort.pairs,
    }


@lru_cache(maxsize=64)
def _kernel_settings(settings: Settings) -> Any:
    modulations = settings.modulations
    fields = {
        **vars(settings),
        "link": link_tables(modulations, settings.antennas, settings.dac),
        "efforts": [_effort_fields(effort) for effort in settings.efforts],
        "gain_offsets": np.array(settings.gain_offsets, np.float32),
        "energies": modulations.energies.astype(np.float32),
    }
    return extension().FlatSettings(fields)


def make_descent(channels: Complex, scales: Real, settings: Settings, kernel: Kernel | None) -> Run:
    """Return the precoder for channels (B, K, Nt), whose planned gains are times `scales` (B,)."""
    if kernel:
        arguments = _kernel_settings(settings), scales.astype(np.float32)
        return kernel.bind("relax_descent", channels, *arguments)
    plans = [
        (is_chosen, plan._replace(common_gain=plan.common_gain * scales[is_chosen]))
        for is_chosen, plan in make_plans(channels, settings)
    ]

    def run(indices: SymbolIndices) -> Complex:
        x = np.empty((*indices.shape[:2], settings.antennas), np.complex128)
        for is_chosen, plan in plans:
            x[is_chosen] = descend(plan, settings, indices[is_chosen])
        return x

    return run
