"""Tables 3 to 5, and the counts in the text, of Oberle's report. Its z is 1.96, not 1.959964."""

import math

import numpy as np
from common import Checks, options

import stopwise as sw

options(__doc__)
checks = Checks()
AS_PRINTED = math.erf(1.96 / math.sqrt(2))

# Runs, estimate of π, sample variance; Table 3's counts for half-widths 0.004 and 0.001; Table 4's interval.
ROWS = [
    (100, 3.4, 2.060606, 494_752, 7_916_024, 3.118645704, 3.681354296),
    (1_000, 3.104, 2.783968, 668_431, 10_694_891, 3.000583892, 3.207416108),
    (10_000, 3.1608, 2.652809, 636_939, 10_191_031, 3.128876606, 3.192723394),
    (100_000, 3.14756, 2.683133, 644_220, 10_307_524, 3.137407402, 3.157712598),
    (1_000_000, 3.1426, 2.694466, 646_941, 10_351_061, 3.139382694, 3.145817306),
]


def hits(runs, estimate):
    """The report's sample: each run gives 4 or 0, so the estimate fixes it but for its order."""
    return np.random.default_rng(0).permutation(np.arange(runs) < round(runs * estimate / 4)).astype(float)


for runs, estimate, variance, coarse, fine, lower, upper in ROWS:
    found = sw.analyze(4 * hits(runs, estimate), confidence=AS_PRINTED, method="normal").metrics[0]
    for half_width, printed in ((0.004, coarse), (0.001, fine)):
        ours = sw.size(confidence=AS_PRINTED, half_width=half_width, sigma=math.sqrt(variance)).samples
        # The report rounds to the nearest; we round up.
        checks.close(f"Table 3, {runs:,} runs, half-width {half_width}", ours, printed, 1)
    checks.close(f"Table 4, {runs:,} runs, lower", found.lower, lower, 1e-8)
    checks.close(f"Table 4, {runs:,} runs, upper", found.upper, upper, 1e-8)
    if runs in (10_000, 100_000):
        printed = {10_000: 0.31923394, 100_000: 0.10152598}[runs]
        checks.close(
            "Table 4, half-width (printed ten times too large)", found.half_width, printed / 10, 1e-8
        )

for method, lower, upper in (
    ("wald", 3.13938269, 3.14581731),
    ("wilson", 3.13937831, 3.14581291),
    ("normal", 3.13938269, 3.14581731),
):
    found = sw.analyze(hits(10**6, 3.1426), confidence=AS_PRINTED, method=method).metrics[0]
    checks.close(f"Table 5, {method}, lower", 4 * found.lower, lower, 1e-8)
    checks.close(f"Table 5, {method}, upper", 4 * found.upper, upper, 1e-8)

for method, printed, exact in (("wald", 960_400, 960_365), ("wilson", 960_396, 960_361)):
    checks.close(
        f"Section 3, {method}, z = 1.96",
        sw.size(confidence=AS_PRINTED, half_width=0.001, method=method).samples,
        printed,
        1,
    )
    checks.close(f"Section 3, {method}, exact z", sw.size(half_width=0.001, method=method).samples, exact, 0)
two_percent = sw.size(
    confidence=AS_PRINTED, relative=0.02, mean=math.pi, sigma=math.sqrt(4 * math.pi - math.pi**2)
)
checks.close("Section 5, 2% of pi (printed as 2,550)", two_percent.samples, 2625, 0)
thirty = sw.analyze(np.arange(30.0) ** 2).metrics[0]
checks.close(
    "Section 4, t at n = 30 (printed as 2.042)", thirty.half_width / thirty.sd * math.sqrt(30), 2.045, 5e-4
)

checks.finish()
