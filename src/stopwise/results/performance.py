"""How a rule performs on some data: exactly, or by simulation."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from stopwise.core import export, text
from stopwise.core.arrays import Array
from stopwise.core.report import Report, Table, paragraphs
from stopwise.core.result import Result
from stopwise.results.caveats import caveats_of
from stopwise.results.stopping_time import StoppingTime, mean_and_sd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from stopwise.data.base import Data
    from stopwise.rules.base import Rule

# The fields that exact and simulated results share, in the words of the printed summary.
# {kind} is "True" or "Resampled", and {estimand} is what the rule estimates.
LABELS = {
    "coverage": "{kind} coverage of estimate +/- target",
    "sample_interval_coverage": "{kind} coverage of the sample's interval",
    "relative_error_met": "Error within the target of the true {estimand}",
    "pass_probability": "Chance of passing",
    "cap_probability": "Cap reached with the target not met",
    "trouble_probability": "Ended with no interval to trust",
    "expected_samples": "Expected runs",
    "sd_samples": "Standard deviation of runs",
}
DECISION_LABELS = {
    "coverage": "Chance of a right answer",
    "cap_probability": "Cap reached undecided",
}
BIAS_COLUMNS = ("bias", "bias_se")
PASS_COLUMNS = (
    "pass_probability",
    "pass_probability_se",
    "simulated_pass_probability",
    "simulated_pass_probability_se",
    "pass_probability_z",
)
# In CSV these follow all other columns, which keep the places that they had without them.
LAST_COLUMNS = (*BIAS_COLUMNS, *PASS_COLUMNS)
BIAS_LABEL = "Bias of the estimate"
INTERVALS = {"target": "coverage", "sample": "sample_interval_coverage"}
NAMES = {"coverage": "Estimate +/- target", "sample_interval_coverage": "The sample's interval"}


def show(field: str, value: float, digits: int = 2) -> str:
    return f"{value:,.{digits}f}" if field.endswith("_samples") else text.percent(value, digits)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Performance(Result):
    """What exact and simulated results have in common. A field that does not apply is None."""

    rule: Rule
    data: Data
    coverage: float
    sample_interval_coverage: float
    relative_error_met: float | None = None
    cap_probability: float | None = None
    trouble_probability: float | None = None
    expected_samples: float
    sd_samples: float
    stopping_time: StoppingTime
    pass_probability: float | None = None

    method: ClassVar[str]

    def _public(self) -> dict[str, Any]:
        fields = {
            name: value
            for name, value in super()._public().items()
            if value is not None or name not in PASS_COLUMNS
        }
        fields["stopping_time"] = fields.pop("stopping_time")  # the long one goes last
        return {"method": self.method} | fields | {"caveats": self.rule.caveats() + self.data.caveats()}

    def to_rows(self) -> list[dict[str, Any]]:
        return export.with_columns_last(super().to_rows(), LAST_COLUMNS)

    def figures(self) -> dict[str, float]:
        """The shared fields that apply."""
        return {field: getattr(self, field) for field in LABELS if getattr(self, field) is not None}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the distribution of the number of samples.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        """
        return self._draw(ax, None)

    def _draw(self, ax: Axes | None, beside: StoppingTime | None) -> Axes:
        from stopwise.plots.stopping_time import draw_stopping_time

        name = "right in" if self.rule._decides else f"{self._coverage_kind.lower()} coverage"
        verdict = f"{name} {text.percent(self.coverage)}, promise {text.level(self.rule.promised)}"
        title = f"{self.rule!r}\non {self.data!r}: {verdict}"
        return draw_stopping_time(self.stopping_time, ax, beside, self.expected_samples, self.method, title)

    @property
    def _coverage_kind(self) -> str:
        """Coverage is not called true if the data only stands in for the user's model."""
        return "Resampled" if self.data.caveats() else "True"

    def _label(self, field: str) -> str:
        labels = LABELS | DECISION_LABELS if self.rule._decides else LABELS
        return labels[field].format(kind=self._coverage_kind, estimand=self.rule._estimand.name)

    def _summary(self, headings: list[str] | None, figures: list[list[str]], method: str) -> Report:
        """The report around the rows of `figures`, each of which has a label and then its cells."""
        rule = self.rule
        rows = [["Nominal confidence", text.percent(rule.confidence)]]
        if rule.promise is not None:
            rows.append(["Promise", text.percent(rule.promised)])
        rows += [*figures, *self._run_length_rows()]
        columns = max(map(len, rows))
        full_rows = [row + [""] * (columns - len(row)) for row in rows]
        setting = [["Rule", repr(rule)], ["Data", repr(self.data)], ["Method", method]]
        return Report.of(
            Table(None, setting, left_columns=2),
            Table(headings, full_rows),
            paragraphs([self._verdict(), *caveats_of([rule], self.data)]),
        )

    def _run_length_rows(self) -> list[list[str]]:
        time = self.stopping_time
        names = {0.05: "5th percentile", 0.5: "Median", 0.95: "95th percentile"}
        rows = [[f"{name} of runs", f"{time.ppf(q):,}"] for q, name in names.items()]
        early = max(self.rule.first_check, int(time.k[0])) + 3
        if self.expected_samples > early:
            rows.append([f"Chance of stopping within {early:,} runs", text.percent(time.cdf(early))])
        return rows

    def _too_close_to_call(self, coverage: float) -> bool:
        """Whether sampling noise hides on which side of the promise this coverage lies."""
        return False

    def _verdict(self) -> str:
        if self.rule._decides:
            return self._decision_verdict()
        fields = list(NAMES) if self.rule.has_target else ["sample_interval_coverage"]
        return " ".join(f"{NAMES[field]} {self._finding(getattr(self, field))}." for field in fields)

    def _decision_verdict(self) -> str:
        if self.rule._is_indifferent_to(self.data):
            verdict = "On this data the choice is too close to matter, so any answer counts as right."
        else:
            failure = "it is wrong or undecided" if self.cap_probability else "it is wrong"
            verdict = f"The answer {self._finding(self.coverage, failure)}."
        return f"{verdict} The sample's interval is only a description, and carries no promise."

    def _finding(self, coverage: float, failure: str = "") -> str:
        failure = failure or f"it misses the true {self.rule._estimand.name}"
        promise = text.level(self.rule.promised)
        if self._too_close_to_call(coverage):
            return f"cannot be told from the promised {promise} with this many replications"
        if coverage - self.rule.promised >= -1e-9:
            return f"keeps its promise of {promise} on this data"
        digits = max(2, -1 - int(math.log10(self.rule.promised - coverage)))  # enough to show the shortfall
        return (
            f"falls short of the promised {promise}: {failure} in "
            f"{text.percent(1 - coverage, digits)} of studies, not {text.level(1 - self.rule.promised)}"
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExactResult(Performance):
    """How a rule performs on some data, computed exactly.

    Attributes
    ----------
    rule, data : Rule, Data
        What was evaluated.
    coverage : float
        The chance that the true mean lies within estimate ± target half-width. A relative target is a
        fraction of the estimate. For a decision, it is the chance of a right answer.
    pass_probability : float or None
        For a decision against a limit, the chance of answering that the mean is on the side that passes.
    sample_interval_coverage : float
        The chance that it lies in the interval computed at the stop.
    relative_error_met : float or None
        For a relative target, the chance that the error is within that fraction of the true mean.
    cap_probability : float or None
        For a rule with a cap, the chance of reaching it with the target not met.
    trouble_probability : float or None
        For a rule that can give up, the chance that it ends with no interval to trust.
    expected_samples, sd_samples : float
        The mean and the standard deviation of the samples drawn, pilots and discarded batches included.
    stopping_time : StoppingTime
        Their distribution.
    error_estimate : float
        The numerical error of each probability, at most.
    """

    error_estimate: float

    method = "exact"

    @classmethod
    def of(
        cls, rule: Rule, data: Data, k: Array, probability: Array, capped: float = 0.0, **fields: Any
    ) -> Self:
        """A result whose figures for the run length come from its distribution, unless `fields` has them."""
        expected, sd = mean_and_sd(k, probability)
        derived: dict[str, Any] = {
            "expected_samples": expected,
            "sd_samples": sd,
            "stopping_time": StoppingTime(k, probability),
        }
        return cls(
            rule=rule, data=data, cap_probability=None if rule.cap is None else capped, **derived | fields
        )

    def _report(self) -> Report:
        figures = [[self._label(field), show(field, value)] for field, value in self.figures().items()]
        return self._summary(None, figures, self._accuracy())

    def _accuracy(self) -> str:
        return f"exact, to about {self.error_estimate:.0e}"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimulatedResult(Performance):
    """How a rule performs on some data, estimated by simulation.

    Attributes
    ----------
    rule, data : Rule, Data
        What was evaluated.
    coverage : float
        The chance that the true mean lies within estimate ± target half-width. A relative target is a
        fraction of the estimate. For a decision, it is the chance of a right answer.
    pass_probability : float or None
        For a decision against a limit, the chance of answering that the mean is on the side that passes.
    sample_interval_coverage : float
        The chance that it lies in the interval computed at the stop.
    relative_error_met : float or None
        For a relative target, the chance that the error is within that fraction of the true mean.
    cap_probability : float or None
        For a rule with a cap, the chance of reaching it with the target not met.
    trouble_probability : float or None
        For a rule that can give up, the chance that it ends with no interval to trust.
    expected_samples, sd_samples : float
        The mean and the standard deviation of the samples drawn, pilots and discarded batches included.
    stopping_time : StoppingTime
        Their distribution.
    coverage_se, sample_interval_coverage_se, expected_samples_se, sd_samples_se : float
        The standard errors of those figures.
    relative_error_met_se, cap_probability_se, trouble_probability_se, pass_probability_se : float or None
        The same, where the figure applies.
    replications : int
        How many times the rule was applied.
    seed : int
        Pass it as `rng` to repeat the study.
    details : dict
        The mean of each further figure that the rule reports, such as its `warm_up`.
    bias, bias_se : float
        The mean of the estimate at the stop, less the true value, and its standard error. On skewed data a
        rule tends to stop when the long tail has been missed, so the estimate errs toward the short one.
    """

    coverage_se: float
    sample_interval_coverage_se: float
    relative_error_met_se: float | None = None
    cap_probability_se: float | None = None
    trouble_probability_se: float | None = None
    expected_samples_se: float
    sd_samples_se: float
    replications: int
    seed: int
    details: dict[str, float] = dataclasses.field(default_factory=dict)
    bias: float = math.nan
    bias_se: float = math.nan
    pass_probability_se: float | None = None

    method = "simulated"

    def _too_close_to_call(self, coverage: float) -> bool:
        # The standard error if the promise holds. The estimated one is 0 if every replication covers.
        promised = self.rule.promised
        return abs(coverage - promised) <= 3 * math.sqrt(promised * (1 - promised) / self.replications)

    def cells(self, field: str) -> list[str]:
        return [show(field, getattr(self, field), 3), show(field, getattr(self, f"{field}_se"), 3)]

    def _bias_cells(self) -> list[str]:
        return [text.number(self.bias, 3), text.number(self.bias_se, 2)]

    def describe(self) -> str:
        return f"{self.replications:,} simulated replications, seed {self.seed}"

    def _report(self) -> Report:
        figures = [[self._label(field), *self.cells(field)] for field in self.figures()]
        figures.append([BIAS_LABEL, *self._bias_cells()])
        for name, mean in self.details.items():
            words = name.replace("warm_up", "warm-up").replace("_", " ")
            figures.append([f"Mean {words}", f"{mean:,.1f}"])
        return self._summary(["", "simulated", "s.e."], figures, self.describe())
