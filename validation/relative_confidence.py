"""How much more confidence a relative target γ needs, and whether the advice for other rules gives it.

The first part calibrates `Sequential(discount=3)` and reports c, where the miss rate had to be divided by
1 + c γ². The second simulates rules that cannot be calibrated, at the confidence that `run` advises for them.
"""

from common import Checks, options

import stopwise as sw
from stopwise.assessment.shortfall import RELATIVE_ALLOWANCE, least_remedy


def main():
    quick, checks = options(__doc__).quick, Checks()
    for confidence in (0.95,) if quick else (0.8, 0.95, 0.99):
        for relative in (0.1,) if quick else (0.08, 0.15, 0.3, 0.4):
            rule = sw.Sequential(confidence=confidence, relative=relative, discount=3)
            raised = sw.calibrate(rule, by="confidence").rule.confidence
            c = ((1 - confidence) / (1 - raised) - 1) / relative**2
            checks.add(c <= RELATIVE_ALLOWANCE, f"{confidence:.0%}, relative {relative:<4}: c = {c:.2f}")
    for kind in (sw.LookAhead, sw.ChowRobbins):
        for relative in (0.15, 0.4):
            rule = kind(relative=relative)
            mended = rule.replace(**least_remedy(rule))
            results = [
                sw.simulate(mended, sw.Normal(100, 100 * cv), replications=4000 if quick else 100_000, rng=1)
                for cv in (0.2, 0.5, 1, 2)
            ]
            worst = min(results, key=lambda result: result.coverage)
            checks.add(worst.coverage > 0.95 - 3 * worst.coverage_se, f"{mended!r}: {worst.coverage:.2%}")
    checks.finish()


if __name__ == "__main__":
    main()
