"""How often `SelectBest` chooses a scenario within its half-width of the best, and how many runs it takes.

The half-width is 1, the lowest mean is the best, and the confidence is 95%. A cell passes unless it is three
standard errors short of that. `--quick` tries 2 and 10 scenarios, with fewer studies.
"""

import math

import numpy as np
from common import Checks, options

import stopwise as sw
from stopwise.data.scenarios import Scenarios

arguments, checks = options(__doc__), Checks()
COUNTS = (2, 10) if arguments.quick else (2, 5, 10, 50)
FOR_NORMAL = sw.SelectBest(best="lowest", half_width=1, discount=6, skew_discount=0)
DEFAULTS = sw.SelectBest(best="lowest", half_width=1)
EXPONENTIAL, LOGNORMAL = sw.Exponential(), sw.Lognormal(1, math.sqrt(math.e - 1))  # with a log-s.d. of 1
# The true means of k scenarios. A mean of 1 or more is a bad choice. The best is last, so no tie favours it.
LAYOUTS = {
    "one ahead": lambda k: [1.0] * (k - 1) + [0.0],
    "evenly spaced": lambda k: list(np.arange(k)[::-1] * (1.0 if k == 2 else 0.5)),
    "with ties": lambda k: [1.0] * (k - k // 2) + [0.0] * (k // 2),
}


def studies_for(k):
    return max((1_200 if arguments.quick else 40_000) // k, 100) * (1 if k < 50 else 2)


class SharedSeeds(Scenarios):
    """Each run is in part a value that all scenarios share, which each weighs in its own way."""

    def stream(self, rng, count):
        own, k = super().stream(rng, count), len(self.sources)
        weights = np.linspace(2, 5, k)

        def draw(rows, length):
            replications, place = np.unique(rows // k, return_inverse=True)
            shared = rng.standard_normal((len(replications), length))
            return own(rows, length) + weights[rows % k, None] * shared[place]

        return draw


def normal(means, sigmas):
    return [
        sw.Normal(mean, sigma) for mean, sigma in zip(means, np.broadcast_to(sigmas, len(means)), strict=True)
    ]


def skewed(means, signs, shape):
    """The shape with these means and a σ of 4, mirrored where the sign is −1."""

    def source(mean, sign):
        scale = sign * 4 / shape.sigma
        return sw.FromFunction(lambda rng, size: mean + scale * (shape.sample(rng, size) - shape.mean), mean)

    return [source(mean, sign) for mean, sign in zip(means, np.broadcast_to(signs, len(means)), strict=True)]


def best_is(means, sign):
    """The best scenario gets this sign, and the others the opposite one."""
    return np.where(np.array(means) == 0, sign, -sign)


CASES = {
    "Normal, σ = 1": (FOR_NORMAL, lambda means: normal(means, 1)),
    "Normal, σ = 4": (FOR_NORMAL, lambda means: normal(means, 4)),
    "σ from 1 to 5, the best noisiest": (
        FOR_NORMAL,
        lambda means: normal(means, np.linspace(1, 5, len(means))),
    ),
    "σ from 5 to 1, the best quietest": (
        FOR_NORMAL,
        lambda means: normal(means, np.linspace(5, 1, len(means))),
    ),
    "Shared seeds": (FOR_NORMAL, lambda means: SharedSeeds(tuple(normal(means, 2)))),
    "Normal, σ = 4, at the defaults": (DEFAULTS, lambda means: normal(means, 4)),
    "Exponential": (DEFAULTS, lambda means: skewed(means, 1, EXPONENTIAL)),
    "Exponential, shared seeds": (DEFAULTS, lambda means: SharedSeeds(tuple(skewed(means, 1, EXPONENTIAL)))),
    "Lognormal, the best skewed the other way": (
        DEFAULTS,
        lambda means: skewed(means, best_is(means, -1), LOGNORMAL),
    ),
}


def check_case(name, rule, sources_for, seed):
    lowest = []
    for k in COUNTS:
        studies = studies_for(k)
        results = [
            sw.simulate(rule, sources_for(layout(k)), replications=studies, rng=seed + k, workers=2)
            for layout in LAYOUTS.values()
        ]
        lowest.append(min(result.coverage for result in results))
    allowed = [0.95 - 3 * math.sqrt(0.05 * 0.95 / studies_for(k)) for k in COUNTS]
    checks.add(
        np.all(np.array(lowest) >= allowed), f"| {name} | {' | '.join(f'{each:.1%}' for each in lowest)} |"
    )


print(f"| Output | {' | '.join(f'{k} scenarios' for k in COUNTS)} |")
for seed, (name, case) in enumerate(CASES.items()):
    if not arguments.quick or seed % 3 == 1:
        check_case(name, *case, 1000 * seed)

# The runs of a separate program, for ten scenarios of which nine are a half-width behind.
for sigma, expected in ((1, 120), (2, 291), (4, 1011)):
    sources = normal(LAYOUTS["one ahead"](10), sigma)
    result = sw.simulate(FOR_NORMAL, sources, replications=4 * studies_for(10), rng=sigma, workers=2)
    line = f"σ = {sigma}: right in {result.coverage:.1%}, {result.expected_samples:.0f} runs for {expected}"
    checks.add(result.expected_samples <= 1.03 * expected + 3 * result.expected_samples_se, line)

checks.finish()
