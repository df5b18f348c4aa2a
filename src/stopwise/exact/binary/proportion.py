"""`Proportion` on Bernoulli data with a probability p of success.

Each figure is a sum over the lattice's stopping points, whose probabilities are equation (15) of
`docs/method.md`.
"""

from collections.abc import Sequence

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.intervals import covers
from stopwise.data.base import Data
from stopwise.data.bernoulli import Bernoulli
from stopwise.exact.binary import boundary, lattice
from stopwise.exact.limits import MAX_LATTICE_RUN, beyond
from stopwise.results.performance import INTERVALS, ExactResult
from stopwise.rules.proportion import Proportion

SMALL_PASS = 500  # up to this much work, even a single p takes the pass that serves all of them


def check_limit(rule: Proportion, data: Data) -> None:
    checks.count("min_samples", rule.min_samples, 2, int(MAX_LATTICE_RUN))
    checks.count("every", rule.every, 1, int(MAX_LATTICE_RUN))
    if (longest := boundary.longest_run(rule)) > MAX_LATTICE_RUN * 1.001 + rule.every:
        what = (
            f"runs of up to {longest:.3g} samples are past the exact method's limit of {MAX_LATTICE_RUN:.0e}"
        )
        raise beyond(rule, data, what)


def intervals(rule: Proportion, stops: lattice.Stops, field: str) -> tuple[Array, Array]:
    """Centre and half-width at each stop, for one kind of coverage."""
    estimate = stops.successes / stops.n
    if field == "coverage":
        return estimate, np.full(len(estimate), rule.half_width)
    return rule.interval(stops.n, estimate, estimate)


def solve(rule: Proportion, data: Bernoulli, tolerance: float | None) -> ExactResult:
    return solve_together(rule, [data], tolerance)[0]


def solve_together(
    rule: Proportion, sources: Sequence[Bernoulli], tolerance: float | None
) -> list[ExactResult]:
    """The results for several p, from one pass. The rule is symmetric, so p and 1 − p share theirs."""
    check_limit(rule, sources[0])
    folded = [min(data.p, 1 - data.p) for data in sources]
    span = min(folded), max(folded)
    # A pass for every p also serves later calls from the cache, so it is worth a fifth more work.
    if lattice.work(rule, 0, 0.5) < max(SMALL_PASS, 1.2 * lattice.work(rule, *span)):
        span = 0.0, 0.5
    elif lattice.work(rule, *span) > sum(lattice.work(rule, p, p) for p in folded):
        return [solve_together(rule, [data], tolerance)[0] for data in sources]
    stops = lattice.stops(rule, *span)
    stop_intervals = {field: intervals(rule, stops, field) for field in INTERVALS.values()}
    return [_add_up(rule, data, p, stops, stop_intervals) for data, p in zip(sources, folded, strict=True)]


def _add_up(
    rule: Proportion,
    data: Bernoulli,
    p: float,
    stops: lattice.Stops,
    stop_intervals: dict[str, tuple[Array, Array]],
) -> ExactResult:
    mass = stops.probability(p)
    k, firsts = np.unique(stops.n, return_index=True)
    probability = np.add.reduceat(mass, firsts)
    possible = probability > 1e-30
    k, probability = k[possible], probability[possible]
    covered = {
        field: min(float(mass @ covers(*interval, p)), 1.0) for field, interval in stop_intervals.items()
    }
    return ExactResult.of(
        rule,
        data,
        k,
        probability,
        min(float(mass @ stops.capped), 1.0),
        coverage=covered["coverage"],
        sample_interval_coverage=covered["sample_interval_coverage"],
        error_estimate=4 * abs(float(mass.sum()) - 1) + 1e-13,
    )
