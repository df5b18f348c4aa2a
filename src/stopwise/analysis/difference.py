"""Intervals for the difference and the ratio of two scenarios' estimates."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.analysis.estimators import estimate_from
from stopwise.analysis.mean import estimate_mean
from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment.verdict import Estimate
from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import normal_quantile
from stopwise.core.search import first_true


class Ratio(NamedTuple):
    """A figure that cannot be had is NaN."""

    ratio: float = math.nan
    ratio_lower: float = math.nan
    ratio_upper: float = math.nan


def contrast(new: Sample, base: Sample, spec: IntervalSpec, gaps: Sample | None) -> tuple[Estimate, Ratio]:
    """`new` − `base`, and `new` / `base`. If the runs are paired, `gaps` are their `paired_differences`."""
    method = spec.method or ("wilson" if new.binary and base.binary else "t")
    if spec.is_mean_of_runs:
        spec = replace(spec, method=method)
    top, bottom = estimate_from(new, spec), estimate_from(base, spec)
    if gaps is not None:
        difference = _bonett_price(new, base, spec) if method == "wilson" else _paired(gaps, spec)
        return difference, _fieller(top, bottom, _implied_correlation(top, bottom, difference))
    if top.method != "t":
        return _zou_donner(top, bottom, len(new.runs), len(base.runs)), _fieller(top, bottom, 0)
    # For the ratio r, both intervals take Welch's quantile of `new` − r × `base`.
    quantile = float(_welch_quantile(new, base, spec.confidence, 0, top.value / (bottom.value or 1)))
    top, bottom = (
        Estimate.around("welch", side.mean, quantile * side.sd / math.sqrt(len(side)), len(side))
        for side in (new, base)
    )
    return _welch(new, base, spec.confidence), _fieller(top, bottom, 0)


def _implied_correlation(top: Estimate, bottom: Estimate, difference: Estimate) -> float:
    """The correlation at which the three half-widths agree. For t intervals it is the sample's own."""
    if not min(top.half_width, bottom.half_width) > 0:
        return 0.0
    scale = math.sqrt(top.half_width) * math.sqrt(bottom.half_width)
    x, y = top.half_width / scale, difference.half_width / scale
    return min(max((x * x + 1 / (x * x) - y * y) / 2, -1), 1)


def paired_differences(new: Sample, base: Sample) -> Sample:
    gaps = new.runs - base.runs
    if np.ptp(gaps) <= 4 * np.spacing(max(np.abs(new.runs).max(), np.abs(base.runs).max())):
        gaps = np.full(len(gaps), gaps.mean())  # they differ by rounding alone
    return Sample(new.name, gaps, new.batch)


def _paired(gaps: Sample, spec: IntervalSpec) -> Estimate:
    """The differences are one sample."""
    method = "normal" if spec.method == "wald" else spec.method
    estimate = estimate_mean(gaps, replace(spec, method=method))
    # Differences may be 0 and 1 by chance, but Wilson's interval is no remedy for them.
    return replace(estimate, findings=tuple(each for each in estimate.findings if each.code != "few_events"))


def _bonett_price(new: Sample, base: Sample, spec: IntervalSpec) -> Estimate:
    """Bonett and Price's (2012) interval for paired outcomes of 0 and 1.

    It is Wald's, with one more pair of each unequal kind, so it keeps a width where all pairs were equal.
    """
    n, gaps = len(new), new.values - base.values
    up, down = ((np.count_nonzero(gaps == sign) + 1) / (n + 2) for sign in (1, -1))
    half_width = normal_quantile(spec.confidence) * math.sqrt((up + down - (up - down) ** 2) / (n + 2))
    lower, upper = max(float(up - down) - half_width, -1), min(float(up - down) + half_width, 1)
    return Estimate.between("bonett-price", float(gaps.mean()), lower, upper, len(new.runs))


