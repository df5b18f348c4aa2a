"""How often `Threshold` is wrong: at its defaults on many kinds of output, and with a low discount on normal.

The true mean is a half-width above the limit, or a half-width below it, which is where errors are the most
likely. n* goes from 10 to 3,000. At a nominal 5% the goal is 5.5% in every cell, and a row passes unless it
is three standard errors beyond that. As for `Auto`, there is no goal for the two heaviest tails, or for a
rare outcome without `rarest`. `--quick` tries every eighth row, with fewer studies and n* up to 300.
"""

import math

import numpy as np
from common import Checks, options
from outputs import catalogue

import stopwise as sw

arguments, checks = options(__doc__), Checks()
STUDIES, POOL, STRIDE = (1_000, 50_000, 8) if arguments.quick else (20_000, 1_000_000, 1)
IDEAL = [10, 30, 100, 300] if arguments.quick else [10, 30, 60, 100, 150, 300, 1000, 3000]
GOAL = 0.055


def is_within(error, goal, studies):
    return error <= goal + 3 * math.sqrt(goal * (1 - goal) / studies)


def at_both_sides(data, seed, studies=STUDIES, **settings):
    """The result for each side of the limit and each n*."""
    results = []
    for side in (-1, 1):
        for ideal in IDEAL:
            rule = sw.Threshold(below=0, half_width=1, **settings)
            half_width = math.sqrt(rule.ideal_samples(0, data.sigma) / ideal)
            rule = rule.replace(below=data.mean + side * half_width, half_width=half_width)
            results.append(sw.simulate(rule, data, replications=studies, rng=seed + len(results), workers=2))
    return np.reshape([[1 - each.coverage, each.expected_samples] for each in results], (2, len(IDEAL), 2))


def check_row(name, entry, seed):
    data = catalogue.source(entry, POOL)
    for rarest in (None, *catalogue.RAREST.get(name, [])[-1:]):
        errors, runs = at_both_sides(data, 100 * seed, rarest=rarest).transpose(2, 0, 1)
        label = f"The same, with `rarest={rarest}`" if rarest else name
        cost = runs[:, IDEAL.index(100)].max()
        line = f"| {label} | {errors[0].max():.1%} | {errors[1].max():.1%} | {cost:.0f} |"
        if rarest or name not in catalogue.RAREST | catalogue.EXTREME:
            checks.add(is_within(errors.max(), GOAL, STUDIES), line)
        else:
            print("     ", line, flush=True)


def check_least_discount(confidence):
    """A lower discount than this draws a warning, and this one must keep the promise on normal output."""
    discount, studies = (
        sw.Threshold(below=0, half_width=1, confidence=confidence)._least_discount,
        10 * STUDIES,
    )
    errors = []
    for ideal in [2, 4, 6, 10, 15, 20, 30, 50, 100, 300][::STRIDE]:
        rule = sw.Threshold(below=0, half_width=1, confidence=confidence, discount=discount, skew_discount=0)
        data = sw.Normal(1, math.sqrt(ideal / rule.ideal_samples(0, 1)))
        errors.append(1 - sw.simulate(rule, data, replications=studies, rng=ideal, workers=2).coverage)
    line = (
        f"Normal output at {confidence:.1%} with a discount of {discount}: errs in at most {max(errors):.3%}"
    )
    checks.add(is_within(max(errors), 1 - confidence, studies), line)


def false_passes(rule, models, studies):
    passes = sum(sw.run(rule, models, rng=seed).passed is not False for seed in range(studies))
    return passes / studies


def check_in_run():
    """What only `run` has: a limit that is a share of a mean, and metrics that wait for each other."""
    studies = STUDIES // 8

    def timings(rng, size, scenario):
        """Independent in the two scenarios, although they share a seed."""
        mean = {"old": 1.0, "new": 1 + share + 0.02}[scenario]
        return mean * rng.gamma(50, 1 / 50, (2, size))[int(scenario == "new")]

    for share in (0.03, 0.5):
        error = false_passes(
            sw.Threshold(below=share, relative=0.02), dict.fromkeys(("old", "new"), timings), studies
        )
        checks.add(
            is_within(error, 0.05, studies), f"A gate at {share:.0%} of the baseline errs in {error:.1%}"
        )

    def three_metrics(rng, size):
        """The first should fail. The others lie at their limits, so the first must often wait for them."""
        return dict(zip("abc", rng.normal([[0.1], [0], [0]], 1, (3, size)), strict=True))

    results = [
        sw.run(sw.Threshold(below=0, half_width=0.1), three_metrics, rng=seed) for seed in range(studies)
    ]
    error = np.mean([result["a"].passed is not False for result in results])
    checks.add(is_within(error, 0.05, studies), f"A metric that waits for two others errs in {error:.1%}")


print("| Output | Errors with the mean above the limit | Below it | Runs at n* = 100 |")
for seed, (name, entry) in enumerate((catalogue.ORDINARY | catalogue.RARE | catalogue.EXTREME).items()):
    if seed % STRIDE == 2 % STRIDE:
        check_row(name, entry, seed)
for confidence in (0.95,) if arguments.quick else (0.8, 0.9, 0.95, 0.99, 0.999):
    check_least_discount(confidence)
check_in_run()
checks.finish()
