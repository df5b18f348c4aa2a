"""How often the check at the end of a study speaks, on the very samples at which a rule stopped."""

import numpy as np
from common import Checks, options
from scipy import signal, stats

import stopwise as sw
from stopwise.assessment.assumptions import check_assumptions
from stopwise.core.diagnostics import is_binary
from stopwise.core.independence import dependence_in, repetition_in

SOURCES = {  # how to draw, the target, and the least and the most share of studies that may be warned
    "normal": (lambda rng, n: rng.normal(size=n), (0.5, 0.2, 0.07), 0, 0.03),
    "uniform": (lambda rng, n: rng.uniform(size=n), (0.15, 0.06, 0.02), 0, 0.05),
    "exponential": (lambda rng, n: rng.exponential(size=n), (0.5, 0.2), 0.75, 1),
    "Pareto(1.5)": (lambda rng, n: 1 + rng.pareto(1.5, n), (1, 0.5, 0.3), 0.93, 1),
    "AR(1), 0.5": (lambda rng, n: signal.lfilter([1], [1, -0.5], rng.normal(size=n)), (0.2,), 0.95, 1),
}
INDEPENDENT = {  # how to draw, and the widest target
    "normal": (lambda rng, n: rng.normal(size=n), 0.5),
    "lognormal": (lambda rng, n: rng.lognormal(size=n), 0.8),
    "Pareto(1.5)": (lambda rng, n: 1 + rng.pareto(1.5, n), 2),
    "a die": (lambda rng, n: 1.0 * rng.integers(6, size=n), 1),
    "Poisson(1)": (lambda rng, n: 1.0 * rng.poisson(1, n), 0.5),
    "0/1, p = 5%": (lambda rng, n: 1.0 * (rng.random(n) < 0.05), 0.08),
}


def stopped_sample(rule, draw, rng, most=20_000):
    values = draw(rng, most)
    n = np.arange(1, len(values) + 1)
    mean = np.cumsum(values) / n
    squares = np.cumsum(values**2) - n * mean**2
    met = rule.met(n[rule.min_samples - 1 :], mean[rule.min_samples - 1 :], squares[rule.min_samples - 1 :])
    return values[: rule.min_samples + met.argmax()] if met.any() else values


def warnings_about(values, rule):
    return {finding.code for finding in check_assumptions(values, rule) if finding.severity != "note"}


def is_denied(values):
    """Whether a finding would be severe. Only the tests of independence give such findings."""
    if not np.ptp(values):
        return False
    repetition = repetition_in(values)
    dependence = dependence_in(values - values.mean(), is_binary(values))
    return dependence.conclusive or bool(repetition and repetition.conclusive)


def count_denials(studies, checks, rng):
    for name, (draw, target) in INDEPENDENT.items():
        denied = 0
        for _ in range(studies):
            rule = sw.Sequential(half_width=target * rng.uniform(0.3, 1), min_samples=10)
            denied += is_denied(stopped_sample(rule, draw, rng, 1000))
        # Ten metrics may be denied in one study of a thousand.
        allowed = stats.binom.ppf(0.999, studies, 1e-4)
        checks.add(denied <= allowed, f"{name:<12} {denied} of {studies:,} studies denied")
    for size, least in ((20, 0.35), (30, 0.75), (50, 0.95)):
        series = signal.lfilter([1], [1, -0.9], rng.normal(size=(1000, size + 100)))[:, 100:]
        share = np.mean([is_denied(values) for values in series])
        checks.add(share >= least, f"AR(1), 0.9   {size} runs: {share:.1%} denied")


def main():
    quick, checks, rng = options(__doc__).quick, Checks(), np.random.default_rng(1)
    count_warnings(200 if quick else 2000, checks, rng)
    count_denials(500 if quick else 50_000, checks, rng)
    checks.finish()


def count_warnings(studies, checks, rng):
    for name, (draw, targets, least, most) in SOURCES.items():
        for target in targets:
            rule = sw.Sequential(half_width=target, min_samples=30)
            samples = [stopped_sample(rule, draw, rng) for _ in range(studies)]
            found = [warnings_about(each, rule) for each in samples]
            share, heavy = (
                np.mean([bool(each) for each in found]),
                np.mean(["heavy_tails" in each for each in found]),
            )
            margin = 3 * np.sqrt(max(share * (1 - share), 1 / studies) / studies)
            checks.add(
                least - margin <= share <= most + margin,
                f"{name:<12} +/-{target:<5} median {np.median(list(map(len, samples))):>4.0f} runs: "
                f"{share:6.1%} warned, {heavy:6.1%} of heavy tails",
            )


if __name__ == "__main__":
    main()
