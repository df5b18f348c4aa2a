"""How a rule's procedure asks for data.

A procedure is a generator. It yields a request, is sent the answer, and in the end returns an `Outcome`. It
works on many replications at once, so the simulator runs it on thousands and `run` on one.
"""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, Protocol, TypeAlias

from stopwise.core.arrays import Array, Numeric
from stopwise.rules.outcome import Outcome
from stopwise.rules.schedule import Schedule
from stopwise.rules.streaming import StreamingEstimator


class Draw(NamedTuple):
    """A rule's request for fresh observations. The answer is a `Moments`, with an entry for each row.

    Parameters
    ----------
    rows : ndarray
        The replications to draw for: numbers from 0 up to the count that `procedure` was given.
    size : int or ndarray
        How many to draw: one whole number, or one for each row.
    powers : tuple of float, optional
        Ask for higher moments too; see `Moments`.
    """

    rows: Array
    size: int | Array
    powers: tuple[float, ...] | None = None


class Criterion(Protocol):
    """When to check a growing sample, and whether to stop. `Scheduled` explains each member."""

    @property
    def schedule(self) -> Schedule: ...

    @property
    def cap(self) -> int | None: ...

    @property
    def _uses_skewness(self) -> bool: ...

    def _inflated_squares(self, n: Numeric, squares: Array, skewness: Array) -> Array: ...

    def _met_with_skewness(self, n: Numeric, mean: Array, squares: Array, skewness: Array) -> Array: ...

    def is_check(self, n: Numeric) -> Array: ...

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]: ...

    def met(self, n: Numeric, mean: Array, squares: Array) -> Array: ...

    def _within_reach(self, n: int, squares: Array, largest_mean: Callable[[], Array]) -> Array: ...

    def hold(self, n: Numeric) -> Numeric: ...


class Watch(NamedTuple):
    """A request for observations in every replication, until `criterion` is met or its cap is reached.

    The answer is the `Moments` of each replication, and whether the cap ended it. If the criterion uses the
    skewness, the `squares` in them are its inflated ones.
    """

    criterion: Criterion


class Follow(NamedTuple):
    """A request that observations be fed, in their order, to `estimator` until it has no rows left.

    Its rows are the replications `first`, `first + 1`, and so on. The answer is None.
    """

    estimator: StreamingEstimator
    first: int = 0


Request: TypeAlias = Draw | Watch | Follow
Procedure: TypeAlias = Generator[Request, Any, Outcome]
