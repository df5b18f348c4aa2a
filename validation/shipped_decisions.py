"""The table of decisions in docs/other-tools.md: other tools' rules, and stopwise's for the same question.

Each figure is held to the page, and each exact one to a simulation. `--quick` simulates fewer studies, and
leaves out the searches and the two slowest of stopwise's exact calculations.
"""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import Checks, options
from scipy import special, stats

import stopwise as sw

arguments, checks = options(__doc__), Checks()
PAGE = (Path(__file__).parents[1] / "docs" / "other-tools.md").read_text(encoding="utf-8")
DRAWS = 5e6 if arguments.quick else 2e8  # in each simulation of 0/1 outcomes
STUDIES = 40_000 if arguments.quick else 1_000_000  # in each simulation of normal data
CV = 0.05  # of each of tachometer's two benchmarks
rng = np.random.default_rng(1)


@dataclass(frozen=True)
class Estimate:
    """An exact figure has no standard error."""

    value: float
    se: float = 0.0

    @classmethod
    def mean_of(cls, values):
        return cls(np.mean(values), stats.sem(values))


@dataclass(frozen=True)
class Figures:
    error: Estimate
    runs: Estimate


# Tests on 0/1 outcomes. Each gives the sizes at which it looks, whether it stops there, and its answer.


@dataclass(frozen=True)
class Wald:
    """PRISM's test of whether a probability is at least `limit`."""

    limit: float
    half_width: float = 0.05
    alpha: float = 0.01

    def looks(self):
        return itertools.count(2)

    def log_ratio(self, n, ones):
        low, high = self.limit - self.half_width, self.limit + self.half_width
        return ones * np.log(high / low) + (n - ones) * np.log((1 - high) / (1 - low))

    def stops(self, n, ones):
        return np.abs(self.log_ratio(n, ones)) >= special.logit(1 - self.alpha)

    def passes(self, n, ones):
        return self.log_ratio(n, ones) > 0


@dataclass(frozen=True)
class CheckCoverage:
    """QuickCheck's test of whether a label has the `required` rate. Each look omits `uncounted` tests."""

    required: float
    uncounted: int = 0

    def looks(self):
        return (100 * 2**k - self.uncounted for k in itertools.count())

    def wilson(self, n, ones):
        z = stats.norm.isf(1e-9 / 2)
        centre, spread = ones + z * z / 2, z * np.sqrt(ones * (1 - ones / n) + z * z / 4)
        return (centre - spread) / (n + z * z), (centre + spread) / (n + z * z)

    def stops(self, n, ones):
        return self.passes(n, ones) | (self.wilson(n, ones)[1] < self.required)

    def passes(self, n, ones):
        return self.wilson(n, ones)[0] >= 0.9 * self.required


@dataclass(frozen=True)
class Ours:
    """A `ProportionThreshold` that passes above its limit, in the form that `simulated` needs."""

    rule: sw.ProportionThreshold

    def looks(self):
        return itertools.count(1)

    def stops(self, n, ones):
        return self.rule.met(n, ones / n, None)

    def passes(self, n, ones):
        """The rule checks after every run, so it passes if the run that stopped it was a 1."""
        return (ones > 0) & ~self.stops(n - 1, ones - 1)


def counted(test, p, should_pass):
    """The exact figures. The chance of each count of ones among undecided studies goes from look to look."""
    chances, fewest, previous, error, runs = np.ones(1), 0, 0, 0.0, 0.0
    for n in test.looks():
        added = n - previous
        step = [1 - p, p] if added == 1 else stats.binom.pmf(np.arange(added + 1), added, p)
        chances = np.convolve(chances, step)
        ones = fewest + np.arange(len(chances))
        stopped = chances * test.stops(n, ones)
        error += stopped @ (test.passes(n, ones) != should_pass)
        runs += n * stopped.sum()
        chances -= stopped
        if chances.sum() < 1e-16:
            break
        undecided = np.flatnonzero(chances)
        chances, fewest, previous = chances[undecided[0] : undecided[-1] + 1], ones[undecided[0]], n
    return Figures(Estimate(error), Estimate(runs))


