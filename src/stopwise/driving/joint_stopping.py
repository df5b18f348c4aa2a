"""Metrics that are checked at the same sizes wait for each other, so that each is reported from all runs."""

from collections import defaultdict
from collections.abc import Hashable
from functools import reduce

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.driving.metric_state import MetricState


def push_together(block: dict[MetricState, Array], before: int) -> None:
    """Push the values that follow `before` others, as far as the first at which a status may change."""
    room = min(metric.room(values) for metric, values in block.items())
    if len(block) == 1:
        ((metric, values),) = block.items()
        metric.push(values[:room])
        return
    stops = _joint_stops({metric: values[:room] for metric, values in block.items()})
    end = min([before + room, *stops.values()])
    count = end - before
    for metric, values in block.items():
        if end in (stops.get(metric), metric.limit):  # it may stop, but only with the last value
            metric.push(values[: count - 1], may_stop=False)
            metric.push(values[count - 1 : count])
        else:
            metric.push(values[:count], may_stop=False)


def _joint_stops(block: dict[MetricState, Array]) -> dict[MetricState, int]:
    """For each metric that can wait: the first size at which it and all that share its checks are content."""
    groups: defaultdict[Hashable, list[MetricState]] = defaultdict(list)
    start = max(metric.rule_state.rule.first_check for metric in block)
    for metric in block:
        if metric.rule_state.can_wait and metric.status == "running":
            groups[metric.rule_state.schedule_key(start)].append(metric)
    stops: dict[MetricState, int] = {}
    for group in groups.values():
        common = reduce(np.intersect1d, [metric.rule_state.would_stop(block[metric]) for metric in group])
        stops |= dict.fromkeys(group, int(common.min(initial=checks.MAX_COUNT)))
    return stops
