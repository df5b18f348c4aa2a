"""What a rule reports when it has stopped."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from stopwise.core.arrays import Array


class Outcome(NamedTuple):
    """What a rule's `procedure` returns, with an entry for each replication.

    Parameters
    ----------
    estimate : ndarray
        The estimate of the mean.
    centre, half_width : ndarray
        The sample's interval.
    capped : bool or ndarray
        True where the run ended with its target not met.
    trouble : str or ndarray
        Empty or, where the interval cannot be trusted, a key of the rule's `troubles`.
    details : mapping
        Further figures by name, such as the warm-up dropped.
    """

    estimate: Array
    centre: Array
    half_width: Array
    capped: bool | Array = False
    trouble: str | Array = ""
    details: Mapping[str, Array] = MappingProxyType({})
