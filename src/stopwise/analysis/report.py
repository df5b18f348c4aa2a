"""The result of `analyze`, and its tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stopwise.analysis.baseline import Difference
from stopwise.analysis.metric import Metric, title
from stopwise.assessment.verdict import ASSESSED_COLUMNS
from stopwise.assessment.wording import finding_paragraphs
from stopwise.core import export, text
from stopwise.core.findings import with_severity
from stopwise.core.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Analysis(Result):
    """Intervals for the metrics of a study. `analysis["wait"]` picks one by its name or its title.

    Attributes
    ----------
    confidence, batch, percentile
        As given.
    steady_state : bool
        Whether each series was taken as one long run.
    half_width, relative : float or None
        The target of the metrics that have none of their own.
    method : str
        The kind of interval. A metric names its own, which differs for outcomes of 0 and 1.
    seed : int or None
        The `rng` that repeats a bootstrap.
    metrics : tuple of Metric
        An entry for each metric in each scenario.
    differences : tuple of Difference
        With a `baseline`, an entry for each metric in each other scenario.
    notes : tuple of str
        What in the input was left out or assumed.
    taken : str
        What a run is, how many there are, and what they are grouped by.
    """

    confidence: float
    half_width: float | None
    relative: float | None
    method: str
    batch: int
    seed: int | None
    metrics: tuple[Metric, ...]
    differences: tuple[Difference, ...]
    notes: tuple[str, ...]
    taken: str
    percentile: float | None
    steady_state: bool

    def __getitem__(self, name: str) -> Metric:
        found = [each for each in self.metrics if name in (each.name, each.title)]
        if len(found) != 1:
            raise KeyError(
                f"{name!r} does not name one metric; choose from {[each.title for each in self.metrics]}"
            )
        return found[0]

    @property
    def _entries(self) -> list[Metric | Difference]:
        return [*self.metrics, *self.differences]

    def to_rows(self) -> list[dict[str, Any]]:
        """The result as a flat table.

        Returns
        -------
        list of dict
            A row for each metric in each scenario, and then one, with a `baseline`, for each difference.
        """
        rows = []
        for entry in self._entries:
            row = entry.to_rows()[0]
            labels = {f"by_{key}" if key in row else key: label for key, label in entry.group.items()}
            rows.append(labels | row)
        return export.with_columns_last(rows, ASSESSED_COLUMNS)

    def plot(self, ax: Axes | None = None, *, kind: str | None = None) -> Axes:
        """Draw the interval against the number of runs, and the normal probability plot, for each metric.

        With a warm-up, Welch's plot comes first. With a `baseline`, draw
        each metric's differences instead, on one axis.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw only the first metric, here.
        kind : {"interval", "normal", "warm-up", "differences"}, optional
            Draw only this picture.

        Returns
        -------
        matplotlib.axes.Axes
            The first of the axes drawn on.
        """
        from stopwise.analysis.pictures import draw

        return draw(self.metrics, self.differences, kind, ax)

    def __str__(self) -> str:
        return text.blocks(
            text.paragraphs([self.taken, self._title()]),
            text.table(self._table()),
            *(_comparison(self.differences, self.confidence) if self.differences else ()),
            text.paragraphs(finding_paragraphs((each.title, each.findings) for each in self._entries)),
            text.paragraphs(self.notes),
        )

    def _title(self) -> str:
        heading = f"{text.level(self.confidence)} {self.method} intervals"
        if self.percentile is not None:
            heading += f" for percentile {self.percentile:.10g}"
        if any(each.method not in (None, self.method) for each in self.metrics):
            heading += ", and wilson for outcomes of 0 and 1"
        target, *others = {each._spec.target for each in self.metrics}
        aim = f"; target half-width {target}".replace("mean", self.metrics[0]._spec.estimated)
        return heading + (aim if target and not others else "")

    def _table(self) -> list[list[str]]:
        spec = self.metrics[0]._spec
        rows = [["metric", spec.counted, spec.estimated, "sd", "lower", "upper", "error"]]
        for each in self.metrics:
            mean, *ends = (
                text.to_precision(v, each.half_width) for v in (each.estimate, each.lower, each.upper)
            )
            known = each.percentage_error is not None and not each.constant
            error = f"{text.number(each.percentage_error, 3)}%" if known else "-"
            rows.append([each.title, f"{each.samples:,}", mean, text.number(each.sd, 4), *ends, error])
        if any(each._warm_up for each in self.metrics):
            rows = _beside(rows, ["warm-up", *(f"{each.warm_up:,}" for each in self.metrics)])
        if self.steady_state:
            rows = _beside(rows, ["batch", *(text.number(each.batch_size, 1) for each in self.metrics)])
            rows = _beside(
                rows, ["effective", *(text.number(each.effective_samples, 1) for each in self.metrics)]
            )
        return _with_targets(rows, self.metrics)


def _comparison(differences: Sequence[Difference], confidence: float) -> tuple[str, str]:
    """What was compared and how, and the table."""
    baselines = list(dict.fromkeys(text.verbatim(each.baseline) for each in differences))
    hows = list(dict.fromkeys(map(_how, differences)))
    said = f"Differences from {baselines[0] if len(baselines) == 1 else 'the baseline'}: {'; '.join(hows)}."
    if (highest := max(each.confidence for each in differences)) > confidence:
        said += (
            f" Adjusted for {round((1 - confidence) / (1 - highest))} comparisons (Bonferroni), "
            f"so that those of a metric all hold at once with {text.level(confidence)} confidence."
        )
    targets = [target for each in differences if (target := each._spec.target)]
    said += " Further runs are of each scenario." * bool(targets)
    said += " A relative target is a fraction of the baseline." * any(each.relative for each in targets)
    rows = [["metric", "method", "difference", "lower", "upper", "ratio", "lower", "upper", "scenario is"]]
    for each in differences:
        name = title(each.name, each.group) if len(baselines) == 1 else each.title
        gaps = (text.to_precision(v, each.half_width) for v in (each.estimate, each.lower, each.upper))
        reach = (
            None
            if each.ratio_lower is None or each.ratio_upper is None
            else each.ratio_upper - each.ratio_lower
        )
        ratios = (text.to_precision(v, reach) for v in (each.ratio, each.ratio_lower, each.ratio_upper))
        method = "paired" if each.paired else "Welch" if each.method == "welch" else "unpaired"
        rows.append([name, method, *gaps, *ratios, _direction(each)])
    return text.paragraphs([said]), text.table(_with_targets(rows, differences), "<<")


def _how(difference: Difference) -> str:
    if difference.paired:
        return f"paired by {text.verbatim(difference.paired_by or 'run')}"
    how = "Welch's intervals" if difference.method == "welch" else "unpaired"
    return how + " where no seeds or run numbers match" * difference._spec.is_mean_of_runs


def _direction(difference: Difference) -> str:
    if difference.lower is None or difference.upper is None or difference.doubt not in (None, "constant"):
        return "unclear"
    if difference.lower == difference.upper == 0:
        return "equal"
    return "higher" if difference.lower > 0 else "lower" if difference.upper < 0 else "unclear"


def _with_targets(rows: list[list[str]], results: Sequence[Metric | Difference]) -> list[list[str]]:
    targets = [each._spec.target for each in results]
    if len(set(targets)) > 1:
        sizes = ["-" if not t else text.level(t.size) if t.relative else f"{t.size:g}" for t in targets]
        rows = _beside(rows, ["aim", *sizes])
    return _beside(rows, ["target", *map(_verdict, results)]) if any(targets) else rows


def _beside(rows: list[list[str]], column: list[str]) -> list[list[str]]:
    return [[*row, cell] for row, cell in zip(rows, column, strict=True)]


def _verdict(result: Metric | Difference) -> str:
    if result.target is None:
        return "-"
    if result.more_samples is None:
        return result.doubt or "out of reach"
    if result.target_met:
        return "met, but see below" if with_severity(result.findings, "warning") else "met"
    more = result.more_samples
    unit = "value" if result._spec.steady_state or result._spec.steps else "run"
    least = "at least " * (result.half_width is None)
    return f"{least}{more:,} more {unit}" + "s" * (more > 1)
