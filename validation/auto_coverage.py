"""The coverage and the cost of `Auto` on many kinds of output, for n* from 10 to 3,000.

At 95% the goal is 94.5% in every cell, and a row passes unless it is three standard errors short of that. The
rows that are known to fail are printed too. `--quick` tries every fourth row, with fewer studies.
"""

import math

import numpy as np
from common import Checks, options
from outputs import models
from outputs.catalogue import EXTREME, ORDINARY, RARE, RAREST, source
from scipy import stats

import stopwise as sw

arguments, checks = options(__doc__), Checks()
STUDIES, POOL, STRIDE = (2_000, 50_000, 4) if arguments.quick else (100_000, 2_000_000, 1)
IDEAL = np.array([10, 20, 30, 50, 100, 200, 300, 500, 1000, 2000, 3000])
WIDEST_RELATIVE = 0.2  # Beyond this, `run` asks for a higher confidence.
GOAL = 0.945


def over_targets(rule, data, seed):
    """The rule at the target that gives each n*. A relative target is at most `WIDEST_RELATIVE`."""
    half_widths = stats.norm.isf((1 - rule.confidence) / 2) * data.sigma / np.sqrt(IDEAL)
    targets = {"half_width": half_widths}
    if rule.relative:
        shares = half_widths / abs(data.mean)
        targets = {"relative": np.unique(np.minimum(shares, WIDEST_RELATIVE))}
    curve = sw.curve(rule, data, simulate=STUDIES, rng=seed, workers=2, **targets)
    return getattr(curve, "simulated_coverage", curve.coverage), curve.expected_samples


def row(name, data, seed, rarest=None):
    """A line of the table, the lowest coverage at 95%, and the expected runs at each n*."""
    auto = sw.Auto(half_width=1, rarest=rarest)
    coverage, runs = over_targets(auto, data, seed)
    others = [auto.replace(relative=0.1), auto.replace(confidence=0.9), auto.replace(confidence=0.99)]
    relative, at_90, at_99 = (over_targets(rule, data, seed)[0].min() for rule in others)
    for_normal = over_targets(sw.Sequential(half_width=1, discount=3), data, seed)[0].min()
    figures = " | ".join(f"{100 * each:.1f}" for each in (for_normal, coverage.min(), relative, at_90, at_99))
    costs = ", ".join(f"{(runs / IDEAL)[ideal == IDEAL][0]:.2f}" for ideal in (100, 1000))
    # On very noisy output even the widest relative target has an n* beyond the range, and so no goal.
    widest_ideal = (1.96 * data.sigma / data.mean / WIDEST_RELATIVE) ** 2
    lowest = coverage.min() if widest_ideal > IDEAL[-1] else min(coverage.min(), relative)
    return f"| {name} | {figures} | {costs} |", lowest, runs


def check_row(name, entry, seed):
    """Gives the expected runs."""
    data = source(entry, POOL)
    line, lowest, runs = row(name, data, seed)
    for rarest in RAREST.get(name, []):
        print("     ", line)
        line, lowest, runs = row(f"The same, with `rarest={rarest}`", data, seed, rarest)
    checks.add(lowest >= GOAL - 3 * math.sqrt(0.05 * 0.95 / STUDIES), line)
    return runs


print("| Output | discount=3, 95% | Auto, 95% | relative, 95% | 90% | 99% | Runs / n* at 100, 1,000 |")
expected_runs = {
    name: check_row(name, entry, seed)
    for seed, (name, entry) in [*enumerate(ORDINARY.items()), *enumerate(RARE.items(), 100)]
    if seed % STRIDE == 0 or name == "Exponential"
}
if not arguments.quick:
    for seed, (name, data) in enumerate(EXTREME.items(), 200):
        print("     ", row(name, data, seed)[0])
    data = source(models.insured_less_uninsured, POOL)
    for rarest in (0.01, 0.005):
        rule = sw.Auto(half_width=1.959964 * data.sigma / 200, rarest=rarest)
        result = sw.simulate(rule, data, replications=STUDIES // 2, rng=1, workers=2)
        print(f"      Insured less uninsured at n* = 40,000, with rarest={rarest}: {result.coverage:.1%}")

# The standard deviation of the run length is near 1.5 √n* on normal data, and 3 √n* on exponential data.
noise = 3 * np.sqrt(IDEAL / STUDIES)
extra = expected_runs["Normal"] - IDEAL
checks.add(np.all(extra <= 33 + 1.5 * noise), f"Extra runs on normal data: at most {extra.max():.1f}")
for ideal, most in ((100, 1.75), (1000, 1.08)):
    place = list(IDEAL).index(ideal)
    runs = expected_runs["Exponential"][place]
    checks.add(
        runs <= most * ideal + 3 * noise[place], f"Exponential data at n* = {ideal}: {runs / ideal:.3f} n*"
    )

checks.finish()
