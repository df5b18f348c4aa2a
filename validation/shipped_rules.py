"""The first table in docs/other-tools.md: rules transcribed from other tools, and the changes that mend them.

Each figure is held to the page, and each exact one to a simulation. A search of the whole range confirms that
the page gives the lowest coverage, and that the mended rule keeps the level. `--quick` leaves out the search.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import Checks, options
from scipy import stats

import stopwise as sw

arguments, checks = options(__doc__), Checks()
PAGE = (Path(__file__).parents[1] / "docs" / "other-tools.md").read_text(encoding="utf-8")
FIELDS = {"target": "coverage", "sample": "sample_interval_coverage"}
DRAWS = 1e7 if arguments.quick else 1e8  # in each simulation
ROUNDING = 5e-5  # the page gives hundredths of a percent
Z = stats.norm.ppf(0.975)


def z_with_divisor_n(n, z=Z):
    """The critical value that turns S² into the variance with divisor n."""
    return z * np.sqrt((n - 1) / n)


@dataclass(frozen=True, kw_only=True, repr=False)
class Prism(sw.Scheduled):
    """The t rule on 0/1 outcomes, but equal outcomes stop it from 1 / `half_width` runs on."""

    needs_spread = False
    binary = True

    def interval(self, n, mean, squares):
        ones = np.rint(mean * n)
        variance = ones * (n - ones) / (n * (n - 1.0))
        return ones / n, stats.t.ppf((1 + self.confidence) / 2, n - 1) * np.sqrt(variance / n)

    def met(self, n, mean, squares):
        width = self.interval(n, mean, squares)[1]
        return np.where(width > 0, width <= self.half_width, n >= 1 / self.half_width)

    def stops(self):
        """The runs, the ones and the number of paths at each stop. `coverage` knows built-in rules only."""
        found, paths = [], np.ones(2)
        while paths.any():
            n, paths = len(paths), np.convolve(paths, [1, 1])
            met = self.met(n, np.arange(n + 1) / n, None)
            found += [(n, ones, paths[ones]) for ones in np.flatnonzero(met & (paths > 0))]
            paths[met] = 0
        return np.transpose(found)


@dataclass(frozen=True)
class Figures:
    coverage: float
    runs: float
    se: float = 0.0
    runs_se: float = 0.0


@dataclass(frozen=True)
class Row:
    """A row of the page. Its rule is worst on `data`, within the range `span`."""

    name: str
    interval: str
    rule: sw.Rule
    mended: sw.Rule | None
    data: sw.Data
    span: dict

    def simulated(self, rule, data):
        runs = sw.simulate(rule, data, replications=200, rng=0).expected_samples
        replications = int(DRAWS / max(runs, 50))
        seen = sw.simulate(rule, data, replications=replications, rng=1)
        field = FIELDS[self.interval]
        errors = getattr(seen, f"{field}_se"), seen.expected_samples_se
        return Figures(getattr(seen, field), seen.expected_samples, *errors)

    def figures(self, rule):
        exact = sw.coverage(rule, self.data)
        return Figures(getattr(exact, FIELDS[self.interval]), exact.expected_samples)

    def lowest(self, rule):
        return Figures(sw.worst_case(rule, interval=self.interval, **self.span).coverage, np.nan)


class SimulatedRow(Row):
    def figures(self, rule):
        return self.simulated(rule, self.data)

    def lowest(self, rule):
        seen = [self.simulated(rule, sw.Normal(mean=1, sigma=cv)) for cv in self.span["cv"]]
        return min(seen, key=lambda figures: figures.coverage)


class PrismRow(Row):
    """The shipped rule's figures come from counting paths; the mended one's from the engine."""

    def counted(self, p):
        n, ones, paths = self.rule.stops()
        p = np.reshape(p, (-1, 1))
        chances = np.exp(np.log(paths) + ones * np.log(p) + (n - ones) * np.log1p(-p))
        coverage = np.sum(chances * (np.abs(ones / n - p) <= self.rule.half_width), axis=1)
        return Figures(coverage.min(), chances[coverage.argmin()] @ n)

    def figures(self, rule):
        return self.counted(self.data.p) if rule is self.rule else super().figures(rule)

    def lowest(self, rule):
        if rule is not self.rule:
            return super().lowest(rule)
        n, ones, _ = rule.stops()  # coverage drops where p leaves an interval; the rule is symmetric
        p = np.append(ones / n + rule.half_width + 1e-9, np.linspace(0.001, 0.5, 500))
        return self.counted(p[p < 1])


def relative(cv):
    return sw.Normal(mean=1, sigma=cv)


benchmark = sw.Sequential(confidence=0.999, relative=0.02, min_samples=15, max_samples=100)
ksl = sw.Sequential(half_width=1, min_samples=3)
openturns = sw.Sequential(relative=0.1 * Z, max_samples=1000, quantile=z_with_divisor_n)
sim_tools = sw.LookAhead(relative=0.1, min_samples=3, look_ahead=5, growing=True)
tensorzero = sw.Sequential(half_width=1, min_samples=20, quantile=lambda n: z_with_divisor_n(n, 1.96))
tensorzero_with_t = tensorzero.replace(quantile="t")
ROWS = [
    Row(
        "BenchmarkDotNet",
        "sample",
        benchmark,
        benchmark.replace(discount=3),
        relative(0.036),
        {"cv": (0.001, 0.1)},
    ),
    Row("KSL", "target", ksl, ksl.replace(discount=3), sw.Normal(sigma=2.26), {}),
    Row("KSL", "sample", ksl, ksl.replace(discount=4), sw.Normal(sigma=1.81), {}),
    Row(
        "OpenTURNS",
        "sample",
        openturns,
        openturns.replace(quantile="t", discount=5),
        relative(0.167),
        {"cv": (0.01, 1)},
    ),
    PrismRow(
        "PRISM",
        "target",
        Prism(confidence=0.99, half_width=0.05),
        sw.Proportion(confidence=0.99, half_width=0.05, method="clopper-pearson"),
        sw.Bernoulli(p=0.05 + 1e-9),
        {},
    ),
    SimulatedRow(
        "sim-tools",
        "sample",
        sim_tools,
        sim_tools.replace(discount=3),
        relative(0.2),
        {"cv": np.linspace(0.05, 0.5, 10)},
    ),
    Row(
        "smc_storm",
        "target",
        sw.Sequential(half_width=0.01, min_samples=200, every=100, quantile=z_with_divisor_n),
        None,
        sw.Normal(sigma=0.5),
        {"sigma": (0.01, 0.5)},
    ),
    Row("tensorzero", "target", tensorzero, tensorzero_with_t.replace(discount=2), sw.Normal(sigma=3.18), {}),
    Row("tensorzero", "sample", tensorzero, tensorzero_with_t.replace(discount=3), sw.Normal(sigma=2.76), {}),
]


def printed(row):
    """The coverages and mean runs that the page gives for a row: as shipped, then mended."""
    line = re.search(rf"^\| {row.name} \| {row.interval} \|.*", PAGE, re.MULTILINE)[0]
    pairs = re.findall(r"([\d.]+)% in ([\d,.]+) runs", line)
    return [Figures(float(percent) / 100, float(runs.replace(",", ""))) for percent, runs in pairs]


for row in ROWS:
    rules = {"as shipped": row.rule} | ({"mended": row.mended} if row.mended else {})
    for (state, rule), page in zip(rules.items(), printed(row), strict=True):
        name, ours = f"{row.name}, {row.interval} interval, {state}:", row.figures(rule)
        current = abs(ours.coverage - page.coverage) <= ROUNDING + 4 * ours.se
        current &= abs(ours.runs - page.runs) <= 0.05 + 4 * ours.runs_se
        line = f"{name} {ours.coverage:.3%} in {ours.runs:.2f} runs"
        checks.add(current, f"{line}; the page has {page.coverage:.2%} in {page.runs:g}")
        if not ours.se:
            seen = row.simulated(rule, row.data)
            z = (seen.coverage - ours.coverage) / seen.se
            checks.add(abs(z) < 4, f"{name} simulated {seen.coverage:.3%}, z = {z:+.1f}")
        lowest = ours if arguments.quick else row.lowest(rule)
        if rule is row.rule and not arguments.quick:
            close = abs(lowest.coverage - page.coverage) <= ROUNDING + 4 * lowest.se
            checks.add(close, f"{name} the lowest in the range is {lowest.coverage:.3%}")
        if rule is (row.mended or row.rule):
            keeps = lowest.coverage >= rule.confidence - 1e-8 - 4 * lowest.se
            checks.add(keeps, f"{name} {lowest.coverage:.3%} keeps the level of {rule.confidence:.1%}")

checks.finish()
