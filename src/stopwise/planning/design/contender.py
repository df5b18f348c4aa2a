"""A rule that a design considers, before its costs are known."""

from typing import NamedTuple

from stopwise.planning.point import Point
from stopwise.planning.worst_case_result import WorstCase


class Contender(NamedTuple):
    """A rule with its worst case. `profile` has its coverage and expected runs as the unknown rises.

    A contender that is not `recommendable` is there only for comparison.
    """

    label: str
    worst: WorstCase
    profile: list[Point]
    recommendable: bool = True
