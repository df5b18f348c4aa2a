"""Apply `SelectBest` to runs that are already made."""

from collections.abc import Sequence

import numpy as np

from stopwise.analysis.metric import Metric
from stopwise.analysis.targets import listed
from stopwise.assessment.selection import Choice, Selection
from stopwise.core.arrays import Array
from stopwise.core.findings import gravest_first
from stopwise.rules.select_best import SelectBest


def scenario_name(metric: Metric) -> str:
    return ", ".join(metric.group.values()) or metric.name


def choose_best(all_metrics: Sequence[Metric]) -> Choice:
    """The scenarios are the groups of one metric or, if the file has no groups, its columns.

    The runs are taken in order, as `run` would have made them, until a scenario that is still in has no more.
    """
    metrics = [metric for metric in all_metrics if metric._spec.rule]
    names = list(dict.fromkeys(metric.name for metric in metrics))
    in_groups = any(metric.group for metric in metrics)
    if in_groups and len(names) > 1:
        raise ValueError(f"SelectBest goes by one metric: give `column` as one of {listed(names)}")
    if len(metrics) < 2:
        raise ValueError(
            "SelectBest needs two or more scenarios, and one was found: name their column with `by`"
        )
    rule = metrics[0]._spec.rule
    assert isinstance(rule, SelectBest)
    scenarios = [scenario_name(metric) for metric in metrics]
    selection, values = Selection(rule, scenarios), _in_matching_order(metrics)
    while selection.still_in:
        end = min(len(values[place]) for place in selection.still_in)
        if selection.n == end:
            break
        selection.push([values[place][selection.n : end] for place in selection.still_in])
    choice = selection.choice(names[0] if in_groups else "value")
    failures = [
        finding for metric in metrics for finding in metric.findings if finding.code == "skipped_runs"
    ]
    return choice._replace(findings=gravest_first([*choice.findings, *gravest_first(failures)[:1]]))


def _in_matching_order(metrics: Sequence[Metric]) -> list[Array]:
    """Each scenario's values, in the order that their seeds or run numbers have in the longest scenario."""
    keys = [metric._keys for metric in metrics if metric._keys is not None and metric._spec.batch == 1]
    if len(keys) < len(metrics):
        return [metric.values for metric in metrics]
    place_of = {key: place for place, key in enumerate(max(keys, key=len).tolist())}
    orders = [
        np.argsort([place_of.get(key, len(place_of)) for key in each.tolist()], kind="stable")
        for each in keys
    ]
    return [metric.values[order] for metric, order in zip(metrics, orders, strict=True)]
