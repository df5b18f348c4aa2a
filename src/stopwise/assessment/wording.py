"""What the reports of `run` and `analyze` both say."""

from collections.abc import Iterable, Sequence

from stopwise.core import text
from stopwise.core.findings import Finding, gravest_first


def finding_paragraphs(findings_by_label: Iterable[tuple[str, Sequence[Finding]]]) -> list[str]:
    """Each finding once, the gravest first, after the labels of all the metrics that have it."""
    labels: dict[Finding, list[str]] = {}
    for label, findings in findings_by_label:
        for finding in findings:
            labels.setdefault(finding, []).append(text.verbatim(label))
    return [f"{', '.join(labels[finding])}: {finding.message}" for finding in gravest_first(labels)]
