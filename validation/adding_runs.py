"""A user makes 5 runs, and then adds what `analyze` asks for until it says that they are enough.

The table has the coverage of the final mean ± the target, at its lowest over n* = 20, 100 and 500. One column
follows `verdict` and `runs_needed`, and the other the plain interval's `target_met` and `more_samples`. Where
there is no forecast, as for runs that are all equal, the user doubles the runs.
"""

import math

import numpy as np
from common import Checks, options
from outputs import models

import stopwise as sw

arguments, checks = options(__doc__), Checks()
STUDIES, POOL, IDEAL = (100, 20_000, (100,)) if arguments.quick else (2_000, 1_000_000, (20, 100, 500))
FIRST_RUNS = 5
SOURCES = {
    "Normal": sw.Normal(),
    "Exponential": sw.Exponential(),
    "Lognormal, log-s.d. 1": sw.Lognormal(1, math.sqrt(math.e - 1)),
    "M/M/1 queue: mean wait": models.pooled(models.mean_wait, POOL),
    "Epidemic: final size": models.pooled(models.epidemic_size, POOL),
    "Option: payoff": models.pooled(models.option_payoff, POOL),
    "0 or 1, with p = 0.1": sw.Bernoulli(0.1),
    "0 or 1, with p = 0.5": sw.Bernoulli(0.5),
}


def by_verdict(metric):
    return metric.verdict == "enough", metric.runs_needed


def by_interval(metric):
    return metric.target_met, metric.more_samples


def study(data, half_width, follow, rng):
    """Whether it covers the true mean, and its runs."""
    values = data.sample(rng, FIRST_RUNS)
    while True:
        metric = sw.analyze(values, half_width=half_width).metrics[0]
        done, more = follow(metric)
        if done or len(values) > 10**6:  # A false finding of dependence, 1 in 10,000, need not go away.
            return abs(metric.mean - data.mean) <= half_width, len(values)
        values = np.append(values, data.sample(rng, more or len(values)))


def lowest_coverage_and_cost(data, follow, studies):
    rng, coverages, costs = np.random.default_rng(1), [], {}
    for ideal in IDEAL:
        half_width = 1.959964 * data.sigma / math.sqrt(ideal)
        coverage, runs = np.mean([study(data, half_width, follow, rng) for _ in range(studies)], axis=0)
        coverages.append(coverage)
        costs[ideal] = runs / ideal
    return min(coverages), costs[100]


print("| Output | By the interval alone | By the verdict | Its runs / n* at 100 |")
for name, data in list(SOURCES.items())[:: 2 if arguments.quick else 1]:
    plain, _ = lowest_coverage_and_cost(data, by_interval, STUDIES // 4)
    safe, cost = lowest_coverage_and_cost(data, by_verdict, STUDIES)
    keeps_promise = safe >= 0.95 - 3 * math.sqrt(0.05 * 0.95 / STUDIES)
    checks.add(keeps_promise, f"| {name} | {plain:.0%} | {safe:.1%} | {cost:.2f} |")

checks.finish()
