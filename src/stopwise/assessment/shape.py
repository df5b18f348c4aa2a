"""What the skewness and the tails of the values cost an interval for their mean.

That depends on what chose the number of runs, so there is a function for each case. How often they speak is
measured by `validation/assumptions.py`.
"""

import math
from dataclasses import replace

from stopwise.assessment.advice import Advice, round_up, switch_to_auto
from stopwise.assessment.verdict import Sufficiency
from stopwise.core.diagnostics import Diagnostics
from stopwise.core.findings import Finding
from stopwise.core.intervals import normal_quantile
from stopwise.planning.family import likely_discount
from stopwise.rules.base import Rule
from stopwise.rules.triangular import NEGLIGIBLE_SKEWNESS

# Skewed data need a discount near 3 + 6 g², where g is their skewness. Each run of it that is missing costs
# z φ(z) / n of coverage. At 95% that is 0.115 / n, so half a point is lost when this share of n is missing.
NEGLIGIBLE_SHARE = 0.044
# A judgement: the squared skewness of a sample is seldom more than this many times that of its source.
# Without it, a discount that was designed for the source would often draw a warning.
OVERSTATEMENT = 1.7
USE_THE_MEDIAN = "analyze the median instead, with `percentile`=50"


def for_fixed_size(diagnostics: Diagnostics, batch: int = 1) -> list[Finding]:
    """For runs whose number was fixed beforehand. The values are the means of `batch` runs."""
    enough = max(2 * diagnostics.likely_skewness**2 / NEGLIGIBLE_SHARE, 2 * diagnostics.samples)
    return _plain_interval_findings(diagnostics, f"Make about {round_up(enough * batch):,} runs in all.")


def for_one_scenario(diagnostics: Diagnostics) -> list[Finding]:
    """For a scenario's own mean, where a rule judges the differences. Its skewness calls for no action."""
    findings = _plain_interval_findings(
        diagnostics, "The target is for the differences, not for this interval."
    )
    return [replace(each, severity="note") if each.code == "skewed" else each for each in findings]


def for_verdict_by_auto(diagnostics: Diagnostics, sufficiency: Sufficiency) -> list[Finding]:
    """For a plain interval, beside which `Auto` gives the verdict and the only forecast."""
    if not sufficiency.enough:
        findings = _plain_interval_findings(diagnostics, "The runs needed allow for that.")
        if sufficiency.enough_if_normal and [finding.code for finding in findings] == ["not_normal"]:
            message = f"{_not_normal(diagnostics)}, so these runs are not enough. Make the runs needed."
            return [Finding("not_normal", "warning", message)]
        return findings
    advice = "The verdict allows for that, so report the estimate +/- the target."
    notes = [replace(each, severity="note") for each in _plain_interval_findings(diagnostics, advice)]
    if infinite := _infinite_variance(diagnostics):
        return infinite + [note for note in notes if note.code != "heavy_tails"]
    return notes


def for_rule(diagnostics: Diagnostics, rule: Rule) -> list[Finding]:
    """For runs whose number `rule` chose. The remedy is `Auto`, so the advice ends there."""
    if rule._allows_for_shape(diagnostics.kurtosis):
        return _infinite_variance(diagnostics)
    words, remedy = switch_to_auto(rule, diagnostics.likely_skewness)
    advice = Advice(f"To allow for that, carry on with {words}.", remedy)
    if rule._decides:
        return _for_decision(diagnostics, advice)
    return _findings(diagnostics, _skewness_outweighs(diagnostics, rule), advice)


