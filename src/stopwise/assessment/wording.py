"""What the reports of `run` and `analyze` both say."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from stopwise.core import text
from stopwise.core.findings import Finding, gravest_first
from stopwise.rules.base import Rule

UNADJUSTED = "Each interval holds by itself. For all of them at once, give `bonferroni`=True."
# The figures of one long run, each with its heading in the table.
LONG_RUN = {"warm_up": "warm-up", "batch_size": "batch", "effective_samples": "effective"}


def finding_paragraphs(findings_by_label: Iterable[tuple[str, Sequence[Finding]]]) -> list[str]:
    """Each finding once, the gravest first, after the labels of all the metrics that have it."""
    labels: dict[Finding, list[str]] = {}
    for label, findings in findings_by_label:
        for finding in findings:
            labels.setdefault(finding, []).append(text.verbatim(label))
    return [f"{', '.join(labels[finding])}: {finding.message}" for finding in gravest_first(labels)]


def labelled(findings_by_label: Iterable[tuple[str, Sequence[Finding]]]) -> list[Finding]:
    """The findings of several metrics in one list, each with its metric's label in its message."""
    return [
        replace(finding, message=f"{text.verbatim(label)}: {finding.message}")
        for label, findings in findings_by_label
        for finding in findings
    ]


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
