"""What the menu of each kind of output hands to a design."""

from typing import NamedTuple

from stopwise.planning.lowest import WorstCase
from stopwise.planning.point import Point


class Option(NamedTuple):
    """A rule with its worst case. `profile` has its coverage and expected runs as the unknown rises.

    Only an option that is `offered` can be recommended; the others are there for comparison.
    """

    label: str
    worst: WorstCase
    profile: list[Point]
    offered: bool = True