def _for_decision(diagnostics: Diagnostics, advice: Advice) -> list[Finding]:
    """Skewness costs a one-sided answer far more than it costs an interval, so any that is clear matters."""
    standard_error = math.sqrt(6 / diagnostics.samples)  # of the skewness of normal values
    if diagnostics.not_normal and abs(diagnostics.skewness) > max(2 * standard_error, NEGLIGIBLE_SKEWNESS):
        message = (
            f"The values are not normal but skewed ({diagnostics.skewness:.2g}, and samples understate it), "
            f"so the answer may be wrong far more often than it says. {advice.words}"
        )
        return [Finding("skewed", "warning", message, advice.remedy), *_infinite_variance(diagnostics)]
    return _infinite_variance(diagnostics)


def _plain_interval_findings(diagnostics: Diagnostics, advice: str) -> list[Finding]:
    if diagnostics.binary:  # Their interval has its own checks.
        return []
    # By Edgeworth's expansion, a fixed size loses a third of what a stopped sample does.
    skewness_matters = 2 * diagnostics.skewness**2 > NEGLIGIBLE_SHARE * diagnostics.samples
    return _findings(diagnostics, skewness_matters, Advice(advice, {}))


def _findings(diagnostics: Diagnostics, skewness_matters: bool, advice: Advice) -> list[Finding]:
    findings = []
    if diagnostics.heavy_tailed:
        message = (
            f"The tails are heavy (kurtosis {diagnostics.kurtosis:.3g}, against 3 for normal data), so the "
            f"interval may cover far less often than it says. {advice.words} If more runs do not help, the "
            f"variance may be infinite and no rule is safe: {USE_THE_MEDIAN}."
        )
        findings.append(Finding("heavy_tails", "warning", message))  # the advice helps, but may not mend it
    if not diagnostics.not_normal:
        return findings
    if skewness_matters:
        message = (
            f"The values are not normal but skewed ({diagnostics.skewness:.2g}, and samples understate it), "
            f"so the interval covers less often than it says. {advice.words}"
        )
        findings.append(Finding("skewed", "warning", message, advice.remedy))
    elif not (findings or diagnostics.repetition or diagnostics.dependence.conclusive):
        message = f"{_not_normal(diagnostics)}, but that costs little coverage here."
        findings.append(Finding("not_normal", "note", message))
    return findings


def _not_normal(diagnostics: Diagnostics) -> str:
    return f"The values are not normal (Shapiro-Wilk p = {diagnostics.shapiro_p:.1g})"


def _infinite_variance(diagnostics: Diagnostics) -> list[Finding]:
    """What is left to say if the rule allows for skewness and for heavy tails.

    A sample hardly tells an infinite variance from a large one, so a weak sign is only a note. The limits are
    judgements.
    """
    if not (diagnostics.heavy_tailed and diagnostics.tail_shape > 0.5 and diagnostics.far_tail_shape > 0.4):
        return []
    is_strong = diagnostics.tail_shape_exceeds(0.5, standard_errors=1) and diagnostics.far_tail_shape > 0.5
    message = (
        f"The tails are heavy (kurtosis {diagnostics.kurtosis:.3g}, against 3 for normal data). The number "
        "of runs allows for that if the variance is finite, but an infinite one could look like this. "
        f"If the model's variance can be infinite, no rule is safe: {USE_THE_MEDIAN}."
    )
    return [Finding("heavy_tails", "warning" if is_strong else "note", message)]


def _skewness_outweighs(diagnostics: Diagnostics, rule: Rule) -> bool:
    """Whether it takes more runs than the rule has to spare, by enough to cost half a point of coverage."""
    n, square = diagnostics.samples, diagnostics.skewness**2
    # The rule makes more runs than its promise asks for by its discount, and by any raised confidence. Normal
    # data use up three of those, and the rest are spare to pay for the 6 g² that skewness takes.
    quantile_ratio = normal_quantile(rule.promised) / normal_quantile(rule.confidence)
    extra_runs = rule._discount_at(square) + n * max(1 - quantile_ratio**2, 0)
    spare_runs = max(extra_runs - likely_discount(0), 0)
    return 6 * square > OVERSTATEMENT * spare_runs + NEGLIGIBLE_SHARE * n
