"""Coverage and cost of `SteadyState` on correlated output: the tables of docs/long-runs.md."""

import itertools
import math

from common import Checks, options
from long_runs.processes import ARMA, MG1, Drift, TwoState

import stopwise as sw

# The goals. Coverage is at most this far below nominal.
MAX_SHORTFALL = 0.015
# Samples over n* are at most this, at the loose target divided by 1, 2 and 4.
MAX_COST = {1: 2.2, 2: 1.5, 4: 1.5}
STANDARD_ERROR = 0.007  # of a coverage in the full study

# Each process with its loose target. That of an AR(1) takes 106 correlation times at 90%.
GOALS = {
    f"M/M/1 {load}, {name}": (sw.MM1(load, start=start), {"relative": 0.15})
    for load in (0.5, 0.8, 0.9)
    for name, start in (("empty", 0), ("long", 100))
} | {
    f"AR(1) {rho}, {name}": (sw.AR1(rho, start=start), {"half_width": 0.16})
    for rho in (-0.5, 0, 0.9, 0.995)
    for name, start in (("steady", None), ("far", 10))
}
OTHERS = {
    "M/M/1 0.8, absolute target": (sw.MM1(0.8, start=0), {"half_width": 0.6}),
    "M/D/1 0.7": (MG1(0.7, 0), {"relative": 0.15}),
    "M/G/1 0.7, lognormal service of variance 2": (MG1(0.7, 2), {"relative": 0.15}),
    "Two states, 100 steps in each": (TwoState(0.01, 0.01), {"half_width": 0.08}),
    "Two states, 5% of the time in one": (TwoState(0.005, 0.095), {"relative": 0.3}),
    "Independent, 1 with chance 0.02": (sw.Bernoulli(0.02), {"relative": 0.3}),
    "AR(2) that oscillates, mean -20": (ARMA((1, -1.6, 0.9), mean=-20), {"relative": 0.01}),
    "ARMA(1, 1), mean 1e9": (ARMA((1, -0.9), (1, 0.5), mean=1e9), {"half_width": 0.5}),
    "Noise on a wave of period 24": (ARMA(wave=2, period=24), {"half_width": 0.1}),
}
# Noise hides a slow component, so the rule may stop before that has moved. `min_samples` is the remedy.
HIDDEN = {
    "A chain of 50 steps under noise": (TwoState(0.02, 0.02, noise=0.5), {"half_width": 0.115}),
    "A chain of 200 steps under noise": (TwoState(0.005, 0.005, noise=1), {"half_width": 0.18}),
}
DRIFTS = {"A random walk": Drift(step=1), "A trend": Drift(slope=0.05), "Both": Drift(0.1, 1)}


def study(data, target, confidence, divisor, error, **arguments):
    """The result, its samples over n*, and n* in correlation times. The last two are NaN where unknown."""
    target = {kind: size / divisor for kind, size in target.items()}
    rule = sw.SteadyState(confidence=confidence, **target, **arguments)
    replications = math.ceil(confidence * (1 - confidence) / error**2)
    result = sw.simulate(rule, data, replications=replications, rng=round(1000 * confidence) + divisor)
    long_run_sigma = data.long_run_sigma or math.nan
    ideal = rule.ideal_samples(data.mean, long_run_sigma)
    return result, result.expected_samples / ideal, ideal * (data.sigma / long_run_sigma) ** 2


def check_cell(checks, name, data, target, confidence, divisor, error, *, limit=math.inf, **arguments):
    result, cost, correlation_times = study(data, target, confidence, divisor, error, **arguments)
    slack = 0 if error == STANDARD_ERROR else 3  # standard errors granted to a reduced study
    covers = result.coverage + slack * error >= confidence - MAX_SHORTFALL
    # The goal for the cost applies only where n* is known, and is at least 100 correlation times.
    cheap = True
    if correlation_times >= 100:
        cheap = cost * (1 - slack * result.expected_samples_se / result.expected_samples) <= limit
    checks.add(
        covers and cheap,
        f"{name:<44}{confidence:.0%}  1/{divisor}  covers {result.coverage:.1%}, its own interval "
        f"{result.sample_interval_coverage:.1%}; {result.expected_samples:9,.0f} samples, {cost:.2f} n*",
    )


def main() -> None:
    quick = options(__doc__).quick
    checks = Checks()
    error = 0.025 if quick else STANDARD_ERROR
    levels = [0.9] if quick else [0.9, 0.95]
    for name, (data, target) in GOALS.items():
        for confidence, (divisor, limit) in itertools.product(levels, MAX_COST.items()):
            if not quick or divisor**2 * data.correlation_time < 400:
                check_cell(checks, name, data, target, confidence, divisor, error, limit=limit)
    for name, (data, target) in OTHERS.items():
        for divisor in (1,) if quick else (1, 2):
            check_cell(checks, name, data, target, 0.9, divisor, error)
    for (name, hidden), divisor in itertools.product(HIDDEN.items(), (1, 2)):
        result = study(*hidden, 0.9, divisor, error)[0]
        print(f"      {name:<44}90%  1/{divisor}  covers {result.coverage:.1%}")
        check_cell(checks, "The same, min_samples=2000", *hidden, 0.9, divisor, error, min_samples=2000)
    for name, data in DRIFTS.items():
        rule = sw.SteadyState(half_width=1)
        result = sw.simulate(rule, data, replications=4 if quick else 200, rng=1)
        ending = f"given up in {result.trouble_probability:.1%}, after {result.expected_samples:,.0f} samples"
        checks.add(result.trouble_probability == 1, f"{name:<44}{ending}")
    checks.finish()


if __name__ == "__main__":
    main()