def stopping_points(test, p):
    """The runs and the ones at the stop of one study for each entry of `p`."""
    runs, ones = np.zeros((2, len(p)), int)
    looks, going, previous = test.looks(), np.arange(len(p)), 0
    while len(going):
        sizes = [next(looks)]
        while sizes[-1] < previous + 50:
            sizes.append(next(looks))
        sizes = np.array(sizes)
        added = rng.binomial(np.diff(sizes, prepend=previous), p[going, None])
        totals = ones[going, None] + added.cumsum(axis=1)
        stops = test.stops(sizes, totals)
        stopped = stops.any(axis=1)
        last = np.where(stopped, stops.argmax(axis=1), -1)
        runs[going], ones[going] = sizes[last], totals[np.arange(len(going)), last]
        going, previous = going[~stopped], sizes[-1]
    return runs, ones


def simulated(test, p, should_pass, exact):
    """Importance sampling, since a plain simulation would never see an error of one in a billion.

    Half of the studies are drawn at p. The others are drawn at probabilities that lead to the wrong answer
    at a range of sizes, and each study is weighted by its likelihood under p over that under the mixture.
    The `exact` figures only set those probabilities and the number of studies, so they cannot bias it.
    """
    sizes = np.geomspace(50, 4 * exact.runs.value, 16)
    shifts = stats.norm.isf(exact.error.value) * np.sqrt(p * (1 - p) / sizes)
    misleading = np.clip(p - shifts if should_pass else p + shifts, 0.001, 0.999)
    mixture = np.append(misleading, np.full(len(misleading), p))
    studies = int(np.clip(DRAWS / exact.runs.value, 4000, 200_000))
    runs, ones = stopping_points(test, rng.choice(mixture, studies))
    log_ratios = np.outer(ones, np.log(mixture / p)) + np.outer(runs - ones, np.log((1 - mixture) / (1 - p)))
    weights = len(mixture) * np.exp(-special.logsumexp(log_ratios, axis=1))
    wrong = test.passes(runs, ones) != should_pass
    mean_runs = np.average(runs, weights=weights)
    runs_se = stats.sem(weights * (runs - mean_runs)) / weights.mean()
    return Figures(Estimate.mean_of(weights * wrong), Estimate(mean_runs, runs_se))


def tachometer(most):
    """Simulate two identical benchmarks, with time for `most` samples of each. The error is "B is slower"."""
    means, squares = np.zeros((2, 2, STUDIES))  # the undecided studies, for A and for B
    previous, slower, runs = 0, [], []
    for n in range(50, most + 1, 10):
        added = n - previous
        gaps = rng.normal(1, CV / np.sqrt(added), means.shape) - means
        squares += CV**2 * rng.chisquare(added - 1, means.shape) + gaps**2 * previous * added / n
        means += gaps * added / n
        variances = squares / (n * (n - 1))  # of the means
        # The delta method for each mean over the other. Both intervals must exclude a ratio of 1.
        ratios = means[::-1] / means
        errors = ratios * np.sqrt(np.sum(variances / means**2, axis=0))
        resolved = np.all(np.abs(ratios - 1) > stats.t.ppf(0.975, n - 1) * errors, axis=0)
        ends = resolved | (n == most)
        slower.append((resolved & (ratios[0] > 1))[ends])
        runs.append(np.full(ends.sum(), n))
        means, squares, previous = means[:, ~ends], squares[:, ~ends], n
    return Figures(Estimate.mean_of(np.concatenate(slower)), Estimate.mean_of(np.concatenate(runs)))


def check_printed(name, ours, text):
    """Hold a figure to its text on the page, such as 0.98%, 2.9e-9 or 5,449.6, to half the last digit."""
    digits, _, exponent = text.replace(",", "").replace("%", "e-2").partition("e")
    scale = 10.0 ** int(exponent or 0)
    rounding = scale * 10.0 ** -len(digits.partition(".")[2]) / 2
    agrees = abs(ours.value - float(digits) * scale) <= rounding + 4 * ours.se
    checks.add(agrees, f"{name} {ours.value:.6g}; the page has {text}")


def check_cell(tool, case, column, ours):
    cells = re.search(rf"^\| {tool} \| {re.escape(case)} \|.*\| (.*) \| (.*) \|$", PAGE, re.MULTILINE)
    cell = cells[1 if column == "as shipped" else 2]
    error, runs = re.fullmatch(r"(?:(\S+) in )?(\S+) runs", cell).groups()
    if error:
        check_printed(f"{tool}, {case}, {column}: error", ours.error, error)
    check_printed(f"{tool}, {case}, {column}: runs", ours.runs, runs)


def check_sentence(name, ours, sentence):
    """`sentence` is some words of the page, with {} in the place of the figure."""
    pattern = re.escape(sentence).replace(r"\{\}", r"(\d[\d,.e-]*\d%?)")
    check_printed(name, ours, re.search(pattern, " ".join(PAGE.split()))[1])


