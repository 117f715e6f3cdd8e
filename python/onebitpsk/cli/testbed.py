"""What the examples for a testbed share. Users' copies of them call this, so its names stay."""

from typing import Any

RATE_TOLERANCE = 5e-5  # 50 ppm
START_SECONDS = 3


def start_together(radio: Any, uhd: Any, clock_source: str, frequency: float, count: int) -> None:
    """Give all boards one clock and one time, and their `count` channels one first sample."""
    boards = radio.get_num_mboards()
    source = clock_source or ("external" if boards > 1 else "internal")
    if source == "internal" and boards > 1:
        raise SystemExit("Several radios need one clock and PPS: --clock-source external")
    for board in range(boards):
        radio.set_clock_source(source, board)
        if source != "internal":
            radio.set_time_source(source, board)
    if source == "internal":
        radio.set_time_now(uhd.time_spec(0))
    else:
        radio.set_time_unknown_pps(uhd.time_spec(0))
    for channel in range(count):
        radio.set_center_freq(frequency, channel)  # anew, on the chosen reference
    radio.set_start_time(uhd.time_spec(START_SECONDS))
    rate = radio.get_samp_rate()
    print(f"Sending {rate:.1f} samples a second; give the receivers this --samp-rate.")


def check_rate(radio: Any, wanted: float) -> None:
    """End the program if the radio has rounded its sample rate by more than a receiver follows."""
    rate = radio.get_samp_rate()
    if abs(rate / wanted - 1) > RATE_TOLERANCE:
        raise SystemExit(
            f"This radio gives {rate:.1f} samples a second; choose a --samp-rate that both ends "
            "can make."
        )


def summary(station: Any) -> str:
    """Return one line with a user_station's counts and its last SNR and SINR."""
    status = station.status()
    return (
        f"User {status['user']}: {station.found_frames} frames found, "
        f"{station.received_packets} packets received, {station.lost_packets} lost. "
        f"The last SNR was {status['snr_db']:.1f} dB and the SINR {status['sinr_db']:.1f} dB."
    )
