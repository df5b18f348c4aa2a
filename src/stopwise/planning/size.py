"""Sample sizes chosen beforehand, and the accuracy that a given size buys."""

import math
from dataclasses import dataclass

from stopwise.core import checks, text
from stopwise.core.intervals import normal_quantile, proportion_interval
from stopwise.core.option import documented
from stopwise.core.option_groups import SIZE
from stopwise.core.report import Paragraph, Report, Table
from stopwise.core.result import Result

METHODS = {
    "clt": "the central limit theorem",
    "chebyshev": "Chebyshev's inequality",
    "wald": "the Wald interval",
    "wilson": "the Wilson interval",
}
MEAN_METHODS = ("clt", "chebyshev")
PROPORTION_METHODS = ("wilson", "wald")


@dataclass(frozen=True, repr=False)
class SampleSize(Result):
    """A number of runs, and the half-width that it gives.

    Attributes
    ----------
    method : str
        The method of `samples` and `half_width`.
    confidence : float
        The confidence.
    samples : int
        The number of runs.
    half_width : float
        The half-width, in the data's units.
    relative : float or None
        The same as a fraction of the mean, if that is known.
    solved_for : str
        "samples" or "half_width".
    by_method : dict
        The answer of every method that applies.
    """

    method: str
    confidence: float
    samples: int
    half_width: float
    relative: float | None
    solved_for: str
    by_method: dict[str, float]

    def _report(self) -> Report:
        share = "" if self.relative is None else f" ({100 * self.relative:.4g}% of the mean)"
        finding = (
            f"{self.samples:,} runs give a half-width of {text.number(self.half_width)}{share} at "
            f"{text.level(self.confidence)} confidence, by {METHODS[self.method]}."
        )
        rows = [[METHODS[name], text.number(value)] for name, value in self.by_method.items()]
        headings = ["by", "runs" if self.solved_for == "samples" else "half-width"]
        caution = "This takes sigma, or p, as known. If it is only a guess, use design."
        return Report.of(Paragraph.of(finding), Table(headings, rows), Paragraph.of(caution))


def factor(method: str, confidence: float) -> float:
    """The half-width in standard errors."""
    return (1 - confidence) ** -0.5 if method == "chebyshev" else normal_quantile(confidence)


def samples_needed(method: str, confidence: float, sigma: float, half_width: float) -> float:
    """The size, not rounded, that gives this half-width. For a proportion, σ² = p(1 − p)."""
    z = factor(method, confidence)
    ratio = z * sigma / half_width
    ideal_samples = ratio * ratio
    if method != "wilson":
        return ideal_samples
    # Wilson's half-width Δ satisfies (n + z²)² Δ² = z² (n σ² + z²/4). Take the larger root in n.
    z_squared = z * z
    vertex = ideal_samples / 2 - z_squared
    return vertex + math.hypot(vertex, z_squared * math.sqrt(max(0.25 - half_width**2, 0)) / half_width)


def _sigma_and_mean(
    sigma: float | None, mean: float | None, p: float | None, method: str | None
) -> tuple[float, float | None]:
    """The checked σ and mean of one run, which for a proportion follow from `p`."""
    if p is not None:
        if sigma is not None or mean is not None:
            raise ValueError("a proportion's spread follows from `p`: leave out `sigma` and `mean`")
        mean = checks.fraction("p", p)
        sigma = math.sqrt(mean * (1 - mean))
    elif sigma is None or method in PROPORTION_METHODS:
        raise ValueError("the spread is missing: give `sigma` for a mean, or `p` for a proportion")
    return checks.positive("sigma", sigma), None if mean is None else checks.finite("mean", mean)


def _half_width_for(method: str, confidence: float, sigma: float, mean: float | None, samples: int) -> float:
    if method == "wilson":
        return float(proportion_interval(method, confidence, mean or 0, samples)[1])
    return factor(method, confidence) * sigma / math.sqrt(samples)


def _samples_for(method: str, confidence: float, sigma: float, half_width: float) -> int:
    needed = samples_needed(method, confidence, sigma, half_width)
    if not needed < 1e300:
        raise checks.bad("half_width", half_width, "no number of runs could reach it; widen it")
    return max(math.ceil(needed * (1 - 1e-14)), 1)  # so that 2000.0000000000002 is rounded to 2000


@documented(options=SIZE)
def size(
    *,
    confidence: float = 0.95,
    half_width: float | None = None,
    relative: float | None = None,
    samples: int | None = None,
    sigma: float | None = None,
    mean: float | None = None,
    p: float | None = None,
    method: str | None = None,
) -> SampleSize:
    """The runs needed for a target when the spread is known; or the half-width that a number of runs buys.

    Parameters
    ----------
    %(options)s

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> size(half_width=0.001, method="wald").samples
    960365
    """
    confidence = checks.confidence(confidence)
    half_width, relative = checks.target(half_width, relative, required=samples is None)
    if samples is not None and (half_width or relative):
        raise checks.bad("samples", samples, "give it or a target, and the other is found")
    if method is not None:
        checks.choice("method", method, METHODS)
    if p is None and method in PROPORTION_METHODS and relative is None:
        p = 0.5
    sigma, checked_mean = _sigma_and_mean(sigma, mean, p, method)
    methods = MEAN_METHODS if p is None else PROPORTION_METHODS + MEAN_METHODS
    method = method or methods[0]
    by_method: dict[str, float]
    if samples is not None:
        solved_for = "half_width"
        samples = checks.count("samples", samples)
        by_method = {
            name: _half_width_for(name, confidence, sigma, checked_mean, samples) for name in methods
        }
        half_width = by_method[method]
    else:
        solved_for = "samples"
        if half_width is None:
            if relative is None or not checked_mean:
                raise checks.bad("mean", mean, "a `relative` target needs a mean other than 0")
            half_width = relative * abs(checked_mean)
        by_method = {name: _samples_for(name, confidence, sigma, half_width) for name in methods}
        samples = int(by_method[method])
    relative = half_width / abs(checked_mean) if checked_mean else None
    return SampleSize(method, confidence, samples, half_width, relative, solved_for, by_method)
