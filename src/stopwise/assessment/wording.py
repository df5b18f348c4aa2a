"""What the reports of `run` and `analyze` both say."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from stopwise.core import text
from stopwise.core.findings import Finding, gravest_first
from stopwise.core.rare_outcomes import Unseen
from stopwise.core.report import Column
from stopwise.rules.base import Rule

UNADJUSTED = "Each interval holds by itself. For all of them at once, give `bonferroni`=True."
# The figures of one long run, each with its heading in the table.
LONG_RUN = {"warm_up": "warm-up", "batch_size": "batch", "effective_samples": "effective"}


def r_hat_columns(r_hats: Sequence[float | None]) -> list[Column]:
    """A column for the table of metrics, if they are from several chains."""
    if all(value is None for value in r_hats):
        return []
    return [("R-hat", ["-" if value is None else f"{value:.3f}" for value in r_hats])]


def finding_paragraphs(findings_by_label: Iterable[tuple[str, Sequence[Finding]]]) -> list[str]:
    """Each message once, the gravest first, after the labels of all the metrics that have it."""
    entries = list(findings_by_label)
    labels: dict[Finding, list[str]] = {}
    for label, findings in entries:
        for finding in findings:
            labels.setdefault(replace(finding, remedy={}), []).append(text.verbatim(label))
    paragraphs = []
    for finding in gravest_first(labels):
        is_about_all = len(labels[finding]) == len(entries) > 2
        paragraphs.append(f"{'Every row' if is_about_all else ', '.join(labels[finding])}: {finding.message}")
    return paragraphs


def unseen_line(unseen_and_findings: Iterable[tuple[Unseen | None, Sequence[Finding]]]) -> str:
    """What the metric with the fewest runs may have missed; nothing if a finding says so already."""
    entries = [(unseen, findings) for unseen, findings in unseen_and_findings if unseen]
    if not entries:
        return ""
    sentence = max(unseen for unseen, _ in entries).sentence
    is_said = any(sentence in finding.message for _, findings in entries for finding in findings)
    return "" if is_said else sentence


def labelled(findings_by_label: Iterable[tuple[str, Sequence[Finding]]]) -> list[Finding]:
    """The findings of several metrics in one list, each with its metric's label in its message."""
    return [
        replace(finding, message=f"{text.verbatim(label)}: {finding.message}")
        for label, findings in findings_by_label
        for finding in findings
    ]


def estimate_heading(rows: Sequence[tuple[str, str]]) -> tuple[str, list[str]]:
    """For a table whose rows each have a label and the name of an estimate, such as "mean" or "p95".

    Gives the heading of the estimates, and the labels. If the estimates are of several kinds, each label says
    which it has.
    """
    if len({estimated for _, estimated in rows}) == 1:
        return rows[0][1], [label for label, _ in rows]
    return "estimate", [f"{estimated} of {label}" for label, estimated in rows]


def rule_lines(rule: Rule | Mapping[str, Rule]) -> list[str]:
    """The rule that was applied or, a line each, those of the metrics."""
    if isinstance(rule, Mapping):
        return [f"{text.verbatim(name)}: {each!r}" for name, each in rule.items()]
    return [repr(rule)]


def distinct_rules(rule: Rule | Mapping[str, Rule]) -> list[Rule]:
    return list(dict.fromkeys(rule.values())) if isinstance(rule, Mapping) else [rule]


def adjusted_for(intervals: int, of_differences: bool) -> str:
    """Says that Bonferroni's adjustment was made; nothing if it was not."""
    if intervals == 1:
        return ""
    counted = "comparisons" if of_differences else "metrics"
    return f"Adjusted for {intervals} {counted} (Bonferroni), so that they all hold at once."
