import pytest
from scipy import stats

import stopwise as sw

MEAN, PROPORTION = sw.Sequential(half_width=0.5), sw.Proportion(half_width=0.1)
CASES = [
    (MEAN, stats.norm(1, 2), sw.Normal(1, 2)),
    (MEAN, stats.Normal(), sw.Normal()),
    (PROPORTION, stats.bernoulli(0.3), sw.Bernoulli(0.3)),
    (PROPORTION, stats.binom(1, 0.3), sw.Bernoulli(0.3)),
]
if hasattr(stats, "Binomial"):
    CASES.append((PROPORTION, stats.Binomial(n=1, p=0.3), sw.Bernoulli(0.3)))


@pytest.mark.parametrize(("rule", "distribution", "same"), CASES)
def test_scipys_normal_and_bernoulli_are_exact(rule, distribution, same):
    expected = pytest.approx(sw.coverage(rule, same).coverage, abs=1e-13)
    assert sw.coverage(rule, distribution).coverage == expected
    curve = sw.curve(rule, distribution, confidence=[0.95])
    assert (curve.method[0], curve.coverage[0]) == ("exact", expected)


def test_other_distributions_are_not():
    with pytest.raises(sw.NoExactMethodError):
        sw.coverage(MEAN, stats.expon())
