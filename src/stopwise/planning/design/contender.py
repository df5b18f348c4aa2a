"""A rule that a design considers, before its costs are known."""

from collections.abc import Callable
from typing import NamedTuple

from stopwise.planning.point import Point
from stopwise.planning.worst_case_result import WorstCase


class Contender(NamedTuple):
    """A rule with its worst case. `profile` has its coverage and expected runs as the unknown rises.

    A contender that is not `recommendable` is there only for comparison. If a short simulation is all
    that it has passed, `confirm` gives it again after the full one. `extra_runs_bounded` is false if its runs
    beyond n* grow without limit as σ does.
    """

    label: str
    worst: WorstCase
    profile: list[Point]
    recommendable: bool = True
    confirm: "Callable[[], Contender] | None" = None
    extra_runs_bounded: bool = True
