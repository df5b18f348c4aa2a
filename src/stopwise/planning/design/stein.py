"""Stein's two-stage rule, with the pilot that suits a guess at σ."""

import math

import numpy as np
from scipy import special

from stopwise.core.intervals import normal_quantile, t_quantile
from stopwise.planning.design.contender import Contender
from stopwise.planning.point import Point
from stopwise.planning.search import Search
from stopwise.planning.worst_case_result import WorstCase
from stopwise.rules.base import Rule, with_same_target
from stopwise.rules.two_stage import TwoStage

LONGEST_PLOTTED = 1000  # the n* beyond which its extra runs are far off the plot


def contender(naive: Rule, search: Search, ideal_samples: float, sigmas: list[float]) -> Contender:
    """It is never recommended, since it is cheap only if the guess is right. `sigmas` are for the plot."""
    rule = _cheapest(naive, ideal_samples)
    # By Stein's theorem it covers at least as often as its confidence, and as σ grows it comes down to that.
    limit = Point(math.inf, math.inf, rule.confidence)
    worst = WorstCase(
        rule=rule,
        interval=search.interval,
        searched=str(search.family),
        coverage=limit.coverage,
        half_width_over_sigma=0.0,
        sigma=limit.value,
        at_limit=True,
        error_estimate=0.0,
        _points=(limit,),
    )
    profile = search.points(
        rule, [sigma for sigma in sigmas if naive.ideal_samples(0, sigma) < LONGEST_PLOTTED]
    )
    label = f"Stein, pilot of {rule.pilot:,}"
    return Contender(label, worst, profile, recommendable=False, extra_runs_bounded=False)


def _cheapest(naive: Rule, ideal_samples: float) -> TwoStage:
    """The rule for the same target whose expected runs are the fewest, on normal data with this n*.

    With a pilot of m, the rule takes max(m, K W) runs, rounded up. Here K = n* (t/z)², and W = S²/σ² has a
    gamma distribution whose shape and rate are both (m − 1)/2.
    """
    pilots = np.unique(np.geomspace(2, max(ideal_samples, 2) + 30, 600).astype(np.int64))
    quantile_ratio = t_quantile(naive.confidence, pilots - 1) / normal_quantile(naive.confidence)
    scale, shape = max(ideal_samples, 1e-9) * quantile_ratio**2, (pilots - 1) / 2
    cut = shape * pilots / scale
    goes_on = special.gammaincc(shape, cut)  # the chance that the pilot is not enough
    # Rounding up adds half a run on average.
    expected = pilots * (1 - goes_on) + scale * special.gammaincc(shape + 1, cut) + goes_on / 2
    return with_same_target(TwoStage, naive, pilot=int(pilots[expected.argmin()]))
