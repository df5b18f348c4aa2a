"""A rule that a design considers, before its costs are known."""

from collections.abc import Callable
from typing import NamedTuple

from stopwise.planning.point import Point
from stopwise.planning.worst_case_result import WorstCase


class Contender(NamedTuple):
    """A rule with its worst case. `profile` has its coverage and expected runs as the unknown rises.

    A contender that is not `recommendable` is there only for comparison. One that has been screened, but
    not yet confirmed, has a function to `confirm` it. Its `extra_runs_bounded` is false if it takes a share
    of n* more than n*, however long the study is.
    """

    label: str
    worst: WorstCase
    profile: list[Point]
    recommendable: bool = True
    confirm: "Callable[[], Contender] | None" = None
    extra_runs_bounded: bool = True
