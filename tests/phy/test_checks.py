import pytest
from gnuradio.onebitpsk.phy import checks


@pytest.mark.parametrize(
    ("value", "allowed"),
    [(0, "of at least 1"), (2**63, f"from 1 to {2**63 - 1}"), (1e30, f"from 1 to {2**63 - 1}")],
)
def test_a_refused_integer_is_told_the_limit_that_it_broke(value, allowed):
    with pytest.raises(ValueError, match=f"count must be an integer {allowed}, got"):
        checks.integer("count", value, 1)
