"""The simulator."""

import itertools
from collections.abc import Iterator

import numpy as np
from timing import RULE, Figure, normal_variate, peak_megabytes, per_value, seconds

import stopwise as sw


def _auto() -> Iterator[Figure]:
    """Exponential variates cost less than half as much as normal ones, which makes them the harder case."""
    for data, ideal in itertools.product((sw.Normal(1, 1), sw.Exponential()), (100, 1000)):
        for target in ("half_width", "relative"):
            rule = sw.Auto(**{target: 1.959964 / ideal**0.5})
            values = 100_000 * sw.simulate(rule, data, rng=1).expected_samples
            taken = seconds(lambda rule=rule, data=data: sw.simulate(rule, data, rng=1), 3)
            name = f"Auto / drawing its variates: {data.name}, {target}, n* = {ideal}"
            yield Figure(name, taken / (values * per_value(data.sample)), at_most=3)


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
    yield from _auto()
    targets, usual = np.geomspace(0.1, 2, 40), RULE.replace(confidence=0.95)
    for data in (sw.Lognormal(), sw.Exponential()):

        def curve(data: sw.Data = data) -> sw.Curve:
            return sw.curve(usual, data, half_width=targets, simulate=100_000, rng=1)

        drawing = 100_000 * curve().expected_samples.max() * per_value(data.sample)
        name = f"curve of 40 targets / its longest's variates, {data.name}"
        yield Figure(name, seconds(curve, 3) / drawing, at_most=3)
    data = sw.Exponential()
    one_pass = 190_000 * 300 * per_value(data.sample)  # the default margin's paths, as far as n* = 300
    taken = seconds(lambda: sw.design(half_width=0.1, data=data, rng=1), 2)
    yield Figure("design on data / the variates of one pass", taken / one_pass, at_most=25)
    yield Figure(
        "design on data, peak MB", peak_megabytes("sw.design(half_width=0.1, skewness=4, rng=1)"), at_most=300
    )
