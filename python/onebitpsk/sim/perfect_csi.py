"""The link whose precoder is told the channel.

psk_source -> fading -> precoder -> mu_miso_channel -> psk_detector -> error_rate
"""

import math
from typing import Any

from ..blocks.error_rate import error_rate
from ..blocks.mu_miso_channel import mu_miso_channel
from ..blocks.ofdm_demodulator import ofdm_demodulator
from ..blocks.precoder import precoder
from ..blocks.psk_detector import psk_detector
from ..blocks.psk_source import psk_source
from .config import LinkConfig, PerfectCsi
from .filtered_csi import FilteredCsi
from .flowgraph import Flowgraph
from .parts import DacOutput, fading_block

# Nothing waits for feedback, so delay does not matter, and batches are as large as is useful.
VALUES_PER_BATCH = 2**21
SINGLE_CARRIER_COHERENCE = 256
OFDM_COHERENCE = 14


class PerfectCsiLink:
    def __init__(self, graph: Flowgraph, config: LinkConfig, mode: PerfectCsi) -> None:
        self._config = config
        users, order, grid = config.users, config.order, config.ofdm
        size = users, config.antennas
        batch = max(VALUES_PER_BATCH // max(*size, 128), 1)
        common: dict[str, Any] = {"modulation": config.modulation, "batch_size": batch}
        coherence = mode.coherence
        if coherence is None:
            coherence = OFDM_COHERENCE if grid else SINGLE_CARRIER_COHERENCE

        def source() -> psk_source:
            return graph.watch(
                psk_source(users, order, config.symbols, config.seed, batch_size=batch)
            )

        self._errors = graph.watch(error_rate(users, order, **common))
        fading = fading_block(
            config,
            config.channel,
            coherence,
            mode.correlation,
            csi_error=mode.csi_error,
            batch_size=batch,
        )
        self.transmitter = graph.watch(
            precoder(
                users, config.antennas, order, ofdm=grid, **common, **config.precoder_keywords()
            )
        )
        dacs = DacOutput(graph, config, self.transmitter)
        self.meter = dacs.meter
        before = [fading]
        if grid and dacs.response is not None:
            before.append(FilteredCsi(size, grid, dacs.response, coherence, batch))
        graph.top.connect(source(), *map(graph.watch, before), self.transmitter)

        after: list[Any] = [
            mu_miso_channel(*size, config.snr_db, config.seed, ofdm=grid, batch_size=batch)
        ]
        if grid:
            after.append(ofdm_demodulator(grid, users, batch_size=batch))
        after.append(psk_detector(order, users, **common))
        graph.top.connect(dacs.output, *map(graph.watch, after), (self._errors, 1))
        # A second source gives the same symbols, and need not wait for a whole OFDM symbol.
        graph.top.connect(source(), (self._errors, 0))

    @property
    def vectors(self) -> int:
        symbols, grid = self._config.symbols, self._config.ofdm
        return math.ceil(symbols / grid.occupied) * grid.length if grid else symbols

    @property
    def progress(self) -> float:
        return self._errors.symbols / self._config.symbols

    @property
    def muted_symbols(self) -> int:
        return int(self.transmitter.muted_symbols)

    def stats(self) -> dict[str, Any]:
        return self._errors.stats()

    def error_table(self) -> str:
        return self._errors.table()
