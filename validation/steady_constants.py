"""How the coverage and cost of `SteadyState` change as each constant of its estimator is lowered and raised.

This is not the search that chose the constants. It shows the trade-off around them, one constant at a time,
on processes of the kinds that they were fitted on. Every setting sees the same runs, at a nominal 90%. To try
other values, edit `ALTERNATIVES`.

All these processes have a steady state and a finite variance. So the table shows what the tests for drift and
the cap on skewness cost, and not what they gain. steady_state.py checks that drifting runs are given up.
"""

import math
from contextlib import nullcontext
from typing import NamedTuple
from unittest import mock

import numpy as np
from common import Checks, options
from long_runs.processes import MG1, TwoState
from long_runs.replay import Replay
from steady_state import MAX_COST, MAX_SHORTFALL

import stopwise as sw
from stopwise.core.long_run import estimate, warm_up

CONFIDENCE = 0.9

# Each constant with a lower and a higher value: half and twice its own, where that makes sense.
ALTERNATIVES = [
    (estimate, "BASE_ESS", 40, 160),
    (estimate, "ESS_PER_SQUARED_SKEWNESS", 17, 68),
    (estimate, "SKEWNESS_INFLATION", 7.25, 29),
    (estimate, "MIN_ESS", 65, 260),
    (estimate, "MAX_SKEWNESS", 15, 60),
    (estimate, "STATIONARY_BATCHES", 10, 40),
    (estimate, "DRIFTING_BATCHES", 2, 8),
    (estimate, "SUSPECT_TREND_Z", 1, 4),
    (estimate, "DRIFTING_TREND_Z", 2, 8),
    (warm_up, "BIAS_Z", 2, 8),
    (warm_up, "TRUNCATION_MARGIN", 1, 3),
    (warm_up, "MIN_INITIAL_BIAS", 0.5, 0.9),
]


class Case(NamedTuple):
    """A process and its loose target, as in steady_state.py. The target is divided by `divisor`."""

    name: str
    process: sw.Data
    target: dict[str, float]
    divisor: int = 1

    @property
    def rule(self):
        target = {kind: size / self.divisor for kind, size in self.target.items()}
        return sw.SteadyState(confidence=CONFIDENCE, **target)


SHORT_RUNS = [
    Case("AR(1) -0.5, far", sw.AR1(-0.5, start=10), {"half_width": 0.16}),
    Case("M/M/1 0.5, long", sw.MM1(0.5, start=100), {"relative": 0.15}),
]
LONG_RUNS = [
    Case("AR(1) 0.9, far", sw.AR1(0.9, start=10), {"half_width": 0.16}),
    Case("M/M/1 0.8, empty", sw.MM1(0.8, start=0), {"relative": 0.15}),
    Case("M/M/1 0.9, empty", sw.MM1(0.9, start=0), {"relative": 0.15}),
    Case("M/G/1 0.7", MG1(0.7, 2), {"relative": 0.15}),
    Case("Two states, 5% in one", TwoState(0.005, 0.095), {"relative": 0.3}),
    Case("M/M/1 0.5, long, half", sw.MM1(0.5, start=100), {"relative": 0.15}, 2),
    Case("M/M/1 0.8, empty, half", sw.MM1(0.8, start=0), {"relative": 0.15}, 2),
]
# The rule is known to fall short here, so this case has its own column. It is the reason for MIN_ESS.
HIDDEN_CHAIN = Case("A chain of 50 steps under noise", TwoState(0.02, 0.02, noise=0.5), {"half_width": 0.115})


def settings():
    """A context manager for each setting, by its label. The first leaves every constant as it is."""
    patches = {"As shipped": nullcontext()}
    for module, name, *values in ALTERNATIVES:
        for value in values:
            patches[f"{name} {getattr(module, name):g} -> {value:g}"] = mock.patch.object(module, name, value)
    return patches


def measure(case, patches, groups, group_size):
    """The coverage and the cost under each setting. The cost is samples over n*, or NaN if n* is unknown."""
    coverage = np.zeros(len(patches))
    samples = np.zeros(len(patches))
    for seed in range(groups):  # Only one group's runs are in memory at a time.
        runs = Replay(case.process)
        for index, patch in enumerate(patches):
            with patch:
                result = sw.simulate(case.rule, runs, replications=group_size, rng=seed)
            coverage[index] += result.coverage / groups
            samples[index] += result.expected_samples / groups
    ideal = case.rule.ideal_samples(case.process.mean, case.process.long_run_sigma or math.nan)
    return coverage, samples / ideal


def print_table(labels, cases, coverage, cost, hidden_coverage):
    """`coverage` and `cost` have a row for each case and a column for each setting."""
    divisors = np.array([case.divisor for case in cases])
    print(f"{'':<36}{'Lowest coverage':<32}{'Highest cost: loose target, half':<34}Hidden chain")
    for column, label in enumerate(labels):
        worst = coverage[:, column].argmin()
        lowest = f"{coverage[worst, column]:.1%}  {cases[worst].name}"
        highest = "  ".join(
            f"{np.nanmax(cost[divisors == divisor, column]):.2f} n*" for divisor in np.unique(divisors)
        )
        print(f"{label:<36}{lowest:<32}{highest:<34}{hidden_coverage[column]:.1%}")


def main() -> None:
    quick = options(__doc__).quick
    if quick:
        cases, groups, group_size = SHORT_RUNS, 1, 64
    else:
        cases, groups, group_size = SHORT_RUNS + LONG_RUNS, 4, 250
    patches = settings()
    results = [measure(case, patches.values(), groups, group_size) for case in cases]
    coverage, cost = np.stack(results, axis=1)
    hidden_coverage, _ = measure(HIDDEN_CHAIN, patches.values(), groups, group_size)

    replications = groups * group_size
    standard_error = math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / replications)
    print(f"{replications:,} runs of each case. A coverage has a standard error of {standard_error:.1%}.")
    print_table(patches, cases, coverage, cost, hidden_coverage)

    # The shipped constants must meet the goals, give or take the noise of a study of this size.
    checks = Checks()
    cost_slack = 1 + 1 / math.sqrt(replications)
    for case, covered, spent in zip(cases, coverage[:, 0], cost[:, 0], strict=True):
        covers = covered + 2 * standard_error >= CONFIDENCE - MAX_SHORTFALL
        cheap = math.isnan(spent) or spent <= MAX_COST[case.divisor] * cost_slack
        line = f"As shipped, {case.name:<26}covers {covered:.1%}"
        if not math.isnan(spent):
            line += f", {spent:.2f} n*"
        checks.add(covers and cheap, line)
    checks.add(np.ptp(cost[0]) > 0, "Changing the constants changes the rule")
    checks.finish()


if __name__ == "__main__":
    main()
