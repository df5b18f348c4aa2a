"""The result of `analyze`, and its tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stopwise.analysis.baseline import Difference
from stopwise.analysis.metric import Metric, label
from stopwise.analysis.selection import scenario_name
from stopwise.analysis.tables import difference_table, metric_table, standing_table
from stopwise.assessment.answered import AnsweredResult
from stopwise.assessment.answers import ONLY_A_DESCRIPTION, Answer, headline
from stopwise.assessment.selection import Choice
from stopwise.assessment.verdict import ASSESSED_COLUMNS, ENOUGH_IF_NORMAL
from stopwise.assessment.wording import (
    UNADJUSTED,
    adjusted_for,
    distinct_rules,
    finding_paragraphs,
    rule_lines,
    unseen_line,
)
from stopwise.core import export, text
from stopwise.core.findings import Finding, with_severity
from stopwise.core.report import Node, Paragraph, Report, Section, paragraphs
from stopwise.results.caveats import caveats_of
from stopwise.rules.base import Rule
from stopwise.rules.decision import LimitRule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Analysis(AnsweredResult):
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
    rule : Rule, dict or None
        The stopping rule that the runs were judged by, after adjustments; by name, if it was given so.
    simultaneous : int
        How many intervals hold at once, by Bonferroni's adjustment; 1 if each holds by itself.
    findings : tuple of Finding
        Those of all metrics and differences, and any about the `rule`; the gravest first.
    time_weighted : bool
        Whether the averages are over time, and not over rows.
    passed : bool or None
        Under rules with a limit: True if all passed, and False if any failed. Otherwise None.
    best, dropped : str or None, dict
        Under `SelectBest`: the scenario that was chosen, and the runs after which each other one lost.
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
    rule: Rule | dict[str, Rule] | None = None
    simultaneous: int = 1
    findings: tuple[Finding, ...] = ()
    time_weighted: bool = False
    _bonferroni: bool | None = None  # as it was given
    _choice: Choice | None = None

    @property
    def _judged(self) -> list[Metric | Difference]:
        return [each for each in self.differences or self.metrics if each._spec.target]

    @property
    def _answers(self) -> list[Answer]:
        return [
            _answer(each, rule) for each in self._judged if isinstance(rule := each._spec.rule, LimitRule)
        ]

    def _public(self) -> dict[str, Any]:
        return super()._public() | {"passed": self.passed, "best": self.best, "dropped": self.dropped}

    def __getitem__(self, name: str) -> Metric:
        named = [each for each in self.metrics if name in (each.name, each.title)]
        if len(named) != 1:
            raise KeyError(
                f"{name!r} does not name one metric; choose from {[each.title for each in self.metrics]}"
            )
        return named[0]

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
        # If the user's scenario column is named "verdict", say, it keeps that name and ours gets a prefix.
        taken = set(ASSESSED_COLUMNS) & self.metrics[0].group.keys()
        rows = []
        for entry in self._entries:
            row = {f"metric_{key}" if key in taken else key: cell for key, cell in entry.to_rows()[0].items()}
            labels = {f"by_{key}" if key in row else key: label for key, label in entry.group.items()}
            rows.append(labels | row)
        last = [f"metric_{key}" if key in taken else key for key in ASSESSED_COLUMNS]
        if self._choice:
            for row, metric in zip(rows, self.metrics, strict=True):
                if metric._spec.rule:
                    name = scenario_name(metric)
                    row |= {"standing": self._choice.standing(name), "runs_used": self._choice.runs[name]}
        return export.with_columns_last(rows, [*last, "standing", "runs_used"] if self._choice else last)

    def plot(self, ax: Axes | None = None, *, kind: str | None = None) -> Axes:
        """Draw the interval against the number of runs, and the normal probability plot, for each metric.

        With a warm-up, Welch's plot comes first, and with `chains` their traces do. With a `baseline`,
        draw each metric's differences instead, on one axis.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw only the first metric, here.
        kind : {"interval", "normal", "warm-up", "chains", "differences"}, optional
            Draw only this picture.

        Returns
        -------
        matplotlib.axes.Axes
            The first of the axes drawn on.
        """
        from stopwise.analysis.pictures import draw

        return draw(self.metrics, self.differences, self.confidence, kind, ax)

    def _report(self) -> Report:
        # `taken` and the heading quote the user's names for columns and metrics, and name no argument.
        opening = [Paragraph.literal(sentence) for sentence in (self.taken, *self._heading()) if sentence]
        if answer := self._headline():
            opening.insert(0, Paragraph.of(answer, wrapped=False))
        comparison: list[Node | Section] = []
        if self._answers and not self.differences and self.metrics[0].group:
            opening.append(
                Paragraph.of("Each scenario's own mean is judged. For differences, give a `baseline`.")
            )
        if self._choice:
            comparison = [
                standing_table(self._choice),
                paragraphs(each.message for each in self._choice.findings),
            ]
        elif self.differences:
            comparison = [Paragraph.of(self._about_differences()), difference_table(self.differences)]
        elif adjustment := self._adjustment():
            opening.append(Paragraph.of(adjustment))
        findings = finding_paragraphs((entry.title, entry.findings) for entry in self._entries)
        rules = distinct_rules(self.rule) if self.rule else []
        return Report.of(
            Section.of(*opening),
            metric_table(self.metrics),
            *comparison,
            paragraphs([self._about_verdicts(), ONLY_A_DESCRIPTION if answer else ""]),
            paragraphs([*findings, unseen_line((entry._unseen, entry.findings) for entry in self._entries)]),
            paragraphs([*self.notes, *caveats_of(rules)]),
        )

    def _headline(self) -> str:
        """The answer of a decision in words, or nothing."""
        if self._choice:
            return self._choice.headline()
        if not self._answers:
            return ""
        runs = f"{max(each.samples for each in self._judged):,} {self._judged[0]._spec.counted}"
        if self.differences:
            runs += " of each scenario"
        has_warnings = any(with_severity(each.findings, "severe", "warning") for each in self._judged)
        return headline(self._answers, runs, has_warnings)

    def _about_verdicts(self) -> str:
        """Why more runs are asked for than would make an interval as narrow as its target."""
        sentences = []
        if any(entry.runs_needed != entry.more_samples for entry in self._entries):
            sentences.append(
                "An interval can be narrow by luck, so that alone is not enough. The verdict and the runs "
                "needed are those of Auto, the rule for output of unknown shape."
            )
        if any(entry.verdict == ENOUGH_IF_NORMAL for entry in self._entries):
            sentences.append(
                'Rely on "enough if normal" only if you know that the output is normal. These runs cannot '
                "prove that."
            )
        return " ".join(sentences)

    def _heading(self) -> list[str]:
        if isinstance(self.rule, Rule):
            return [f"Judged by {self.rule!r}"]
        if self.rule:
            return ["Judged by these rules:", *rule_lines(self.rule)]
        heading = f"{text.level(self.confidence)} {self.method} intervals"
        if self.percentile is not None:
            heading += f" for percentile {self.percentile:.10g}"
        if self.time_weighted:
            heading += ", weighted by time"
        if any(each.method not in (None, self.method) for each in self.metrics):
            heading += ", and wilson for outcomes of 0 and 1"
        target, *others = {each._spec.target for each in self.metrics}
        if target and not others:
            heading += f"; target half-width {target._describe(self.metrics[0]._spec.estimated)}"
        return [heading]

    def _adjustment(self) -> str:
        """Which intervals hold at once. `run` and `analyze` have different defaults, so both say."""
        if self.simultaneous == 1:
            several_scenarios = len({each.name for each in self.differences}) < len(self.differences)
            in_columns = len(self.differences) > 1 and not self.differences[0].group
            return UNADJUSTED if several_scenarios or in_columns else ""
        if self._bonferroni:
            return adjusted_for(self.simultaneous, bool(self.differences))
        return (
            f"Adjusted for {self.simultaneous} comparisons (Bonferroni), so that those of a metric all hold "
            f"at once with {text.level(self.confidence)} confidence. The run command does not adjust by "
            "default; for its intervals, give `bonferroni`=False."
        )

    def _about_differences(self) -> str:
        baselines = list(dict.fromkeys(text.verbatim(each.baseline) for each in self.differences))
        baseline = baselines[0] if len(baselines) == 1 else "the baseline"
        pairings = "; ".join(dict.fromkeys(map(_pairing, self.differences)))
        sentences = [f"Differences from {baseline}: {pairings}.", self._adjustment()]
        targets = [each._spec.target for each in self.differences if each._spec.target]
        if targets:
            sentences.append("Further runs are of each scenario.")
        if any(target.relative for target in targets) and not self._answers:
            sentences.append("A relative target is a fraction of the baseline.")
        return " ".join(filter(None, sentences))


def _answer(entry: Metric | Difference, rule: LimitRule) -> Answer:
    if not isinstance(entry, Difference):
        return Answer(rule, entry.passed, entry.name, label(entry.group))
    if entry.group:
        return Answer(rule, entry.passed, entry.name, label(entry.group), entry.baseline)
    return Answer(rule, entry.passed, "value", entry.name, entry.baseline)  # Each scenario is a column.


def _pairing(difference: Difference) -> str:
    if difference.paired:
        return f"paired by {text.verbatim(difference.paired_by or 'run')}"
    how = "Welch's intervals" if difference.method == "welch" else "unpaired"
    return f"{how} where no seeds or run numbers match" if difference._spec.is_mean_of_runs else how
