"""What a tracker has found, as figures and as warnings."""

import math

import numpy as np

from stopwise.assessment.assumptions import check_assumptions, near_zero
from stopwise.core import checks, text
from stopwise.core.findings import gravest_first
from stopwise.driving.report import LONG_RUN, RunMetric
from stopwise.driving.tracker import Tracker


def _whole(value: float) -> int | None:
    return math.ceil(value) if value < checks.MAX_COUNT else None


def figures(
    tracker: Tracker, name: str, ending: str, group: str | None = None, baseline: str | None = None
) -> RunMetric:
    """`ending` is the status to give if the tracker is still running."""
    (mean, centre, half_width), status, rule = tracker.interval(), tracker.status, tracker.rule
    lower, upper = centre - half_width, centre + half_width
    if not math.isfinite(half_width) or (half_width == 0 and not rule.binary):
        lower = upper = half_width = math.nan
    target = rule.target(tracker.scale) if status == "met" else None
    details = {key: float(np.ravel(value)[0]) for key, value in tracker.latest().details.items()}
    warm_up, batch_size, effective_samples = (_whole(details.get(key, math.nan)) for key in LONG_RUN)
    return RunMetric(
        name=name,
        status=ending if status == "running" else status,
        samples=tracker.n,
        mean=mean,
        sd=tracker.sample.sd,
        lower=lower,
        upper=upper,
        half_width=half_width,
        target_lower=None if target is None else float(mean - target),
        target_upper=None if target is None else float(mean + target),
        more_samples=_whole(tracker.forecast()),
        group=group,
        baseline=baseline,
        warm_up=warm_up,
        batch_size=batch_size,
        effective_samples=effective_samples,
        _values=tracker.sample.kept,
    )


def _unseen(tracker: Tracker) -> str:
    """No exception in n runs rules out only rates above 1 − (1 − confidence)^(1/n)."""
    rule, n = tracker.rule, tracker.n
    rate = -math.expm1(math.log1p(-rule.promised) / n)
    remedy = f"`constant_after`={10 * n}" if rule.needs_spread else "it more runs"
    return (
        f"Constant at {tracker.sample.mean:g} in all {n:,} runs, so it has no interval. Other values, of any "
        f"size, may still come in up to {100 * rate:.2g}% of runs ({text.level(rule.promised)} confidence). "
        f"If they can, give {remedy} to look for longer; for an event's probability use `rule`=proportion."
    )


def remarks(tracker: Tracker, metric: RunMetric) -> list[str]:
    """Why this metric has no interval, or not the one that was asked for."""
    rule = tracker.rule
    if trouble := tracker.trouble:
        return [rule.troubles[trouble]]
    if tracker.sample.constant and tracker.n > 1 and not rule.binary:
        return [_unseen(tracker)]
    if metric.status != "met" and tracker.near_zero:
        return [near_zero("mean", rule.aim.size * tracker.sample.sd).message]
    if rule.binary and rule.relative and metric.status in ("max_samples", "max_seconds") and tracker.n > 1:
        return [
            f"{round(metric.mean * tracker.n):,} event(s) are too few for the target. What they give is an "
            f"upper bound: the probability is at most {metric.upper:.3g} "
            f"({text.level(rule.promised)} confidence)."
        ]
    return []


def doubts(tracker: Tracker) -> list[str]:
    """Where the values are not as the rule assumed, with what to change."""
    findings = check_assumptions(tracker.sample.kept, tracker.rule)
    return [finding.message for finding in gravest_first(findings) if finding.severity != "note"]
