"""The exact results of decisions. The comparison with sequential-analysis needs the `benchmark` extra."""

import math
from collections.abc import Iterator

import numpy as np
from sequential_analysis.design import operating_characteristic
from sequential_analysis.procedures import Bernoulli, PlanTest
from timing import Figure, cold, cold_call, seconds

import stopwise as sw


def _threshold() -> Iterator[Figure]:
    rule, data = sw.Threshold(below=0, half_width=1, discount=5, skew_discount=0), sw.Normal(1, 6.1)
    unit, one = cold_call(), cold(lambda: sw.coverage(rule, data))
    runs = sw.coverage(rule, data).expected_samples
    yield Figure(f"Threshold at {runs:.0f} expected runs / cold call", one / unit, at_most=600)
    curve = cold(lambda: sw.curve(rule, data, mean=np.linspace(-2, 2, 41)), 3)
    yield Figure("its curve over 41 means / one call", curve / one, at_most=5)


def _as_plan(rule: sw.ProportionThreshold) -> PlanTest:
    """The same test for the other package: at each size, the counts of ones at and beyond which it stops."""
    plan = []
    for n in range(1, rule.longest_run):
        ones = np.arange(n + 1)
        stops, high = rule.met(n, ones / n, ones), 2 * ones > n
        plan.append((ones[stops & ~high].max(initial=-1), ones[stops & high].min(initial=n + 1)))
    plan.append((rule.longest_run / 2, rule.longest_run / 2))
    return PlanTest(tuple((float(low), float(high)) for low, high in plan))


def _walds_plan(horizon: int) -> PlanTest:
    """PRISM's test of the same question. It has no last run, so it is cut off where nearly all have ended."""
    lead = math.log(99) / math.log(0.55 / 0.45)  # of the ones over the zeros, at which it stops
    plan = [((n - lead) / 2, (n + lead) / 2) for n in range(1, horizon)]
    return PlanTest([*plan, (horizon / 2, horizon / 2)])


def _proportion() -> Iterator[Figure]:
    """Both error rates of a test of 0.45 against 0.55 at 1%, which is the question that PRISM asks."""
    arguments, ends = {"above": 0.5, "half_width": 0.05, "confidence": 0.99}, (0.45, 0.55)
    rule = sw.ProportionThreshold(**arguments)
    same_test, walds = _as_plan(rule), _walds_plan(4000)

    def theirs(plan: PlanTest) -> list[float]:
        return [operating_characteristic(plan, Bernoulli(), p).reject for p in ends]

    def ours(rule: sw.ProportionThreshold) -> list[float]:
        return [sw.coverage(rule, sw.Bernoulli(p)).pass_probability for p in ends]

    if not all(map(math.isclose, theirs(same_test), ours(rule))):
        raise RuntimeError("the two packages disagree")
    once_made = seconds(lambda: ours(rule), 20)
    from_nothing = cold(lambda: ours(sw.ProportionThreshold(**arguments)), 20)
    on_same, on_walds = seconds(lambda: theirs(same_test)), seconds(lambda: theirs(walds))
    yield Figure("error rates: sequential-analysis / ours, on our test", on_same / once_made, at_least=10)
    yield Figure("the same, counting our search for the boundaries", on_same / from_nothing)
    yield Figure("theirs on PRISM's test / ours with that search", on_walds / from_nothing)


def measure() -> Iterator[Figure]:
    yield from _threshold()
    yield from _proportion()
