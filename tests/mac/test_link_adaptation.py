import numpy as np
import pytest
from gnuradio.onebitpsk.framing.payload.code_rates import CODE_RATES, CODE_RATES_BY_NAME
from gnuradio.onebitpsk.mac.link_adaptation import LinkAdaptation, required_sinr_db
from gnuradio.onebitpsk.phy.alphabets import make_modulation

from support import messages, rayleigh

QAM16 = make_modulation(16, "qam")


def choices(outcomes, adaptation=None):
    """The code rate after each payload. An outcome is an SINR and the rates that would fail."""
    adaptation, names = adaptation or LinkAdaptation(QAM16, 6000), []
    for sinr_db, failing in outcomes:
        used = adaptation.select().code_rate
        adaptation.update(sinr_db, used, used.name not in failing)
        names.append(adaptation.select().code_rate.name)
    return names


def test_the_table_is_in_order_and_fits_the_header():
    assert [rate.rate for rate in CODE_RATES] == sorted({rate.rate for rate in CODE_RATES})
    limits = [rate.max_raw_ber for rate in CODE_RATES[1:]]
    assert limits == sorted(limits, reverse=True)
    indices = [rate.header_index for rate in CODE_RATES]
    assert len(set(indices) & set(range(8))) == len(indices)
    for rate in CODE_RATES[:-1]:
        assert rate.rate == pytest.approx(np.divide(*map(int, rate.name.split("/"))))


@pytest.mark.parametrize("name", ["2/3", "3/4", "5/6"])
@pytest.mark.parametrize(("kind", "order"), [("psk", 2), ("psk", 8), ("qam", 4), ("qam", 64)])
def test_a_threshold_is_the_sinr_of_its_raw_bit_error_rate(kind, order, name):
    modulation, code_rate = make_modulation(order, kind), CODE_RATES_BY_NAME[name]
    sent = messages(0, order, 200_000)
    noise = rayleigh(0, len(sent)) * 10 ** (-required_sinr_db(modulation, code_rate) / 20)
    detected = modulation.detect(modulation.points[sent] + noise)
    ber = modulation.bit_distance[sent, detected].mean() / modulation.bits
    assert ber == pytest.approx(code_rate.max_raw_ber, rel=0.08)


def test_it_starts_at_the_lowest_rate():
    assert LinkAdaptation(QAM16, 6000).select().code_rate.name == "1/2"


@pytest.mark.parametrize(
    ("sinr_db", "name"), [(-5, "1/2"), (12.5, "2/3"), (13.5, "3/4"), (17, "5/6"), (25, "none")]
)
def test_a_steady_sinr_gives_one_rate_from_the_first_report_on(sinr_db, name):
    scatter = 0.15 * np.random.default_rng(0).uniform(-1, 1, 200)
    assert set(choices((sinr_db + error, ()) for error in scatter)) == {name}


def test_a_step_is_followed_in_one_report_either_way():
    outcomes = [(25, ())] * 5 + [(12.5, ("3/4", "5/6", "none"))] * 5 + [(25, ())] * 5
    assert choices(outcomes) == ["none"] * 5 + ["2/3"] * 5 + ["none"] * 5


def test_failures_at_a_good_sinr_lower_the_rate_and_it_is_tried_again_later():
    adaptation = LinkAdaptation(QAM16, 6000)
    during = choices([(17, ("3/4", "5/6"))] * 300, adaptation)
    assert during.count("2/3") > 0.95 * len(during)
    assert "1/2" not in during
    assert set(choices([(17, ())] * 400, adaptation)[-100:]) == {"5/6"}


def test_a_payload_that_came_whole_outweighs_its_low_sinr():
    assert choices([(17, ())] * 3 + [(5, ())])[-1] == "5/6"


def test_a_lost_header_counts_by_its_sinr_alone():
    adaptation = LinkAdaptation(QAM16, 6000)
    for sinr_db, name in (17, "5/6"), (2, "1/2"), (17, "5/6"):
        adaptation.update(sinr_db, None, crc_ok=False)
        assert adaptation.select().code_rate.name == name
