"""Metrics that are checked at the same sizes wait for each other, so that each is reported from all runs."""

from collections import defaultdict
from collections.abc import Hashable
from functools import reduce

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.driving.tracker import Tracker


def push_together(block: dict[Tracker, Array], before: int) -> None:
    """Push the values that follow `before` others, as far as the first at which a status may change."""
    room = min(tracker.room(values) for tracker, values in block.items())
    if len(block) == 1:
        ((tracker, values),) = block.items()
        tracker.push(values[:room])
        return
    groups: defaultdict[Hashable, list[Tracker]] = defaultdict(list)
    start = max(tracker.rule.first_check for tracker in block)
    for tracker in block:
        if tracker.watching and tracker.status == "running":
            groups[tracker.rhythm(start)].append(tracker)
    stops: dict[Tracker, int] = {}
    for group in groups.values():
        common = reduce(np.intersect1d, [each.would_stop(block[each][:room]) for each in group])
        stops |= dict.fromkeys(group, int(common.min(initial=checks.MAX_COUNT)))
    end = min([before + room, *stops.values()])
    for tracker, values in block.items():
        may_stop = end in (stops.get(tracker), tracker.limit)
        tracker.push(values[: end - before - may_stop], may_stop=False)
        if may_stop:
            tracker.push(values[end - before - 1 : end - before])
