"""The words in a plot: what a legend calls a curve, and what an axis calls a column."""

from collections.abc import Sequence
from typing import NamedTuple

UNQUANTISED = "unquantised"
AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "ser": "Symbol error rate",
    "ber": "Bit error rate",
    "bits_per_symbol": "Bits a symbol, for each user",
    "needed_snr_db": "SNR for an SER of $10^{-3}$ (dB)",
    "infeasible_share": "Share of infeasible vectors",
    "branches_on_share": "Share of the DACs that are on",
    "seconds_per_vector": "Time per vector (s)",
    "noiseless_ser": "SER without noise",
    "mean_power_db": "Mean power (dB)",
    "timed_out_vectors": "Vectors at the time limit",
    "evm": "EVM",
    "antenna_leakage_db": "Out of band at the antennas (dB)",
    "user_leakage_db": "Out of band at the users (dB)",
    "aclr_db": "ACLR (dB)",
    "papr_db": "PAPR (dB)",
    "num_users": "Users",
    "num_antennas": "Antennas",
    "order": "Constellation points",
    "csi_error": "Share of the CSI that is error",
    "channels": "Channel",
    "k_db": "Rician K factor (dB)",
    "rho": "Antenna correlation",
    "spread_db": "Spread of the path losses (dB)",
    "dac": "DAC",
    "iterations": "Iterations",
}


class MethodInLegend(NamedTuple):
    label: str
    has_own_label: bool  # whether the user chose it
    dac: str | None  # its name, or UNQUANTISED; None if it is not known
    value: str = ""  # the words for a varied setting, which follow the label


def legend_texts(methods: Sequence[MethodInLegend]) -> list[str]:
    """Return what a legend calls the methods. It names their DACs if those differ.

    Dashes already set an unquantised reference apart, so that alone leaves a user's labels be.
    """
    dacs = {method.dac for method in methods}
    texts = []
    for label, has_own_label, dac, value in methods:
        compared = dacs - {UNQUANTISED} if has_own_label else dacs
        text = (label if has_own_label else label.replace(":", ", ")) + value
        names_dac = len(compared) > 1 and dac is not None and dac not in text
        texts.append(f"{text} ({dac})" if names_dac else text)
    return texts
