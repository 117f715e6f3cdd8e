"""Compiles every example with grcc, and runs those that need no radio."""

import re
import socket
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import yaml

from benchmarks import tunnel
from flowgraphs import wait_until
from processes import (
    background,
    compile_flowgraphs,
    execute,
    free_address,
    interrupt,
    onebitpsk,
    running,
    totals,
)
from support import ROOT

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
DATAGRAM = bytes(range(256)) * 5


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    compile_flowgraphs(EXAMPLES.glob("*.grc"), folder)
    return lambda name: folder / f"{name}.py"


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.grc")))
def test_example_compiles(program, name):
    text = program(name).read_text()
    compile(text, name, "exec")
    assert "onebitpsk." in text


@pytest.mark.parametrize(
    ("name", "symbols", "low", "high"),
    [
        ("paper_link", 1_600_000, 1.5e-3, 2.4e-3),
        ("four_users", 400_000, 3e-4, 3e-3),
        ("replay_link", 1_600_000, 0, 1e-4),
        ("closed_loop", 409_600, 0, 1e-4),
        ("ofdm_link", 960_000, 1e-4, 8e-4),
    ],
)
def test_headless_example_runs(program, name, symbols, low, high):
    count, ser = totals(execute(sys.executable, program(name), cwd=EXAMPLES).stdout)
    assert count == symbols
    assert low <= ser < high


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("paper_link", "--symbols 0"),
        ("four_users", "--symbols 0"),
        ("replay_link", "--symbols 0"),
        ("closed_loop", "--frames 99999"),
        ("live", ""),
        ("live_qam", ""),
        ("live_ofdm", ""),
        ("live_loop", ""),
    ],
)
def test_ctrl_c_ends_the_example(program, name, flags):
    with background(sys.executable, program(name), *flags.split(), cwd=EXAMPLES) as process:
        wait_until(lambda: running(process))
        time.sleep(0.7)
        assert "Traceback" not in interrupt(process)
        assert process.returncode == 0


def test_the_code_gains_over_the_uncoded_user(program):
    output = execute(sys.executable, program("coded_link")).stdout
    uncoded, coded = map(float, re.findall(r"code: +(\S+)", output))
    assert "203600 bits" in output
    assert uncoded > 0.03
    assert coded < 3e-4


@contextmanager
def udp_through(user):
    """The ports' flags for a base station and for its users, and a function that sends a datagram
    to this user until it arrives."""
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        own.settimeout(0.3)
        first = 20_000 + own.getsockname()[1] % 3000 * 4  # below those that the system hands out

        def arrives(datagram=DATAGRAM):
            own.sendto(datagram, ("127.0.0.1", first + user))
            with suppress(TimeoutError):
                while own.recv(2000) != datagram:  # an earlier one may have been sent twice
                    pass
                return True

        yield ["--udp-port", first], ["--udp-port", own.getsockname()[1] - user], arrives


def sinr_db(summary):
    return float(re.search(r"SINR (\S+) dB", summary)[1])


@pytest.mark.parametrize(
    ("kind", "flags", "clocks"),
    [("usrp_", [], ["internal 0"]), ("usrp_ofdm_", ["--boards", 2], ["external 0", "external 1"])],
)
def test_usrp_pair_works_through_a_stand_in_for_the_radios(program, kind, flags, clocks):
    air, uplink = free_address(), ["--uplink", free_address()]
    sender, receiver = (
        [sys.executable, Path(__file__).with_name("radio_stand_in.py"), program(kind + end), air]
        for end in ("transmitter", "receiver")
    )
    with ExitStack() as stack:
        into, out_of, arrives = stack.enter_context(udp_through(1))
        base = stack.enter_context(background(*sender, *uplink, *flags, *into))
        user_flags = [*uplink, *out_of, "--samp-rate", 999_024, "--user"]
        users = [stack.enter_context(background(*receiver, *user_flags, k)) for k in (0, 1)]
        wait_until(lambda: all(map(running, [base, *users])))
        wait_until(arrives)
        assert "frames found, 0 packets received" in interrupt(users[0])
        # Beside another user, four one-bit antennas give an SINR that varies from 5 to 30 dB with
        # the phases of each frame's CSI. So it is read once the base station has dropped user 0,
        # which takes 16 frames. Each round trip takes at least one.
        for index in range(18):
            wait_until(lambda index=index: arrives(bytes([index])))
        summary = interrupt(users[1])
        log = interrupt(base)
    assert sinr_db(summary) > 10
    assert re.findall(r"clock (.*)", log) == clocks
    assert "999024.0 samples a second" in log
    assert "both ends" in execute(*receiver, "--user", 0, status=1).stderr


def test_live_controls_change_the_error_rate(program):
    script = """
import time, live
from PyQt5 import Qt
app = Qt.QApplication([])
top = live.live()
live.snippets_main_after_init(top)
top.start()
top.show()

def after(count):
    goal = top.errors.symbols + count
    while top.errors.symbols < goal:
        app.processEvents()
        time.sleep(0.01)

for method, snr_db in [("qzf", 25), ("iht-bf", 14), ("relax-descent", 14)]:
    top.set_method(method)
    top.set_snr_db(snr_db)
    after(4096)
    top.errors.reset()
    after(4096)
    print("SER", top.errors.ser)
top.stop()
top.wait()"""
    output = execute(sys.executable, "-c", script, cwd=program("live").parent).stdout
    qzf, iht_bf, relax_descent = map(float, re.findall(r"SER (\S+)", output))
    assert qzf > 0.03 > iht_bf > 1e-3 > relax_descent


