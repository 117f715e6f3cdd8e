"""Builds and runs the link that a LinkConfig describes."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import blocks  # noqa: F401 (first, as it says what to do if GNU Radio is missing)
from ..phy import checks
from ..phy.emissions import Emissions
from .config import LinkConfig, PerfectCsi, SoundedCsi, Stations
from .flowgraph import Flowgraph, Link
from .perfect_csi import PerfectCsiLink
from .recording import Recording
from .sounded_csi import SoundedCsiLink
from .stations import StationLink


@dataclass(frozen=True)
class LinkResult:
    stats: dict[str, Any]
    error_table: str
    emissions: Emissions | None  # after the DAC filter, if there is one
    muted_symbols: int
    vectors: int
    seconds: float


def _build(graph: Flowgraph, config: LinkConfig) -> Link:
    match mode := config.mode:
        case PerfectCsi():
            return PerfectCsiLink(graph, config, mode)
        case SoundedCsi():
            return SoundedCsiLink(graph, config, mode)
        case Stations():
            return StationLink(graph, config, mode)


def run_link(
    config: LinkConfig, on_progress: Callable[[float], None] = lambda share: None
) -> LinkResult:
    """Raise ValueError or TypeError for a bad setting, and RuntimeError if a block fails."""
    checks.integer("symbols", config.symbols, 1)
    graph = Flowgraph()
    link = _build(graph, config)
    recording = Recording(config, config.record) if config.record else None
    if recording:
        graph.top.connect(link.transmitter, recording.sink)
    began = time.perf_counter()
    try:
        graph.run(lambda: on_progress(link.progress))
    finally:
        if recording:
            recording.finish(link.vectors)
    seconds = time.perf_counter() - began
    emissions = link.meter.emissions if link.meter else None
    return LinkResult(
        link.stats(), link.error_table(), emissions, link.muted_symbols, link.vectors, seconds
    )
