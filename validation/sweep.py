"""Exact against simulated for seeded random rules and data, across the stated ranges and their edges.

If both engines are right, the z-scores are standard normal.
"""

import math
from dataclasses import dataclass

import numpy as np
from common import Checks, options
from scipy import stats

import stopwise as sw

arguments, checks = options(__doc__), Checks()
rng = np.random.default_rng(2026)
VALUES = 3e6 if arguments.quick else 3e7  # for each case


def spread(low, high):
    """Log-uniform, and at an edge one time in five."""
    return float(
        rng.choice([low, high, math.exp(rng.uniform(math.log(low), math.log(high)))], p=[0.1, 0.1, 0.8])
    )


def schedule(ideal):
    first = int(rng.choice([2, 2, 3, 5, 10, 30, 200]))
    every = 1 if rng.random() < 0.6 else round(spread(2, 1000))
    cap = None if rng.random() < 0.7 else first + round(ideal * spread(0.3, 2))
    return {"min_samples": first, "every": every, "max_samples": cap}


def boundary(ideal, z):
    """A schedule and critical values; half the time, one of those that are not plain."""
    plan, kind = schedule(ideal) | {"quantile": str(rng.choice(["t", "t", "normal"]))}, rng.integers(10)
    sizes = sorted({round(spread(2, 3 * ideal + 9)) for _ in range(rng.integers(1, 8))})
    if kind < 2:
        plan |= {"discount": spread(0.5, 50), "max_samples": None}
    elif kind == 2:
        plan["growth"] = 1 + spread(0.02, 3)
    elif kind == 3:
        plan = {"checks": sizes}
    elif kind == 4:
        plan["quantile"] = (
            z * spread(0.5, 2) if rng.random() < 0.4 else {n: z * spread(0.7, 1.4) for n in (2, *sizes)}
        )
    return plan


def case():
    confidence = float(rng.choice([0.01, 0.9999, 0.9, 0.95, 0.99, rng.uniform(0.05, 0.99)]))
    z, sigma = stats.norm.ppf((1 + confidence) / 2), spread(1e-9, 1e9)
    family = rng.integers(8)
    ratio = spread(0.02, 100) if rng.random() < 0.3 else spread(0.02, 1)
    absolute = {"confidence": confidence, "half_width": ratio * sigma}
    data = sw.Normal(sigma * float(rng.choice([0, -3, 1e9])), sigma)
    if family < 2:
        return sw.Sequential(**absolute, **boundary((z / ratio) ** 2, z)), data
    if family == 2:
        sigma = spread(0.1, 10)
        absolute["half_width"] = ratio * sigma
        return sw.ChowRobbins(**absolute, **boundary((z / ratio) ** 2, z)), sw.Normal(0, sigma)
    if family < 5:
        relative = spread(0.01, 0.5)
        cv = min(spread(0.01, 5), relative * 100 / z)
        plan = boundary((z * cv / relative) ** 2, z) | {
            "corrected": bool(rng.random() < 0.3),
        }
        data = sw.Normal(sigma / cv * float(rng.choice([-1, 1])), sigma)
        return sw.Sequential(confidence=confidence, relative=relative, **plan), data
    if family == 5 and rng.random() < 0.4:
        relative, p = spread(0.05, 0.9), spread(1e-6, 0.9)
        events = round(spread(2, 400)) if rng.random() < 0.5 else None
        rule = sw.EventCount(confidence=confidence, relative=relative, events=events)
        cap = None if rng.random() < 0.6 else 2 + round(rule.needed_events / p * spread(0.02, 1.3))
        return rule.replace(max_samples=cap), sw.Bernoulli(p)
    if family == 5:
        half_width, p = spread(0.015, 0.3), spread(0.002, 0.5)
        method = str(rng.choice(["wald", "wilson", "adjusted", "clopper-pearson"]))
        plan = schedule((z / half_width) ** 2 * p * (1 - p)) | {"method": method}
        plan |= {"pseudo_count": spread(0.5, 20)} if method == "adjusted" else {}
        return sw.Proportion(confidence=confidence, half_width=half_width, **plan), sw.Bernoulli(
            float(rng.choice([p, 1 - p]))
        )
    if family == 6:
        return sw.TwoStage(
            **absolute, pilot=round(spread(6, 100)), reuse_pilot=bool(rng.random() < 0.5)
        ), data
    if rng.random() < 0.3:
        return sw.FixedSize(**absolute, samples=round(spread(2, 1000))), data
    return sw.VarianceDoubling(**absolute, first_batch=round(spread(2, 64))), data


