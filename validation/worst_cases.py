"""The table in docs/choosing-a-rule.md, confirmed by simulation at the worst σ."""

from common import Checks, options

import stopwise as sw

arguments, checks = options(__doc__), Checks()
replications = 50_000 if arguments.quick else 2_000_000

for confidence in (0.9, 0.95, 0.99):
    for min_samples in (2, 3, 5, 10, 20, 30, 50):
        found = sw.calibrate(sw.Sequential(confidence=confidence, half_width=1, min_samples=min_samples))
        for seed, (name, worst) in enumerate((("as given", found.before), ("calibrated", found.after))):
            seen = sw.simulate(
                worst.rule,
                sw.Normal(sigma=worst.sigma),
                replications=replications,
                rng=2 * min_samples + seed,
                workers=2,
            )
            z = (seen.coverage - worst.coverage) / seen.coverage_se
            line = (
                f"{confidence:.0%} from {min_samples:>2}, {name:<10}: {worst.coverage:.5f}, "
                f"simulated {seen.coverage:.5f}"
            )
            checks.add(abs(z) < 4, f"{line}, z = {z:+.1f}")

checks.finish()
