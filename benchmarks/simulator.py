"""The simulator."""

from collections.abc import Iterator

from timing import RULE, Figure, normal_variate, seconds

import stopwise as sw


def measure() -> Iterator[Figure]:
    replications = 1 << 20
    values = replications * sw.coverage(RULE).expected_samples
    one, two = (
        seconds(lambda n=n: sw.simulate(RULE, replications=replications, rng=1, workers=n), 7) for n in (1, 2)
    )
    yield Figure("simulate / drawing its variates", one / (values * normal_variate()), at_most=2)
    yield Figure("throughput of two workers / one", one / two, at_least=1.6)
    long = RULE.replace(half_width=0.01)
    taken = seconds(lambda: sw.simulate(long, replications=1000, rng=1), 3)
    values = 1000 * sw.coverage(long).expected_samples
    yield Figure("simulate / drawing its variates, long runs", taken / (values * normal_variate()), at_most=2)
