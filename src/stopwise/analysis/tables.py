"""The tables that an analysis prints."""

from collections.abc import Sequence

from stopwise.analysis.baseline import Difference
from stopwise.analysis.metric import Metric, title
from stopwise.assessment.answers import OUTCOMES
from stopwise.assessment.selection import Choice
from stopwise.assessment.verdict import CANNOT_TELL, NOT_ENOUGH
from stopwise.assessment.wording import LONG_RUN, estimate_heading, r_hat_columns
from stopwise.core import text
from stopwise.core.findings import with_severity
from stopwise.core.report import Column, Table
from stopwise.core.target import Target


def metric_table(metrics: Sequence[Metric]) -> Table:
    spec = metrics[0]._spec
    is_judged = not any(metric._spec.observed for metric in metrics)
    verdicts = _verdict_columns(metrics) if is_judged else []
    estimated, titles = estimate_heading([(metric.title, metric._spec.estimated) for metric in metrics])
    columns: list[Column] = [
        ("metric", titles),
        *verdicts,
        (spec.counted, [f"{metric.samples:,}" for metric in metrics]),
        _figures(estimated, metrics, "estimate"),
        ("sd", [text.number(metric.sd, 4) for metric in metrics]),
        _figures("lower", metrics, "lower"),
        _figures("upper", metrics, "upper"),
        ("error", [_percentage_error(metric) for metric in metrics]),
    ]
    for name in _long_run_fields(metrics):
        columns.append((LONG_RUN[name], [text.number(getattr(metric, name), 1) for metric in metrics]))
    columns += r_hat_columns([metric.r_hat for metric in metrics])
    if is_judged:
        columns += _target_columns(metrics)
    return Table.of_columns(columns, left_columns=2 if verdicts else 1)


def difference_table(differences: Sequence[Difference]) -> Table:
    if len({difference.baseline for difference in differences}) == 1:
        titles = [title(difference.name, difference.group) for difference in differences]
    else:
        titles = [difference.title for difference in differences]
    columns: list[Column] = [
        ("metric", titles),
        *_verdict_columns(differences),
        ("method", [_method(difference) for difference in differences]),
        _figures("difference", differences, "estimate"),
        _figures("lower", differences, "lower"),
        _figures("upper", differences, "upper"),
    ]
    if not all(difference._spec.rule for difference in differences):
        for heading, name in (("ratio", "ratio"), ("lower", "ratio_lower"), ("upper", "ratio_upper")):
            columns.append((heading, [_ratio(difference, name) for difference in differences]))
    columns.append(("scenario is", [_direction(difference) for difference in differences]))
    columns += _target_columns(differences)
    return Table.of_columns(columns, left_columns=2)


def standing_table(choice: Choice) -> Table:
    scenarios = [*choice.contenders, *reversed(choice.dropped)]
    rows = [[name, choice.standing(name), f"{choice.runs[name]:,}"] for name in scenarios]
    return Table(["scenario", "standing", "runs used"], rows, left_columns=2)


def _long_run_fields(metrics: Sequence[Metric]) -> list[str]:
    if any(metric._spec.steady_state for metric in metrics):
        return list(LONG_RUN)
    return ["warm_up"] if any(metric._warm_up for metric in metrics) else []


def _figures(heading: str, results: Sequence[Metric | Difference], name: str) -> Column:
    return heading, [text.to_precision(getattr(result, name), result.half_width) for result in results]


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
    """The targets, if they differ."""
    targets = [result._spec.target for result in results]
    return [("target", [_size(target) for target in targets])] if len(set(targets)) > 1 else []


def _verdict_columns(results: Sequence[Metric | Difference]) -> list[Column]:
    """The verdicts and the forecasts, if there are any targets."""
    if not any(result._spec.target for result in results):
        return []
    return [
        ("verdict", [_verdict(result) for result in results]),
        (f"{results[0]._spec.unit} needed", [_runs_needed(result) for result in results]),
    ]


def _size(target: Target | None) -> str:
    if target is None:
        return "-"
    return text.level(target.size) if target.relative else f"{target.size:g}"


def _verdict(result: Metric | Difference) -> str:
    if result.verdict == CANNOT_TELL:
        return f"{CANNOT_TELL}: {result.doubt}"
    verdict = result.verdict if result.passed is None else OUTCOMES[result.passed]
    if verdict not in (None, NOT_ENOUGH) and with_severity(result.findings, "warning"):
        return f"{verdict}, but see below"
    return verdict or "-"


def _runs_needed(result: Metric | Difference) -> str:
    if result.runs_needed is None:
        is_hopeless = result.verdict == NOT_ENOUGH and result.target is not None and not result._spec.rule
        return "out of reach" if is_hopeless else "-"
    if not result.runs_needed:
        return "none"
    more = f"{result.runs_needed:,} more"
    return f"at least {more}" if result.half_width is None and not result._spec.rule else more