def _welch_quantile(new: Sample, base: Sample, confidence: float, more: Numeric, weight: float = 1) -> Array:
    """For `new` − `weight` × `base`, if each had `more` values."""
    n, m = len(new) + more, len(base) + more
    first, second = new.sd / np.sqrt(n), abs(weight) * base.sd / np.sqrt(m)
    share = (first / np.maximum(np.hypot(first, second), 1e-300)) ** 2
    dof = 1 / (share**2 / (n - 1) + (1 - share) ** 2 / (m - 1))
    return np.asarray(-special.stdtrit(dof, (1 - confidence) / 2))


def _welch(new: Sample, base: Sample, confidence: float) -> Estimate:
    def half_width(more: Numeric) -> Array:
        error = np.hypot(new.sd / np.sqrt(len(new) + more), base.sd / np.sqrt(len(base) + more))
        return np.asarray(_welch_quantile(new, base, confidence, more) * error)

    def further_runs(target: float) -> float:
        return new.batch * first_true(lambda more: half_width(more) <= target, 1, checks.MAX_COUNT)

    estimate = Estimate.around("welch", new.mean - base.mean, float(half_width(0)), len(new))
    return replace(estimate, further_runs=further_runs)


def _zou_donner(top: Estimate, bottom: Estimate, n: int, m: int) -> Estimate:
    """From any two independent intervals, of `n` and `m` runs, by Zou and Donner's (2008) method."""
    value = top.value - bottom.value
    below = math.hypot(top.value - top.lower, bottom.upper - bottom.value)
    above = math.hypot(top.upper - top.value, bottom.value - bottom.lower)
    estimate = Estimate.between(top.method, value, value - below, value + above, n)
    # A side may have no interval at the adjusted confidence, though it had one by itself.
    unbounded = [side for side in (top, bottom) if math.isinf(side.error)]

    def error_after(more: Array) -> Array:
        return np.asarray(
            np.hypot(top.error * np.sqrt(n / (n + more)), bottom.error * np.sqrt(m / (m + more)))
        )

    def further_runs(target: float) -> float:
        if unbounded:
            return max(side.further_runs(target) for side in unbounded)
        allowed = math.hypot(top.error, bottom.error) * (target / estimate.error)
        return first_true(lambda more: error_after(more) <= allowed, 1, checks.MAX_COUNT)

    findings = dict.fromkeys(finding for side in unbounded for finding in side.findings)
    return replace(estimate, further_runs=further_runs, findings=tuple(findings))


def _fieller(top: Estimate, bottom: Estimate, correlation: float) -> Ratio:
    """Fieller's interval: the r for which the interval of top − r × bottom holds 0.

    Lopsided intervals lend it the side that faces each end. It has no ends if the bottom may be 0.
    """
    if not bottom.value:
        return Ratio()
    ratio = top.value / bottom.value
    # From here on, all is in units of the bottom's value.
    top_low, top_high = sorted(end / bottom.value for end in (top.lower, top.upper))
    bottom_low, bottom_high = sorted(end / bottom.value for end in (bottom.lower, bottom.upper))
    if bottom_low <= 0 or not all(abs(end) < 1e75 for end in (top_low, top_high, bottom_low, bottom_high)):
        return Ratio(ratio)

    def end_of_ratio(top_end: float, bottom_end: float, sign: int) -> float:
        a, b = abs(top_end - ratio), abs(bottom_end - 1)
        # The distance d from the ratio to this end solves (1 − b²) d² − 2 linear d − constant = 0.
        linear = b * (ratio * b - correlation * a)
        constant = (a - correlation * ratio * b) ** 2 + (1 - correlation**2) * (ratio * b) ** 2
        root = math.sqrt(max(linear * linear + (1 - b * b) * constant, 0))
        return ratio - constant / (linear - sign * root) if constant else ratio

    lower = end_of_ratio(top_low, bottom_low if top_low < 0 else bottom_high, -1)
    upper = end_of_ratio(top_high, bottom_high if top_high < 0 else bottom_low, 1)
    return Ratio(ratio, lower, upper)
