"""`ProportionThreshold` on Bernoulli data. The rule's test counts the paths to its own stops."""

from collections.abc import Sequence

import numpy as np

from stopwise.core.intervals import covers
from stopwise.data.bernoulli import Bernoulli
from stopwise.results.performance import ExactResult
from stopwise.rules.outcome import Outcome
from stopwise.rules.proportion_threshold import ProportionThreshold


def solve(rule: ProportionThreshold, data: Bernoulli, tolerance: float | None) -> ExactResult:
    return solve_together(rule, [data], tolerance)[0]


def solve_together(
    rule: ProportionThreshold, sources: Sequence[Bernoulli], tolerance: float | None
) -> list[ExactResult]:
    """Each figure is a sum over the stops. Only their probabilities depend on p."""
    stops = rule._test.stops_up_to(rule.cap) if rule.cap else rule._test.stops
    n = stops.events + stops.others
    estimate = (stops.events if rule._counts_ones else stops.others) / n
    outcome = Outcome(estimate, *rule.interval(n, estimate, estimate), capped=stops.answer == 0)
    results = []
    for data in sources:
        mass = stops.probability(rule._of_rarer_outcome(data.p))
        events = rule._goal.successes(outcome, data.p)
        events["sample_interval_coverage"] = covers(outcome.centre, outcome.half_width, data.p)
        probability = np.bincount(n, mass)
        k = np.flatnonzero(probability > 1e-30)
        results.append(
            ExactResult.of(
                rule,
                data,
                k,
                probability[k],
                min(float(mass @ outcome.capped), 1.0),
                error_estimate=4 * abs(float(mass.sum()) - 1) + 1e-13,
                **{name: min(float(mass @ event), 1.0) for name, event in events.items()},
            )
        )
    return results