def check_simulation(name, exact, seen):
    for field in ("error", "runs"):
        ours, estimate = getattr(exact, field).value, getattr(seen, field)
        z = (estimate.value - ours) / estimate.se
        informative = estimate.se < ours / 5
        line = f"{name}: simulated {field} {estimate.value:.5g} (s.e. {estimate.se:.2g}), z = {z:+.1f}"
        checks.add(abs(z) < 4 and informative, line)


def exact_figures(rule, data, should_pass):
    result = sw.coverage(rule, data)
    error = 1 - result.pass_probability if should_pass else result.pass_probability
    return Figures(Estimate(error), Estimate(result.expected_samples))


def check_shipped(tool, case, test, p, should_pass):
    exact = counted(test, p, should_pass)
    check_cell(tool, case, "as shipped", exact)
    check_simulation(f"{tool}, {case}, as shipped", exact, simulated(test, p, should_pass, exact))


def check_ours(tool, case, rule, p, should_pass):
    exact = exact_figures(rule, sw.Bernoulli(p), should_pass)
    check_cell(tool, case, "stopwise", exact)
    check_simulation(f"{tool}, {case}, stopwise", exact, simulated(Ours(rule), p, should_pass, exact))


def check_prism():
    rule = sw.ProportionThreshold(above=0.5, half_width=0.05, confidence=0.99)
    for p in (0.45, 0.5):  # at 0.5 no answer is wrong, and the chance of passing stands in for the error
        case = f"limit 0.5, p = {p}"
        check_shipped("PRISM", case, Wald(0.5), p, should_pass=False)
        check_ours("PRISM", case, rule, p, should_pass=False)
    check_sentence("PRISM, stopwise: longest run", Estimate(rule.longest_run), "never takes more than {}")
    if not arguments.quick:
        # The error above a limit is the error below 1 − limit, so one side covers both.
        limits = np.arange(6, 95) / 100
        highest = max(counted(Wald(limit), limit - 0.05, should_pass=False).error.value for limit in limits)
        check_sentence("PRISM: highest error", Estimate(highest), "its highest error is {}")


def check_quickcheck():
    for required in (0.1, 0.5, 0.9):
        case = f"{required:.0%} required and met"
        check_shipped("QuickCheck", case, CheckCoverage(required), required, should_pass=True)
        if arguments.quick and required == 0.1:  # this rule takes some seconds to set up
            continue
        rule = sw.ProportionThreshold(above=0.95 * required, half_width=0.05 * required, confidence=1 - 1e-9)
        check_ours("QuickCheck", case, rule, required, should_pass=True)
    test = CheckCoverage(0.5, uncounted=1)
    exact = counted(test, 0.5, should_pass=True)
    check_sentence("QuickCheck, one test fewer: error", exact.error, "the error in the 50% row to {}")
    check_simulation("QuickCheck, one test fewer", exact, simulated(test, 0.5, True, exact))


def check_tachometer():
    rule = sw.Threshold(below=0.01, half_width=0.01, confidence=0.975, discount=6, skew_discount=0)
    differences = sw.Normal(mean=0, sigma=CV * np.sqrt(2))
    result = sw.simulate(rule, differences, replications=STUDIES, rng=1)
    ours = seen = Figures(
        Estimate(1 - result.pass_probability, result.pass_probability_se),
        Estimate(result.expected_samples, result.expected_samples_se),
    )
    if not arguments.quick:
        ours = exact_figures(rule, differences, should_pass=True)
        check_simulation("tachometer, stopwise", ours, seen)
        for sigma in (0.02, 0.03, 0.04, 0.05, 0.06, 0.1):
            error = exact_figures(rule, sw.Normal(mean=0, sigma=sigma), should_pass=True).error.value
            checks.add(error <= 0.025, f"tachometer, stopwise: {error:.3%} at σ = {sigma} is within 2.5%")
    for most in (50, 100, 1000):
        case, shipped = f"no difference, up to {most:,} runs", tachometer(most)
        check_cell("tachometer", case, "as shipped", shipped)
        check_cell("tachometer", case, "stopwise", ours)
        if most > 50:
            either = Estimate(2 * shipped.error.value, 2 * shipped.error.se)  # A and B are exchangeable
            check_sentence(f"tachometer, {case}: either way", either, f"{{}} of studies by {most:,} runs")


check_prism()
check_quickcheck()
check_tachometer()
checks.finish()
