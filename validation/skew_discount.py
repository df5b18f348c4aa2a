"""The discount that skewed data needs at 95%, against the rule of thumb 3 + 6 skewness².

For gamma data of each skewness, the discount is raised in steps until the lowest simulated coverage over
a range of n* is within a margin of 95%. The least such discount is interpolated between the last two steps,
and a + b skewness² is fitted to those by least squares on their relative errors. The script does not call
`calibrate` or `design`, whose searches start from the rule of thumb.
"""

import numpy as np
from common import Checks, options
from scipy import stats

import stopwise as sw
from stopwise.planning.family import likely_discount

CONFIDENCE = 0.95
STEP = 1.3  # the ratio of one discount to the one before

arguments, checks = options(__doc__), Checks()
if arguments.quick:
    skewnesses, replications, margins = np.array([0.5, 1, 1.5]), 30_000, [0.004]
else:
    # A design guarantees the first margin by default, and its confirmation demands the second.
    skewnesses, replications, margins = np.array([0.5, 1, 1.5, 2, 2.5]), 300_000, [0.002, 0.001]


def lowest_coverage(skewness, discount):
    """The lowest coverage over n* from 3 to 80 (1 + skewness²), on one set of paths."""
    shape = 4 / skewness**2
    ideal_samples = np.geomspace(3, 80 * (1 + skewness**2), 12)
    half_widths = stats.norm.ppf((1 + CONFIDENCE) / 2) * np.sqrt(shape / ideal_samples)
    rule = sw.Sequential(confidence=CONFIDENCE, half_width=1, min_samples=4, discount=discount)
    curve = sw.curve(rule, stats.gamma(shape), half_width=half_widths, simulate=replications, rng=1)
    return curve.coverage.min()


def least_discounts(skewness, start):
    """The least discount for each margin. `start` must be too small for any of them."""
    discounts, coverages = [start], [lowest_coverage(skewness, start)]
    if coverages[0] >= CONFIDENCE - max(margins):
        return least_discounts(skewness, start / STEP)
    while coverages[-1] < CONFIDENCE - min(margins):
        discounts.append(STEP * discounts[-1])
        coverages.append(lowest_coverage(skewness, discounts[-1]))
    rising = np.maximum.accumulate(coverages)  # noise may make a step go down
    return np.interp(CONFIDENCE - np.array(margins), rising, discounts)


rows, start = [], 2.5
for skewness in skewnesses:
    rows.append(least_discounts(skewness, start))
    start = rows[-1].min()

for margin, needed in zip(margins, np.transpose(rows), strict=True):
    slope, intercept = np.polyfit(skewnesses**2, needed, 1, w=1 / needed)
    print(f"Within {margin:g} of {CONFIDENCE:.0%}, the fit is {intercept:.1f} + {slope:.1f} skewness²")
    for skewness, discount in zip(skewnesses, needed, strict=True):
        # The rule of thumb is given as advice, so it should be enough, and not wasteful.
        ratio = likely_discount(skewness) / discount
        line = f"skewness {skewness:g} needs {discount:4.1f}; the rule of thumb is {ratio:.2f} times that"
        checks.add(1 <= ratio <= 2, line)

checks.finish()
