"""One scenario against its baseline: the result, and how runs are paired."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stopwise.analysis.by_auto import judged_by_auto
from stopwise.analysis.by_rule import estimate_paired_by_rule
from stopwise.analysis.difference import Ratio, contrast, paired_differences
from stopwise.analysis.metric import Metric, assessed_fields, finite, label, no_interval, title, with_unseen
from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment.assumptions import inherited_findings
from stopwise.assessment.verdict import Estimate, assess
from stopwise.core import text
from stopwise.core.findings import Finding
from stopwise.core.rare_outcomes import Unseen
from stopwise.core.report import Line, Report
from stopwise.core.result import Result

MATCHED = 0.75  # the share of each scenario's runs that must have a partner; pairing leaves out the others


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Difference(Result):
    """One scenario minus the baseline, in one metric. A figure that cannot be had is None.

    Attributes
    ----------
    name, group
        The metric and the scenario, as in `Metric`.
    baseline : str
        The scenario that it is compared with.
    paired : bool
        Whether runs were matched.
    paired_by : str
        The column of seeds or run numbers that matched them, or "position".
    samples, baseline_samples : int
        The values used from each side.
    mean : float
        The difference of the means.
    estimate : float
        What the interval is for: `mean`, or the difference in the `percentile` that was asked for.
    lower, upper, half_width : float
        The interval, and half its width.
    ratio, ratio_lower, ratio_upper : float
        The scenario over the baseline. It has no interval if the baseline cannot be told from zero, and a
        `rule` gives no ratio.
    method : str
        The kind of interval, such as "t" (of the pairs) or "welch".
    confidence : float
        That of this one interval, raised so that those of a metric all hold at once.
    target : float
        The half-width aimed at. A relative target is a fraction of the baseline's estimate.
    target_met, doubt, warnings, verdict, findings, unseen_below, passed
        As in `Metric`.
    more_samples, runs_needed : int
        As in `Metric`. They count the runs of each of the two scenarios.
    """

    name: str
    group: dict[str, str]
    baseline: str
    paired: bool
    paired_by: str | None
    samples: int
    baseline_samples: int
    mean: float | None = None
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    half_width: float | None = None
    ratio: float | None = None
    ratio_lower: float | None = None
    ratio_upper: float | None = None
    method: str | None = None
    confidence: float
    target: float | None = None
    target_met: bool | None = None
    more_samples: int | None = None
    doubt: str | None = None
    warnings: tuple[str, ...] = ()
    verdict: str | None = None
    runs_needed: int | None = None
    findings: tuple[Finding, ...] = ()
    unseen_below: float | None = None
    passed: bool | None = None
    _unseen: Unseen | None = None
    _spec: IntervalSpec
    _unused: int = 0  # the pairs after the end of a rule

    @property
    def title(self) -> str:
        """The name, with both scenarios."""
        return f"{title(self.name, self.group)} - {self.baseline}"

    def _report(self) -> Report:
        estimate = text.with_interval(self.estimate, self.lower, self.upper, self.half_width)
        pairing = "paired" if self.paired else "unpaired"
        return Report.of(Line(f"{self.title}: {estimate}, {pairing}"))


def compare_with_baseline(new: Metric, base: Metric, confidence: float) -> Difference:
    """`confidence` is that of this one interval."""
    spec = replace(new._spec, confidence=confidence)
    pairs, paired_by = _matched_runs(new, base), base._key
    if pairs is None and spec.rule and spec.rule._decides:
        # A decision needs pairs. Any pairs of independent runs will do, so they are taken in order.
        shared = min(len(new._sample.runs), len(base._sample.runs))
        pairs, paired_by = (new._sample[:shared], base._sample[:shared]), "position"
    new_runs, base_runs = pairs or (new._sample, base._sample)
    target = float(spec.target.at(base.estimate or 0)) if spec.target else None
    mean, ratio = math.nan, Ratio()
    if min(len(new_runs), len(base_runs)) < 2:
        estimate = no_interval(math.nan, "A difference needs an interval for each scenario: make more runs.")
    elif spec.rule is None:
        gaps = paired_differences(*pairs) if pairs else None
        estimate, ratio = contrast(new_runs, base_runs, spec, gaps)
        estimate = judged_by_auto(estimate, [new_runs, base_runs] if gaps is None else [gaps], spec, target)
        inherited = inherited_findings(new.findings, base.findings, paired=bool(pairs))
        estimate = replace(estimate, findings=(*inherited, *_own_findings(estimate, new_runs, base_runs)))
        mean = new_runs.mean - base_runs.mean
    elif pairs:
        estimate, target = estimate_paired_by_rule(*pairs, spec.rule, (new.findings, base.findings))
        mean = estimate.value
    else:
        raise ValueError(
            f"a `rule` is applied to the differences of paired runs, but the runs of "
            f"{text.verbatim(new.title)} share too few seeds or run numbers with the baseline's: leave out "
            "the rule and its arguments, and give only `half_width` or `relative`"
        )
    unmatched = len(new._sample.runs) + len(base._sample.runs) - len(new_runs.runs) - len(base_runs.runs)
    if unmatched:
        message = f"{unmatched:,} run(s) with no partner in the other scenario were left out."
        estimate = estimate.with_findings(Finding("left_out", "note", message))
    estimate = with_unseen(estimate, min(len(new_runs), len(base_runs)), spec)
    unused = estimate.unused(len(new_runs))
    return Difference(
        name=new.name,
        group=new.group,
        baseline=label(base.group) or base.name,
        paired=bool(pairs),
        paired_by=paired_by if pairs else None,
        samples=len(new_runs) - unused,
        baseline_samples=len(base_runs) - unused,
        confidence=confidence,
        **finite(mean=mean, **ratio._asdict()),
        **assessed_fields(assess(estimate, target)),
        _spec=spec,
        _unused=unused,
    )


def _matched_runs(new: Metric, base: Metric) -> tuple[Sample, Sample] | None:
    """The runs that share a seed or a run number, in the baseline's order; None if too few do."""
    if new._keys is None or base._keys is None or not new._spec.is_mean_of_runs:
        return None
    _, in_new, in_base = np.intersect1d(new._keys, base._keys, return_indices=True)
    if len(in_new) < max(MATCHED * max(len(new._keys), len(base._keys)), 2 * new._spec.batch):
        return None
    order = np.argsort(in_base)
    return new._sample[in_new[order]], base._sample[in_base[order]]


def _own_findings(estimate: Estimate, new: Sample, base: Sample) -> tuple[Finding, ...]:
    """Those of the estimate, unless the difference never varied."""
    if (new.sd or base.sd) and not any(finding.code == "constant" for finding in estimate.findings):
        return estimate.findings
    message = (
        "The difference never varied. That fixes it only if the scenarios cannot differ by any other amount."
    )
    return (Finding("constant", "severe", message),)
