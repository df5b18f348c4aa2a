import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stopwise.core import text
from stopwise.core.intervals import log_t_over_z, t_quantile
from stopwise.core.moments import Accumulator
from stopwise.core.search import first_true


@pytest.mark.parametrize("confidence", [0.01, 0.5, 0.95, 0.9999])
@pytest.mark.parametrize("dof", [1, 2, 30, 399, 400, 1300, 20_000])
def test_t_quantile_inverts_the_distribution_function(confidence, dof):
    with mp.workdps(40):
        t = mp.mpf(float(t_quantile(confidence, dof)))
        outside = mp.betainc(dof / 2, 0.5, 0, dof / (dof + t * t), regularized=True)
    assert float(outside) == pytest.approx(1 - confidence, rel=1e-12)


def test_neighbouring_quantiles_differ_at_a_billion():
    step = log_t_over_z(0.95, 10**9) - log_t_over_z(0.95, 10**9 + 1)
    assert step == pytest.approx((1.959964**2 + 1) / 4 / 1e18, rel=1e-5, abs=0)


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1e9, 1), (0, 1e-100), (0, 1e100)])
@pytest.mark.parametrize("blocks", [1, 3])
def test_moments_match_scipy(shift, scale, blocks):
    values = shift + scale * np.random.default_rng(1).exponential(size=(2, 150_000))
    plain = (values - shift) / scale  # exact, so that the input's own rounding is not counted
    accumulator = Accumulator(powers=(1.5,))
    for block in np.hsplit(values.copy(), blocks):
        accumulator.add(block, whole=blocks == 1)
    moments = accumulator.moments()
    z = stats.zscore(plain, axis=1)
    assert moments.variance == pytest.approx(scale**2 * plain.var(axis=1, ddof=1), rel=1e-10, abs=0)
    expected = [(np.abs(z) ** 3).mean(1), (z**3).mean(1), (z**4).mean(1)]
    assert pytest.approx(np.array(expected), rel=1e-8) == moments.shape[:, :3].T
    # Later blocks are standardised by the data so far, which is off by about 1/√n.
    assert moments.shape[:, 3] == pytest.approx(
        (np.abs(z * z - 1) ** 1.5).mean(1), rel=1e-9 if blocks == 1 else 0.03
    )


def test_a_whole_sample_gives_the_same_moments_with_less_work():
    values = np.random.default_rng(1).exponential(size=(5, 300))
    shapes = []
    for whole in (False, True):
        accumulator = Accumulator(powers=())
        accumulator.add(values.copy(), whole=whole)
        shapes.append(accumulator.moments().shape)
    assert shapes[1] == pytest.approx(shapes[0], rel=1e-12)


@given(st.floats(-1e100, 1e100), st.integers(2, 3000))
def test_equal_values_have_exactly_no_variance(value, size):
    accumulator = Accumulator(powers=())
    accumulator.add(np.full((2, size), value))
    assert not accumulator.moments().squares.any()


@given(st.integers(0, 10**15))
def test_first_true(answer):
    assert first_true(lambda n: n >= answer, 0, 10**15) == answer


def test_numbers_keep_the_digits_that_matter():
    assert text.percent(0.9999941) == "99.99941%"
    assert text.to_precision(1e9 + 0.123456, 0.05) == "1,000,000,000.1235"
    assert text.inert("=1+1") == "'=1+1"
