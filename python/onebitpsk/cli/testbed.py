"""What the examples for a testbed share. Users' copies of them call this, so its names stay."""

import threading
from typing import Any

RATE_TOLERANCE = 5e-5  # 50 ppm
START_SECONDS = 3
MCS_SECONDS = 2  # between two looks at the users' MCSs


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
    """Return one line with a user_station's counts, and its last MCS, SNR and SINR."""
    status = station.status()
    return (
        f"User {status['user']}: {station.found_frames} frames found, "
        f"{station.received_packets} packets received, {station.lost_packets} lost. "
        f"The last SNR was {status['snr_db']:.1f} dB and the SINR {status['sinr_db']:.1f} dB; "
        f"{_mcs(status)}."
    )


def _mcs(status: dict[str, Any]) -> str:
    if not (status.get("served") and status["code"]):
        return "not served"
    return f"order {status['order']}, code {status['code']}"


def show_mcs(base: Any) -> None:
    """Print each user's MCS at a base_station whenever it has changed, until the program ends."""

    def watch() -> None:
        shown = ""
        main_thread = threading.main_thread()
        while main_thread.is_alive():
            users = range(len(base.queued_packets))
            line = "; ".join(f"user {user}: {_mcs(base.status(user))}" for user in users)
            if line != shown:
                print(line, flush=True)
                shown = line
            main_thread.join(MCS_SECONDS)

    threading.Thread(target=watch, name="show_mcs").start()
