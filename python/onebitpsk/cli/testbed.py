"""What the examples for a testbed share. Users' copies of them call this, so its names stay."""

from typing import Any

RATE_TOLERANCE = 5e-5
START_SECONDS = 3


def start_together(radio: Any, uhd: Any, clock_source: str, frequency: float, count: int) -> None:
    """Gives all boards one clock and one time, and their `count` channels one first sample."""
    boards = radio.get_num_mboards()
    source = clock_source or ("external" if boards > 1 else "internal")
    if source == "internal" and boards > 1:
        raise SystemExit("Several radios need one clock and PPS: --clock-source external")
    for board in range(boards):
        radio.set_clock_source(source, board)
        if source != "internal":
            radio.set_time_source(source, board)
    (radio.set_time_now if source == "internal" else radio.set_time_unknown_pps)(uhd.time_spec(0))
    for channel in range(count):
        radio.set_center_freq(frequency, channel)  # anew, on the chosen reference
    radio.set_start_time(uhd.time_spec(START_SECONDS))
    rate = radio.get_samp_rate()
    print(f"Sending {rate:.1f} samples a second; give the receivers this --samp-rate.")


def check_rate(radio: Any, wanted: float) -> None:
    if abs((rate := radio.get_samp_rate()) / wanted - 1) > RATE_TOLERANCE:
        raise SystemExit(
            f"This radio gives {rate:.1f} samples a second; choose a --samp-rate that both ends "
            "can make."
        )


def summary(station: Any) -> str:
    """Of a user_station."""
    return (
        "User {user}: {0.found_frames} frames found, {0.received_packets} packets received, "
        "{0.lost_packets} lost. At last the SNR was {snr_db:.1f} dB and the SINR {sinr_db:.1f} dB."
    ).format(station, **station.status())
