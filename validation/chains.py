"""`SteadyState` on several chains that mix, or that are stuck in two modes: the tables of docs/chains.md."""

import math

import numpy as np
from common import Checks, options
from steady_state import MAX_SHORTFALL

import stopwise as sw

CHAINS, BLOCK = 4, 500
LEAST_CAUGHT = 0.95  # of the studies whose chains are stuck
BUDGET = 5000  # draws of each stuck chain


def from_starts(process, starts):
    """A model whose chains follow this process, each from its own start."""

    def model(rng, chain):
        stream = process.replace(start=starts[chain]).stream(rng, 1)
        while True:
            yield stream(np.arange(1), BLOCK)[0]

    return model


def metropolis(mode, step, starts):
    """A random-walk Metropolis sampler of an equal mixture of N(−mode, 1) and N(mode, 1), whose mean is 0."""

    def log_density(x):
        return -((abs(x) - mode) ** 2) / 2 + math.log1p(math.exp(-2 * mode * abs(x)))

    def model(rng, chain):
        x = starts[chain]
        level = log_density(x)
        while True:
            draws = []
            for move, slack in zip(
                rng.normal(0, step, BLOCK).tolist(), rng.exponential(size=BLOCK).tolist(), strict=True
            ):
                if (proposed := log_density(x + move)) > level - slack:
                    x, level = x + move, proposed
                draws.append(x)
            yield draws

    return model


def in_modes(means):
    """Chains of correlation 0.8 and standard deviation 1 that never leave these means."""

    def model(rng, chain):
        yield from from_starts(sw.AR1(0.8, mean=means[chain]), means)(rng, chain)

    return model


# Each has its model, its true mean, and a loose target.
MIXING = {
    "AR(1) 0.5, starts at ±10 and ±5": (from_starts(sw.AR1(0.5), (-10, -5, 5, 10)), 0, 0.08),
    "AR(1) 0.95, starts at ±10 and ±5": (from_starts(sw.AR1(0.95), (-10, -5, 5, 10)), 0, 0.08),
    "AR(1) 0.95, all start at 10": (from_starts(sw.AR1(0.95), (10, 10, 10, 10)), 0, 0.08),
    "M/M/1 0.7, first waits 0 to 100": (from_starts(sw.MM1(0.7), (0, 10, 30, 100)), 7 / 3, 0.3),
    "Metropolis, modes at ±2 that it crosses": (metropolis(2, 2, (-6, -2, 2, 6)), 0, 0.2),
}
# Each has its model and its number of chains.
STUCK = {
    "Metropolis, modes at ±6, two chains in each": (metropolis(6, 1, (-6, -6, 6, 6)), 4),
    "Modes at ±3, one chain of four in the lower": (in_modes((3, 3, 3, -3)), 4),
    "Modes at ±3, one chain of eight in the lower": (in_modes((3,) * 7 + (-3,)), 8),
    "Modes at ±3, two chains": (in_modes((3, -3)), 2),
    "Modes at ±0.5, one chain of four in the lower": (in_modes((0.5, 0.5, 0.5, -0.5)), 4),
}


def finished(model, chains, length, seed):
    """An array of chains by draws."""
    generators = [model(np.random.default_rng([seed, chain]), chain) for chain in range(chains)]
    return np.array([np.concatenate([next(each) for _ in range(length // BLOCK)]) for each in generators])


def check_mixing(checks, name, studies, slack):
    model, truth, loose = MIXING[name]
    for half_width in (loose, loose / 2) if not slack else (loose,):
        rule = sw.SteadyState(half_width=half_width)
        results = [sw.run(rule, model, chains=CHAINS, rng=seed) for seed in range(studies)]
        target = np.mean([each.target_met and abs(each.mean - truth) <= half_width for each in results])
        own = np.mean([each.target_met and each.lower <= truth <= each.upper for each in results])
        draws = np.mean([each.samples for each in results])
        line = (
            f"run, ±{half_width}: covers {target:.1%}, its own interval {own:.1%}; {draws:,.0f} draws a chain"
        )
        checks.add(min(target, own) + slack >= 0.95 - MAX_SHORTFALL, f"{name:<48}{line}")

    metrics = [
        sw.analyze(finished(model, CHAINS, 10_000, seed), chains=True).metrics[0] for seed in range(studies)
    ]
    covered = np.mean([each.lower <= truth <= each.upper for each in metrics])
    disagree = np.mean([each.doubt == "chains disagree" for each in metrics])
    line = f"analyze, 10,000 draws: covers {covered:.1%}, and says that they disagree in {disagree:.1%}"
    checks.add(covered + slack >= 0.95 - MAX_SHORTFALL, f"{name:<48}{line}")


def check_stuck(checks, name, studies, slack):
    model, chains = STUCK[name]
    rule = sw.SteadyState(half_width=0.5, max_samples=BUDGET)
    by_run = np.mean([not sw.run(rule, model, chains=chains, rng=seed).target_met for seed in range(studies)])
    by_analyze = np.mean(
        [
            sw.analyze(finished(model, chains, 1000, seed), chains=True, half_width=5).metrics[0].verdict
            != "enough"
            for seed in range(studies)
        ]
    )
    line = f"not called enough by run in {by_run:.1%}, and by analyze in {by_analyze:.1%}"
    checks.add(min(by_run, by_analyze) + slack >= LEAST_CAUGHT, f"{name:<48}{line}")


def main() -> None:
    quick = options(__doc__).quick
    checks = Checks()
    studies = 10 if quick else 1000
    slack = 3 * math.sqrt(0.95 * 0.05 / studies) if quick else 0
    for name in MIXING:
        check_mixing(checks, name, studies, slack)
    for name in STUCK:
        check_stuck(checks, name, studies if quick else 500, slack)
    checks.finish()


if __name__ == "__main__":
    main()