@dataclass(frozen=True, kw_only=True, repr=False)
class EitherTarget(sw.Sequential):
    """Stops at its own target or within 30% of the mean, whichever comes first."""

    def met(self, n, mean, squares):
        return super().met(n, mean, squares) | (self.interval(n, mean, squares)[1] <= 0.3 * np.abs(mean))


def decision_or_own_rule():
    """A case for the general solver, which is kept short, or for `ProportionThreshold`."""
    confidence, family = float(rng.choice([0.6, 0.9, 0.95, 0.999])), rng.integers(4)
    side = str(rng.choice(["below", "above"]))
    if family == 0:
        limit = spread(0.01, 0.9)
        half_width = min(limit, 1 - limit) * spread(0.2, 0.9)
        cap = None if rng.random() < 0.6 else round(spread(5, 500))
        rule = sw.ProportionThreshold(
            confidence=confidence, half_width=half_width, max_samples=cap, **{side: limit}
        )
        return rule, sw.Bernoulli(limit + half_width * rng.uniform(-1.1, 1.1))
    plan = {
        "confidence": confidence,
        "min_samples": int(rng.choice([2, 3, 10])),
        "every": int(rng.choice([1, 1, 4])),
    }
    plan |= {"discount": float(rng.choice([0, 5])), "max_samples": int(rng.choice([20, 50, 200]))}
    sigma = spread(1e-9, 1e9)
    half_width, mean = sigma / spread(0.5, 4), sigma * rng.uniform(-2, 2)
    if family == 1:
        return EitherTarget(half_width=half_width, **plan), sw.Normal(mean, sigma)
    limit = mean + half_width * float(rng.choice([-1, 1, rng.uniform(-3, 3)]))
    rule = sw.Threshold(half_width=half_width, skew_discount=0, **{side: limit}, **plan)
    return rule, sw.Normal(mean, sigma)


cases = [case() for _ in range(100 if arguments.quick else 600)]
cases += [decision_or_own_rule() for _ in range(6 if arguments.quick else 100)]
scores = {"coverage": [], "sample_interval_coverage": [], "expected_samples": [], "other": []}
for seed, (rule, data) in enumerate(cases):
    is_slow = isinstance(rule, EitherTarget | sw.Threshold)  # A simulation cannot see beyond four digits.
    exact = sw.coverage(rule, data, tolerance=1e-4 if is_slow else None)
    n = int(np.clip(VALUES / exact.expected_samples, 300, 300_000))
    both = sw.Agreement(exact, sw.simulate(rule, data, replications=n, rng=seed, workers=2))
    time = exact.stopping_time
    for field, z in both.z_scores.items():
        value = getattr(exact, field)
        if field == "expected_samples":  # a mean is normal only if no rare value dominates its variance
            third = time.probability @ np.abs(time.k - value) ** 3
            usable = third < 0.1 * math.sqrt(n) * exact.sd_samples**3
        elif field == "sd_samples":
            continue
        elif not (usable := n * value * (1 - value) > 25):  # a rare event: judge the count itself
            count = round(n * getattr(both.simulated, field))
            if min(stats.binom.cdf(count, n, value), stats.binom.sf(count - 1, n, value)) < 1e-6:
                checks.add(False, f"{field}: {count} of {n} against {value} for {rule!r} on {data!r}")
        if usable:
            scores[field if field in scores else "other"].append(z)
            if abs(z) > 4.5:
                checks.add(False, f"{field}: z = {z:+.1f} for {rule!r} on {data!r}")

for field, z in scores.items():
    p = stats.kstest(z, "norm").pvalue
    spread_p = 2 * min(tail(np.square(z).sum(), len(z)) for tail in (stats.chi2.cdf, stats.chi2.sf))
    line = (
        f"{field:<25} {len(z)} z-scores: mean {np.mean(z):+.3f}, sd {np.std(z):.3f}, "
        f"largest {np.abs(z).max():.2f}"
    )
    checks.add(min(p, spread_p) > 1e-3, f"{line}, Kolmogorov-Smirnov p = {p:.2f}")

checks.finish()
