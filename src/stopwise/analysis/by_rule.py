"""Estimates by a stopping rule, made by the same code as those of `run`."""

import math
from dataclasses import replace

from stopwise.analysis.sample import Sample
from stopwise.assessment.replay import replay, replay_paired
from stopwise.assessment.running_sample import MOST_KEPT, RunningSample
from stopwise.assessment.under_rule import assess_observed, checked_estimate
from stopwise.assessment.verdict import Estimate
from stopwise.assessment.wording import LONG_RUN
from stopwise.core.findings import Findings
from stopwise.rules.base import Rule


def estimate_by_rule(sample: Sample, rule: Rule) -> Estimate:
    try:
        rule.check_values(sample.values)
    except ValueError as error:
        raise ValueError(f"{sample.name!r} {error}, or choose another `column`") from None
    return _in_runs(checked_estimate(replay(rule, sample.observations, sample.chains)), sample.batch)


def estimate_observed(sample: Sample, rule: Rule) -> Estimate:
    """A scenario's own mean, where the rule is applied to the differences between scenarios."""
    running = RunningSample(MOST_KEPT)
    running.add(sample.values)
    return assess_observed(running, rule).estimate


def estimate_paired_by_rule(
    new: Sample, base: Sample, rule: Rule, scenario_findings: tuple[Findings, Findings]
) -> tuple[Estimate, float | None]:
    """The estimate of the difference, and its target."""
    state = replay_paired(rule, new.values, base.values)
    return _in_runs(checked_estimate(state, scenario_findings), new.batch), state.target


def _in_runs(estimate: Estimate, batch: int) -> Estimate:
    """The rule counts batches, but a forecast is of single runs."""
    details: dict[str, float] = {
        name: math.ceil(value)
        for name, value in estimate.details.items()
        if name in LONG_RUN and math.isfinite(value)
    }
    if "r_hat" in estimate.details:
        details["r_hat"] = estimate.details["r_hat"]
    return replace(
        estimate,
        further_runs=lambda target: batch * estimate.further_runs(target),
        details=details,
    )
