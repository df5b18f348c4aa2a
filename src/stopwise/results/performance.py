"""How a rule performs on some data: exactly, by simulation, or both side by side."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.result import Result
from stopwise.results.stopping_time import StoppingTime, mean_and_sd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from stopwise.data.base import Data
    from stopwise.rules.base import Rule

# The fields that exact and simulated results share, in the words of the printed summary.
LABELS = {
    "coverage": "True coverage of estimate +/- target",
    "sample_interval_coverage": "True coverage of the sample's interval",
    "relative_error_met": "Error within the target of the true mean",
    "cap_probability": "Cap reached with the target not met",
    "expected_samples": "Expected runs",
    "sd_samples": "Standard deviation of runs",
}
INTERVALS = {"target": "coverage", "sample": "sample_interval_coverage"}


def show(field: str, value: float, digits: int = 2) -> str:
    return f"{value:,.{digits}f}" if field.endswith("_samples") else text.percent(value, digits)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Performance(Result):
    """The fields that do not depend on how they were found. One that does not apply is None."""

    rule: Rule
    data: Data
    coverage: float
    sample_interval_coverage: float
    relative_error_met: float | None = None
    cap_probability: float | None = None
    expected_samples: float
    sd_samples: float
    stopping_time: StoppingTime

    method: ClassVar[str]

    def _public(self) -> dict[str, Any]:
        fields = super()._public()
        fields["stopping_time"] = fields.pop("stopping_time")  # the long one goes last
        return {"method": self.method} | fields | {"caveats": self.rule.caveats()}

    def figures(self) -> dict[str, float]:
        """The shared fields that apply."""
        return {field: getattr(self, field) for field in LABELS if getattr(self, field) is not None}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the distribution of the number of samples."""
        from stopwise.plots.stopping_time import draw_performance

        return draw_performance(self, ax)

    def _summary(self, header: list[str], cells: dict[str, list[str]], method: str) -> str:
        rule, time = self.rule, self.stopping_time
        blank = [""] * (len(header) - 1)
        rows = [["", *header], ["Nominal confidence", text.percent(rule.confidence), *blank]]
        rows += [[LABELS[field], *shown] for field, shown in cells.items()]
        names = {0.05: "5th percentile", 0.5: "Median", 0.95: "95th percentile"}
        rows += [[f"{name} of runs", f"{time.ppf(q):,}", *blank] for q, name in names.items()]
        early = int(getattr(rule, "min_samples", time.k[0])) + 3
        if self.expected_samples > early:
            rows += [[f"Chance of stopping within {early:,} runs", text.percent(time.cdf(early)), *blank]]
        heading = text.table([["Rule", repr(rule)], ["Data", repr(self.data)], ["Method", method]], "<<")
        return text.blocks(heading, text.table(rows), text.paragraphs([self._verdict(), *rule.caveats()]))

    def _verdict(self) -> str:
        nominal = text.level(self.rule.confidence)
        loss = self.rule.confidence - self.coverage
        noise = 3 * getattr(self, "coverage_se", 1e-9)
        if loss > noise:
            misses = (
                f"{text.percent(1 - self.coverage)} of studies, not {text.level(1 - self.rule.confidence)}"
            )
            return f"The rule promises {nominal} and falls short: it misses the true mean in {misses}."
        if loss < -noise or self.method == "exact":
            return f"On this data the rule keeps its promise of {nominal}."
        return f"The coverage cannot be told from the promised {nominal} with this many replications."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExactResult(Performance):
    """`error_estimate` bounds the numerical error of each probability."""

    error_estimate: float

    method = "exact"

    @classmethod
    def of(
        cls, rule: Rule, data: Data, k: Array, probability: Array, capped: float = 0.0, **fields: Any
    ) -> Self:
        """With the run length's figures taken from its distribution, unless `fields` has them."""
        expected, sd = mean_and_sd(k, probability)
        derived: dict[str, Any] = {
            "expected_samples": expected,
            "sd_samples": sd,
            "stopping_time": StoppingTime(k, probability),
        }
        return cls(
            rule=rule, data=data, cap_probability=None if rule.cap is None else capped, **derived | fields
        )

    def __str__(self) -> str:
        cells = {field: [show(field, value)] for field, value in self.figures().items()}
        return self._summary([""], cells, f"exact, to about {self.error_estimate:.0e}").replace(
            "\n\n\n", "\n\n"
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimulatedResult(Performance):
    """Each figure has its standard error in `<field>_se`. Pass `seed` as `rng` to repeat the study."""

    coverage_se: float
    sample_interval_coverage_se: float
    relative_error_met_se: float | None = None
    cap_probability_se: float | None = None
    expected_samples_se: float
    sd_samples_se: float
    replications: int
    seed: int

    method = "simulated"

    def cells(self, field: str) -> list[str]:
        return [show(field, getattr(self, field), 3), show(field, getattr(self, f"{field}_se"), 3)]

    def describe(self) -> str:
        return f"{self.replications:,} simulated replications, seed {self.seed}"

    def __str__(self) -> str:
        cells = {field: self.cells(field) for field in self.figures()}
        return self._summary(["simulated", "s.e."], cells, self.describe())


@dataclass(frozen=True, repr=False, eq=False)
class Agreement(Result):
    """An exact result beside a simulated one."""

    exact: ExactResult
    simulated: SimulatedResult

    @property
    def z_scores(self) -> dict[str, float]:
        """Simulated less exact, in standard errors.

        The errors are those implied by the exact result where it gives them, since the simulated one
        is 0 for an event that never happened.
        """
        scores = {}
        for field, exact in self.exact.figures().items():
            n = self.simulated.replications
            if field == "sd_samples":
                error = self.simulated.sd_samples_se or math.inf
            elif field == "expected_samples":
                error = self.exact.sd_samples / math.sqrt(n)
            else:
                error = math.sqrt(max(exact * (1 - exact), 0) / n)
            scores[field] = (getattr(self.simulated, field) - exact) / max(error, self.exact.error_estimate)
        return scores

    def to_dict(self) -> dict[str, Any]:
        return self.exact.to_dict() | {"simulated": self.simulated.to_dict(), "z_scores": self.z_scores}

    def to_rows(self) -> list[dict[str, Any]]:
        row = self.exact.to_rows()[0]
        for field, score in self.z_scores.items():
            row[f"simulated_{field}"] = getattr(self.simulated, field)
            row[f"simulated_{field}_se"] = getattr(self.simulated, f"{field}_se")
            row[f"{field}_z"] = score
        return [row | {"replications": self.simulated.replications, "seed": self.simulated.seed}]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw both distributions of the number of samples."""
        from stopwise.plots.stopping_time import draw_performance

        return draw_performance(self.exact, ax, self.simulated)

    def __str__(self) -> str:
        cells = {
            field: [show(field, getattr(self.exact, field), 3), *self.simulated.cells(field), f"{score:+.1f}"]
            for field, score in self.z_scores.items()
        }
        method = f"exact, to about {self.exact.error_estimate:.0e}; {self.simulated.describe()}"
        return self.exact._summary(["exact", "simulated", "s.e.", "difference/s.e."], cells, method)
