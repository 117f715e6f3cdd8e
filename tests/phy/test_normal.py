import numpy as np
import pytest
from gnuradio.onebitpsk.phy.draws import complex_normal
from gnuradio.onebitpsk.phy.normal import has_equal_kernel


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.Philox])
def test_draws_are_numpys_own_however_they_are_cut(kind):
    rng, stock = np.random.Generator(kind(5)), np.random.Generator(kind(5))
    sizes = [3, 5000, 1, 2048, 2047, 2_000_001, 7]
    drawn = np.concatenate([complex_normal(rng, (size,)) for size in sizes])
    expected = stock.standard_normal(2 * sum(sizes), np.float32) * np.float32(0.5**0.5)
    assert np.array_equal(drawn.view(np.float32), expected)
    assert rng.integers(2**30, dtype=np.uint32) == stock.integers(2**30, dtype=np.uint32)


@pytest.mark.skipif(np.__version__.startswith("1.21."), reason="NumPy 1.21 draws other tails")
def test_the_kernel_is_used():
    assert has_equal_kernel()
