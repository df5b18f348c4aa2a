"""Coverage and cost of `Percentile` on continuous and discrete output: the tables of docs/percentiles.md."""

import math

import numpy as np
from common import Checks, options
from scipy import stats

import stopwise as sw

GOAL = 0.945  # at a nominal 95%, for estimate ± target and for the sample's own interval
PERCENTILES = (50, 95, 99)
CONTINUOUS = {
    "Normal": (sw.Normal(), stats.norm()),
    "Uniform": (sw.Uniform(), stats.uniform(-math.sqrt(3), math.sqrt(12))),
    "Exponential": (sw.Exponential(), stats.expon()),
    "Lognormal, log-s.d. 1": (stats.lognorm(1), stats.lognorm(1)),
    "Pareto, shape 1.5": (stats.pareto(1.5), stats.pareto(1.5)),
}
# A target is set by the number of runs that fall beyond the percentile, among the n* of someone who knows the
# density. That number is what makes a study short or long.
RUNS_BEYOND = (5, 30, 200)
RELATIVE = (0.4, 0.1)
DISCRETE = {
    "Poisson, mean 4": stats.poisson(4),
    "Poisson, mean 100": stats.poisson(100),
    "Geometric, mean 10": stats.geom(0.1),
    "Binomial(20, 0.3)": stats.binom(20, 0.3),
}
DISCRETE_TARGETS = (0.5, 1, 2)  # The first asks for the very value.
JUMP_BUDGET = 30_000


def check(checks, name, cells, slack):
    """Each cell is the coverage of estimate ± target, that of the sample's interval, and its cost."""
    target, own, costs = zip(*cells, strict=True)
    line = f"{name:<44}covers {min(target):.1%}, its own interval {min(own):.1%}; {', '.join(costs)}"
    checks.add(min(*target, *own) + slack >= GOAL, line)


def continuous_cell(data, law, percentile, beyond, replications):
    share = percentile / 100
    ideal = beyond / (1 - share)
    half_width = stats.norm.isf(0.025) * math.sqrt(share * (1 - share) / ideal) / law.pdf(law.ppf(share))
    rule = sw.Percentile(percentile=percentile, half_width=half_width)
    result = sw.simulate(rule, data, replications=replications, rng=percentile + beyond, workers=2)
    return result.coverage, result.sample_interval_coverage, f"{result.expected_samples / ideal:.2f} n*"


def cell_for_target(law, percentile, replications, **target):
    rule = sw.Percentile(percentile=percentile, **target)
    result = sw.simulate(rule, law, replications=replications, rng=percentile, workers=2)
    return result.coverage, result.sample_interval_coverage, f"{result.expected_samples:,.0f} runs"


def wrong_at_a_jump(percentile, spread, studies):
    """The share of studies that are met with a wrong answer, where a jump lies just above the percentile.

    The output is 0, or else 1, with normal noise of this `spread` added. Nearly all studies should run out of
    their budget, since it is too small to tell on which side of the jump the percentile is.
    """
    rng, share = np.random.default_rng(percentile), percentile / 100
    rule, wrong = sw.Percentile(percentile=percentile, half_width=0.4, max_samples=JUMP_BUDGET), 0
    for _ in range(studies):
        monitor = sw.Monitor(rule)
        monitor.add((rng.random(JUMP_BUDGET) > share + 1e-6) + rng.normal(0, spread, JUMP_BUDGET))
        result = monitor.result()
        wrong += result.target_met and result.estimate > 0.5
    return wrong / studies


def main() -> None:
    quick = options(__doc__).quick
    checks = Checks()
    replications = 500 if quick else 20_000
    slack = 3 * math.sqrt(0.95 * 0.05 / replications) if quick else 0
    for percentile in PERCENTILES:
        for name, (data, law) in CONTINUOUS.items():
            sizes = RUNS_BEYOND[1:2] if quick else RUNS_BEYOND
            cells = [continuous_cell(data, law, percentile, beyond, replications) for beyond in sizes]
            check(checks, f"p{percentile}, {name}", cells, slack)
        cells = [
            cell_for_target(stats.lognorm(1), percentile, replications, relative=size) for size in RELATIVE
        ]
        check(checks, f"p{percentile}, lognormal, relative targets", cells, slack)
        for name, law in DISCRETE.items():
            targets = DISCRETE_TARGETS[1:2] if quick else DISCRETE_TARGETS
            cells = [
                cell_for_target(law, percentile, replications // 20, half_width=size) for size in targets
            ]
            check(checks, f"p{percentile}, {name}", cells, slack * math.sqrt(20))
        for spread in (0,) if quick else (0, 0.01):
            wrong = wrong_at_a_jump(percentile, spread, replications // 10)
            name = f"p{percentile}, at a jump, noise {spread}"
            checks.add(1 - wrong + slack * math.sqrt(10) >= GOAL, f"{name:<44}met and wrong in {wrong:.1%}")
    checks.finish()


if __name__ == "__main__":
    main()