def wait_for_good_frames(log):
    """Wait for three new frames in a row with an SINR above 15 dB.

    Any one frame may be bad: while the host stalls a user, ZeroMQ drops samples and the CSI ages.
    """

    def sinrs_db():
        return [float(line) for line in log.read_text().split()]

    earlier = len(sinrs_db())
    wait_until(lambda: sum(value > 15 for value in sinrs_db()[earlier:][-3:]) == 3)


@pytest.mark.parametrize(("kind", "rate"), [("", 20_000), ("ofdm_", 60_000)])
def test_base_station_outlives_a_user_and_serves_a_late_one(program, tmp_path, kind, rate):
    addresses = ["--air", free_address(), "--uplink", free_address()]
    base_program, user_program = program(f"{kind}base_station"), program(f"{kind}user_station")
    with ExitStack() as stack:

        def start(*words):
            process = stack.enter_context(background(sys.executable, *words, *addresses))
            wait_until(lambda: running(process))
            return process

        def start_logged(user, *flags):
            log = tmp_path / str(user)
            log.touch()
            logger = Path(__file__).with_name("sinr_logger.py")
            return start(logger, user_program, log, "--user", user, *flags), log

        into, out_of, arrives = stack.enter_context(udp_through(3))
        base = start(
            base_program,
            "--snr-db",
            25,
            "--rate",
            rate,
            "--correlation",
            0.9999,
            *into,
            "--queue-size",
            8,
        )
        doomed = start(user_program, "--user", 0)
        steady = start_logged(1)
        time.sleep(1)
        doomed.kill()
        late = start_logged(3, *out_of)
        wait_until(arrives)
        for user, log in steady, late:
            wait_for_good_frames(log)
            assert "frames found" in interrupt(user)
        orphan = start(user_program, "--user", 2)
        time.sleep(1)
        log = interrupt(base)
        assert "Traceback" not in log
        assert re.search(r"user 1: order \d+, code", log)
        assert "frames found" in interrupt(orphan)


def test_ping_and_tcp_pass_through_the_tunnel(program):
    if reason := tunnel.why_impossible():
        pytest.skip(reason)
    found = tunnel.run_tunnel(program("ip_tunnel"), seconds=2)
    assert len(found["idle_ms"]) == found["pings"]
    assert found["is_intact"]
    assert re.search(r"\d+ packets received, 0 lost", found["log"])


def test_files_arrive_byte_for_byte_whatever_their_lengths(tmp_path):
    rng = np.random.default_rng(0)
    contents = [b"", b"\0", rng.bytes(500), rng.bytes(20_011)]
    for index, content in enumerate(contents):
        (tmp_path / str(index)).write_bytes(content)
    command = [sys.executable, EXAMPLES / "file_transfer.py", *range(4)]
    execute(*command, cwd=tmp_path)
    assert [(tmp_path / f"received/user{k}_{k}").read_bytes() for k in range(4)] == contents
    assert "3 was damaged" in execute(*command, "--snr-db", -20, cwd=tmp_path, status=1).stdout

    (tmp_path / "3").write_bytes(bytes(10**7))
    with background(*command, cwd=tmp_path) as process:
        wait_until(lambda: running(process))
        time.sleep(0.3)
        (line,) = interrupt(process).splitlines()
        assert re.search(r"stopped with packets left unsent: .*\d+ for user 3\.$", line)


def test_copying_the_examples_keeps_an_edited_one(tmp_path):
    (tmp_path / "live.grc").write_text("mine")
    assert str(tmp_path / "paper_link.grc") in onebitpsk("examples", "--copy", tmp_path).stdout
    assert (tmp_path / "data/street_canyon.npy").exists()
    assert (tmp_path / "live.grc").read_text() == "mine"


def edited(tmp_path, name, block, **parameters):
    graph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
    next(b for b in graph["blocks"] if b["name"] == block)["parameters"].update(parameters)
    (tmp_path / "edited.grc").write_text(yaml.safe_dump(graph))
    return tmp_path / "edited.grc"


def test_file_name_stays_text_in_the_generated_program(tmp_path):
    path = tmp_path / "it's \"a\" ${x} \\n'); 1/0 #.npy".replace("/", "%")
    path.write_bytes((EXAMPLES / "data/street_canyon.npy").read_bytes())
    onebitpsk(
        "grc", edited(tmp_path, "replay_link", "fading", path=str(path)), "--compile", tmp_path
    )
    assert (
        totals(execute(sys.executable, tmp_path / "replay_link.py", "--symbols", 10).stdout)[0]
        == 160
    )


def test_asserts_stop_a_bad_flowgraph(tmp_path):
    graph = edited(tmp_path, "paper_link", "precoder", order="6")
    assert "order in" in onebitpsk("grc", graph, "--compile", tmp_path, status=1).stdout
