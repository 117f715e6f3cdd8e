import json
import os
import pty
import subprocess
import termios

import numpy as np
import pytest
import sigmf
from gnuradio.onebitpsk import sweep

from flowgraphs import wait_until
from processes import COMMAND, background, execute, interrupt, link, onebitpsk, totals
from support import ROOT, levels_used, rayleigh

pytestmark = pytest.mark.slow

SMALL = "--users 4 --antennas 32 --method relax-descent"


def test_table_for_each_user_and_progress_on_a_terminal():
    terminal, screen = pty.openpty()
    termios.tcsetwinsize(screen, (24, 100))
    command = [*COMMAND, "link", "--users", "3", "--antennas", "17", "--symbols", "30000"]
    result = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=screen, text=True, timeout=60, check=True
    )
    assert "%|" in os.read(terminal, 4096).decode()
    rows = [line.split()[:2] for line in result.stdout.splitlines()[3:7]]
    assert rows == [["0", "30000"], ["1", "30000"], ["2", "30000"], ["all", "90000"]]


def test_the_rates_follow_from_the_counts_and_a_user_who_was_never_served_is_named():
    flags = "--users 3 --antennas 16 --order 4 --packets 3 --channels rayleigh:spread_db=40"
    flags += " --snr-db 10 --code 1/2 --seed 2"
    result, text = link(flags), onebitpsk("link", *flags.split()).stdout
    errors, symbols = sum(result["symbol_errors"]), sum(result["symbols_per_user"])
    assert result["ser"] == errors / symbols > 0
    assert totals(text) == (symbols, pytest.approx(errors / symbols, rel=1e-3))
    (user,) = result["unserved_users"]
    assert text.splitlines()[3 + user].split() == [str(user), "0", "0", "-", "-"]
    assert text.count("never served") == text.count(f"User {user} was never served.") == 1


