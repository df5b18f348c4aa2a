"""The tables that an analysis prints. Each is built as columns under their headings, and given as rows."""

from collections.abc import Sequence

from stopwise.analysis.baseline import Difference
from stopwise.analysis.metric import Metric, title
from stopwise.assessment.verdict import CANNOT_TELL, ENOUGH
from stopwise.assessment.wording import LONG_RUN
from stopwise.core import text
from stopwise.core.findings import with_severity
from stopwise.core.target import Target

Column = list[str]  # the heading, and then the cells


def metric_table(metrics: Sequence[Metric]) -> list[Sequence[str]]:
    spec = metrics[0]._spec
    columns = [
        ["metric", *(each.title for each in metrics)],
        [spec.counted, *(f"{each.samples:,}" for each in metrics)],
        _figures(spec.estimated, metrics, "estimate"),
        ["sd", *(text.number(each.sd, 4) for each in metrics)],
        _figures("lower", metrics, "lower"),
        _figures("upper", metrics, "upper"),
        ["error", *map(_percentage_error, metrics)],
    ]
    if any(each._spec.steady_state for each in metrics):
        long_run = list(LONG_RUN)
    else:
        long_run = ["warm_up"] if any(each._warm_up for each in metrics) else []
    columns += [
        [LONG_RUN[name], *(text.number(getattr(each, name), 1) for each in metrics)] for name in long_run
    ]
    if not any(each._spec.observed for each in metrics):
        columns += _target_columns(metrics)
    return list(zip(*columns, strict=True))


def difference_table(differences: Sequence[Difference]) -> list[Sequence[str]]:
    one_baseline = len({each.baseline for each in differences}) == 1
    columns = [
        ["metric", *(title(each.name, each.group) if one_baseline else each.title for each in differences)],
        ["method", *map(_method, differences)],
        _figures("difference", differences, "estimate"),
        _figures("lower", differences, "lower"),
        _figures("upper", differences, "upper"),
    ]
    if not all(each._spec.rule for each in differences):
        for heading, name in (("ratio", "ratio"), ("lower", "ratio_lower"), ("upper", "ratio_upper")):
            columns.append([heading, *(_ratio(each, name) for each in differences)])
    columns += [["scenario is", *map(_direction, differences)], *_target_columns(differences)]
    return list(zip(*columns, strict=True))


def _figures(heading: str, results: Sequence[Metric | Difference], name: str) -> Column:
    return [heading, *(text.to_precision(getattr(each, name), each.half_width) for each in results)]


def _percentage_error(metric: Metric) -> str:
    if metric.percentage_error is None or metric.constant:
        return "-"
    return f"{text.number(metric.percentage_error, 3)}%"


def _method(difference: Difference) -> str:
    if difference.paired:
        return "paired"
    return "Welch" if difference.method == "welch" else "unpaired"


def _ratio(difference: Difference, name: str) -> str:
    lower, upper = difference.ratio_lower, difference.ratio_upper
    return text.to_precision(
        getattr(difference, name), None if lower is None or upper is None else upper - lower
    )


def _direction(difference: Difference) -> str:
    if difference.lower is None or difference.upper is None or difference.doubt not in (None, "constant"):
        return "unclear"
    if difference.lower == difference.upper == 0:
        return "equal"
    if difference.lower > 0:
        return "higher"
    return "lower" if difference.upper < 0 else "unclear"


def _target_columns(results: Sequence[Metric | Difference]) -> list[Column]:
    """The targets if they differ, and what became of them if there are any."""
    targets = [each._spec.target for each in results]
    columns = []
    if len(set(targets)) > 1:
        columns.append(["aim", *map(_size, targets)])
    if any(targets):
        columns.append(["target", *map(_verdict, results)])
    return columns


def _size(target: Target | None) -> str:
    if target is None:
        return "-"
    return text.level(target.size) if target.relative else f"{target.size:g}"


def _verdict(result: Metric | Difference) -> str:
    if result.target is None:
        return "-"
    if result.verdict == ENOUGH:
        return "met, but see below" if with_severity(result.findings, "warning") else "met"
    if result.verdict == CANNOT_TELL:
        return str(result.doubt)
    if result.runs_needed is None:
        return "not met" if result._spec.rule else "out of reach"
    unit = "value" if result._spec.steady_state or result._spec.steps else "run"
    more = f"{result.runs_needed:,} more {unit if result.runs_needed == 1 else unit + 's'}"
    return f"at least {more}" if result.half_width is None else more
