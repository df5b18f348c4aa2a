"""Is the error estimate of the general solver honest?

A subclass that only repeats its parent's `met` is solved in two variables, and its parent in one, to ten
digits. `Threshold` has no such second method, so it is held to a finer grid. The full version ends with
studies of about 2,000 runs, which take some minutes.
"""

import time
from dataclasses import dataclass

import numpy as np
from common import Checks, options

import stopwise as sw

arguments, checks = options(__doc__), Checks()
rng = np.random.default_rng(2026)


@dataclass(frozen=True, kw_only=True, repr=False)
class InTwoVariables(sw.Sequential):
    def met(self, n, mean, squares):
        return super().met(n, mean, squares)


def compare(rule, data, reference):
    started = time.perf_counter()
    result = sw.coverage(rule, data)
    seconds = time.perf_counter() - started
    chances = [name for name in result.figures() if not name.endswith("_samples")]
    errors = [abs(getattr(result, name) - getattr(reference, name)) for name in chances]
    sizes = reference.stopping_time.k
    error = max(*errors, np.abs(result.stopping_time.cdf(sizes) - reference.stopping_time.cdf(sizes)).max())
    figures = f"error {error:.1e}, estimate {result.error_estimate:.1e}, {seconds:4.1f} s"
    line = f"{figures}, {result.expected_samples:7.1f} runs: {rule!r} on {data!r}"
    checks.add(error <= result.error_estimate <= 1e-5, line)


def schedule():
    plan = {"min_samples": int(rng.choice([2, 3, 5, 20])), "every": int(rng.choice([1, 1, 1, 2, 7]))}
    return plan | {"max_samples": int(rng.integers(25, 60)) if rng.random() < 0.3 else None}


def sequential_case(ideal):
    confidence = float(rng.choice([0.8, 0.95, 0.99]))
    rule = sw.Sequential(
        confidence=confidence, half_width=1, discount=float(rng.choice([0, 3])), **schedule()
    )
    sigma = round((ideal / rule.ideal_samples(0, 1)) ** 0.5, 3)
    if rng.random() < 0.5:
        return rule, sw.Normal(-3, sigma)
    relative = float(rng.choice([0.02, 0.1, 0.3]))
    return rule.replace(relative=relative), sw.Normal(1, round(relative * sigma, 4))


def threshold_case():
    discount, confidence = float(rng.choice([0, 5, 6])), float(rng.choice([0.9, 0.95, 0.99]))
    rule = sw.Threshold(confidence=confidence, above=2, half_width=1, discount=discount, skew_discount=0)
    return rule.replace(**schedule()), sw.Normal(round(rng.uniform(0, 4), 2), round(rng.uniform(0.5, 5), 2))


sequential = [sequential_case(rng.uniform(3, 150)) for _ in range(2 if arguments.quick else 24)]
thresholds = [threshold_case() for _ in range(0 if arguments.quick else 8)]
if not arguments.quick:
    sequential.append((sw.Sequential(half_width=0.044), sw.Normal()))
    sequential.append((sw.Sequential(relative=0.044, min_samples=10), sw.Normal(1, 1)))

for rule, data in sequential:
    compare(InTwoVariables(**rule.arguments()), data, sw.coverage(rule, data))
for rule, data in thresholds:
    compare(rule, data, sw.coverage(rule, data, tolerance=1.5e-6))

if not arguments.quick:
    # At the limit both answers are equally likely, which checks a study that is too long for a finer grid.
    started = time.perf_counter()
    long = sw.coverage(sw.Threshold(below=0, half_width=1, discount=5, skew_discount=0), sw.Normal(0, 32))
    error = abs(long.pass_probability - 0.5)
    figures = f"error {error:.1e}, estimate {long.error_estimate:.1e}, {time.perf_counter() - started:.0f} s"
    checks.add(
        error <= long.error_estimate <= 1e-5, f"{figures}, {long.expected_samples:.0f} runs: Threshold"
    )

checks.finish()