def test_ray_traced_channels_give_the_reference_error_rate():
    path = ROOT / "examples/data/street_canyon.npy"
    result = link(f"--order 4 --snr-db 15 --symbols 40960 --channels {path}")
    assert (result["symbols"], len(result["ser_per_user"])) == (40960, 16)
    assert result["ser"] == pytest.approx(4.2e-3, rel=0.1)
    assert 0 < result["ber"] < result["ser"] < result["vectors_per_second"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("link --order 5", "order must be a power of two"),
        ("link --symbols 0", "symbols"),
        ("link --antennas 99999", "4096"),
        ("link --method iht-bf:passes=2", "not an option"),
        ("link --channels nowhere.npy", "does not exist"),
        ("link --max-delay 3", "no effect with --csi perfect"),
        ("link --sample-rate 5", "no effect without --record"),
        ("link --doppler-hz 3 --channels examples/data/street_canyon.npy", "--coherence steps"),
        ("link --users 128 --antennas 16 --channels examples/data/street_canyon.npy", "transposed"),
        ("sweep --methods exhaustive --out {out}", "cannot finish"),
        ("sweep --snr-db 5:0 --out {out}", "snr_db"),
        ("sweep --snr-db 0:20:2 --out {out}", "start:step:end"),
        ("grc nothing --compile {out}", "paper_link"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(flags, words, tmp_path):
    result = onebitpsk(*flags.format(out=tmp_path / "out").split(), status=2, cwd=ROOT)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert words in result.stderr
    assert not (tmp_path / "out").exists()


def test_failure_in_a_block_gives_one_line_and_status_1():
    """iht-bf is not used, as its error floor here is just at the level that may get a warning."""
    program = """
from gnuradio import onebitpsk
from gnuradio.onebitpsk.cli import main
onebitpsk.psk_detector._process = lambda *_: 1 / 0
raise SystemExit(main(["link", "--json", "--method", "relax-descent"]))"""
    result = execute(COMMAND[0], "-c", program, status=1)
    assert (result.stdout, result.stderr) == (
        "",
        "onebitpsk link: psk_detector failed: division by zero\n",
    )


@pytest.mark.parametrize(
    ("size", "impairments", "allowance"),
    [
        (SMALL, "", 2),
        ("--method relax-descent", "", 2),
        (SMALL, "--max-delay 500 --max-carrier-offset 1e-3", 3),
    ],
)
def test_closed_loop_stays_near_perfect_csi(size, impairments, allowance):
    perfect = link(f"{size} --snr-db 9.8 --symbols 30000 --correlation 1")
    sounded = link(f"{size} --snr-db {9.8 + allowance} --symbols 30000 --csi sounded {impairments}")
    assert (sounded["symbols"], sounded["missed_frames"]) == (30000, 0)
    assert 0 < sounded["ser"] < perfect["ser"] < 3e-3


@pytest.mark.parametrize("snr_db", [10, -7])
def test_closed_loop_is_repeatable_even_when_frames_are_missed(snr_db):
    flags = f"{SMALL} --csi sounded --snr-db {snr_db} --symbols 20001 "
    flags += "--payload-length 300 --correlation 0.99 --max-delay 140"
    first, second = link(flags), link(flags)
    assert first["symbol_errors"] == second["symbol_errors"]
    assert (first["symbols"], first["pilot_overhead"]) == (20001, 128 / 716)
    assert (first["missed_frames"] > 0) == (snr_db < 0)


def test_a_user_misses_no_more_frames_than_were_sent():
    result = link(f"{SMALL} --csi sounded --snr-db -30 --symbols 3e3")
    assert (result["symbols"], result["missed_frames"]) == (3000, 4 * 3)


def validated_recording(name):
    recording = sigmf.sigmffile.fromfile(str(name))
    recording.validate()
    levels = recording.read_samples()
    assert levels_used(levels) == {-1, 0, 1}
    return levels


@pytest.mark.parametrize(("csi", "vectors"), [("perfect", 3000), ("sounded", 3 * 2464)])
def test_recording_is_valid_sigmf_and_is_never_overwritten(tmp_path, csi, vectors):
    link(f"{SMALL} --symbols 3000 --csi {csi} --record {tmp_path / 'tx'}")
    levels = validated_recording(tmp_path / "tx")
    assert levels.shape == (vectors, 32)
    assert "exists" in onebitpsk("link", "--record", tmp_path / "tx", status=2).stderr
    assert np.array_equal(validated_recording(tmp_path / "tx"), levels)


@pytest.mark.parametrize("flags", ["--csi sounded --method relax-descent", "--method box-limit"])
def test_ctrl_c_ends_the_link_and_keeps_the_recording(tmp_path, flags):
    path = tmp_path / "tx.sigmf-data"
    with background(
        *COMMAND, "link", "--symbols", 10**9, "--record", path, *flags.split()
    ) as process:
        wait_until(lambda: path.exists() and path.stat().st_size > 50_000)
        assert interrupt(process).strip() == "onebitpsk link: interrupted."
        assert process.returncode == 130
    sigmf.sigmffile.fromfile(str(path)).validate()


@pytest.mark.parametrize(("name", "stem"), [("new/", "new/tx"), (".", "tx"), ("a.v1", "a.v1")])
def test_the_two_files_of_a_recording_share_their_name(tmp_path, name, stem):
    onebitpsk("link", "--users", "2.0", "--symbols", "1e1", "--record", name, cwd=tmp_path)
    files = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {f"{stem}.sigmf-data", f"{stem}.sigmf-meta"}


def test_a_warning_is_one_plain_line(tmp_path):
    np.save(tmp_path / "h.npy", np.eye(2, 8))
    flags = ["--users", 2, "--antennas", 8, "--symbols", 9, "--channels", "h.npy"]
    (line,) = onebitpsk("link", *flags, cwd=tmp_path).stderr.splitlines()
    assert line.startswith("onebitpsk link: warning: h.npy has no imaginary parts")


def test_qam_counts_agree_with_the_sweep_and_the_sounded_link_is_near():
    flags = "--users 4 --antennas 32 --modulation qam --order 16 --symbols 100000"
    counted = link(f"{flags} --snr-db 12")
    points = sweep(4, 32, 16, "relax-descent", [11.85, 12.15], modulation="qam", draws=1000).points
    assert counted["method"] == "relax-descent"
    assert points[0]["ser"] > counted["ser"] > points[1]["ser"]
    static = link(f"{flags} --snr-db 12 --correlation 1")
    assert link(f"{flags} --snr-db 14 --csi sounded")["ser"] < static["ser"]


def test_ofdm_counts_agree_with_the_sweep_and_are_recorded(tmp_path):
    flags = "--users 4 --antennas 32 --modulation qam --order 16 --ofdm 256,120,16 --taps 4"
    counted = link(f"{flags} --symbols 100001 --coherence 4 --snr-db 8")
    onebitpsk(
        "sweep",
        *flags.split(),
        "--draws",
        100,
        "--snr-db",
        "7.85,8.15",
        "--methods",
        "relax-descent",
        "--out",
        tmp_path,
    )
    worse, better = np.loadtxt(tmp_path / "results.csv", delimiter=",", skiprows=1, usecols=2)
    assert counted["symbols"] == 100_001
    assert worse > counted["ser"] > better
    evm, antennas, users = np.loadtxt(
        tmp_path / "summary.csv", delimiter=",", skiprows=1, usecols=(5, 6, 7)
    )
    assert 0.02 < evm < 0.2
    assert -17 < users < -12 < antennas < -5
    assert (tmp_path / "spectrum.png").exists()

    link(f"{flags} --symbols 130 --record {tmp_path}/tx")
    x = np.fromfile(tmp_path / "tx.sigmf-data", np.complex64).reshape(2, 272, 32)
    assert np.array_equal(x[:, :16], x[:, 256:])


def test_sounding_a_file_takes_its_subcarriers_and_says_when_it_cannot_work(tmp_path):
    response = np.fft.fft(rayleigh(0, 2, 3, 2, 32), 64, axis=1)
    np.save(tmp_path / "h.npy", response[:, np.r_[-26:0, 1:27]])
    np.save(
        tmp_path / "shifted.npy",
        np.fft.fftshift(response * (abs(np.arange(64) - 32) > 5)[:, None, None], 1),
    )
    flags = "--users 2 --antennas 32 --modulation qam --order 16 --ofdm 64,52,16 --snr-db 25"
    flags += f" --symbols 9000 --axes realization,subcarrier,user,antenna --channels {tmp_path}"
    stale = onebitpsk("link", *f"{flags}/h.npy --csi sounded".split()).stderr
    assert "--correlation 1 holds" in stale
    assert link(f"{flags}/h.npy --csi sounded --correlation 1")["ser"] < 1e-3
    short = onebitpsk("link", *f"{flags}/h.npy --csi sounded --ofdm 64,52,1".split(), status=2)
    assert "no more than the prefix" in short.stderr
    assert "--subcarriers centred" in onebitpsk("link", *f"{flags}/shifted.npy".split()).stderr


def test_packets_run_the_stations_and_the_goodput_is_that_of_the_code():
    flags = "--users 2 --antennas 16 --order 4 --packets 6 --code 3/4 --sample-rate 2e5"
    result = link(f"{flags} --doppler-hz 2 --max-delay 50 --max-carrier-offset 0.02")
    assert (result["packets"], result["packet_loss"], result["csi"]) == ([6, 6], 0, "sounded")
    bits = (2 * 2048 - 184) * 3 / 4 - 64  # less the PHY header, and the block's offsets
    assert result["goodput"] == pytest.approx(bits / result["frame_length"] * 2e5, rel=0.04)
    assert link(f"{flags} --snr-db -30")["packet_loss"] == 1
    assert "--csi perfect" in onebitpsk("link", *flags.split(), "--csi", "perfect", status=2).stderr


def test_the_stations_take_orders_a_scheduler_and_retries():
    flags = "--users 3 --antennas 2 --order 4 --modulation qam --packets 2 --snr-db 30"
    result = link(f"{flags} --station-order 4,auto,16 --retries 5")
    assert result["packet_loss"] == 0
    assert result["order_per_user"][::2] == [4, 16]
    assert link(f"{flags} --scheduler all --retries 0")["packet_loss"] > 0.5
    assert "4,64,16" in onebitpsk("link", "--station-order", "best", status=2).stderr


def test_a_sounded_file_may_have_early_paths_and_a_long_spread_gets_a_prefix(tmp_path):
    def flags(delays):
        turns = np.exp(-2j * np.pi * np.outer(np.r_[-14:0, 1:15], delays) / 64)
        np.save(tmp_path / "h.npy", np.tensordot(turns, rayleigh(0, 2, 1, 8), 1))
        return (
            f"--users 1 --antennas 8 --order 4 --symbols 2000 --csi sounded --correlation 1 "
            f"--channels {tmp_path}/h.npy --axes subcarrier,user,antenna"
        )

    assert link(f"{flags([-3.7, -1.8])} --ofdm 64,28,8")["ser"] == 0
    spread = flags([-2, 9])
    advice = onebitpsk("link", *spread.split(), "--ofdm", "64,28,4", status=2).stderr
    assert link(f"{spread} {advice[advice.index('--ofdm') :]}")["ser"] == 0


def test_a_sounded_3gpp_cell_is_near_the_one_with_perfect_csi():
    flags = (
        f"--users 4 --antennas 32 --channels {ROOT}/examples/data/umi_32x4.npy --normalize user "
        "--axes realization,subcarrier,user,antenna,iq --ofdm 256,120,16 --modulation qam "
        "--order 16 --symbols 30000"
    )
    sounded = link(f"{flags} --snr-db 10 --csi sounded --correlation 1")
    assert sounded["ser"] < link(f"{flags} --snr-db 9 --coherence 999")["ser"]


def test_link_suspects_the_axes_and_the_advice_of_inspect_cures_it(tmp_path):
    rng = np.random.default_rng(0)
    by_antenna = np.exp(1j * np.pi * rng.uniform(-1, 1, (5, 1)) * np.arange(32))
    by_tone = np.exp(-2j * np.pi * rng.uniform(0, 0.02, (5, 1)) * np.arange(65))
    np.save(path := tmp_path / "h.npy", by_tone.T @ (rayleigh(0, 5, 1) * by_antenna))

    wrong = f"--users 32 --antennas 65 --channels {path} --axes antenna,user --method qzf"
    assert "Suspect the axes" in onebitpsk("link", *wrong.split(), "--symbols", 100).stderr
    advised = onebitpsk("inspect", path).stdout.split("For link or sweep: ")[1]
    result = onebitpsk("link", *advised.split(), "--symbols", 100)
    assert "Suspect" not in result.stderr
    assert totals(result.stdout)[1] < 0.01


@pytest.mark.parametrize("mode", ["--symbols 600", "--csi sounded --symbols 3000", "--packets 1"])
def test_a_link_stays_on_the_chosen_realisation(mode, tmp_path):
    """User 1 can be reached only in realisation 2."""
    channels = rayleigh(0, 4, 2, 16)
    channels[[0, 1, 3], 1] *= 1e-4
    np.save(tmp_path / "h.npy", channels)
    flags = f"--users 2 --antennas 16 --order 4 --snr-db 25 --channels {tmp_path}/h.npy {mode}"
    result = onebitpsk("link", *flags.split(), "--realization", 2, "--json")
    assert (json.loads(result.stdout)["ser"], result.stderr) == (0, "")


def test_a_realisation_that_the_file_lacks_is_refused(tmp_path):
    np.save(tmp_path / "h.npy", rayleigh(0, 4, 2, 16))
    flags = f"--users 2 --antennas 16 --channels {tmp_path}/h.npy --realization 4"
    assert "realisations 0 to 3, but no 4" in onebitpsk("link", *flags.split(), status=2).stderr
