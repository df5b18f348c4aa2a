"""Choose the best of several scenarios."""

from dataclasses import dataclass

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import Data
from stopwise.data.scenarios import Scenarios
from stopwise.rules.goals import is_negligible
from stopwise.rules.requests import Procedure
from stopwise.rules.triangular import TriangularRule


@dataclass(frozen=True, kw_only=True, repr=False)
class SelectBest(TriangularRule):
    """Among several scenarios, choose one whose mean is within `half_width` of the best.

    The choice is that good with the chance `confidence`. Every two scenarios are compared by the test of
    `Threshold`, on the differences between their runs, and a scenario is no longer run once it has lost to
    another. `relative` gives the half-width as a share of the first scenario's mean. The sizes, such as
    `max_samples`, count the runs of each scenario.

    The defaults of `discount` and `skew_discount` are for output of unknown shape, as in `Auto`. If the
    output is known to be normal, `discount=6, skew_discount=0` takes fewer runs.

    Examples
    --------
    >>> import stopwise as sw
    >>> def cost(rng, scenario):
    ...     return rng.gamma(10 + (scenario - 3) ** 2)
    >>> sw.run(SelectBest(best="lowest", half_width=0.5), dict.fromkeys(range(1, 6), cost), rng=1).best
    '3'
    """

    best: str = argument("Choose the best scenario: the one whose mean is the lowest, or the highest.")

    name = "select-best"

    def __post_init__(self) -> None:
        checks.choice("best", self.best, ("lowest", "highest"))
        super().__post_init__()

    @property
    def knobs(self) -> tuple[str, ...]:
        return ()

    def _is_good_choice(self, true_means: Array) -> Array:
        """For each scenario, whether it is near enough to the best to count as right."""
        losses = self._losses(true_means)
        return is_negligible(losses - losses.min(), self.aim.at(true_means[0]))

    def _is_indifferent_to(self, data: Data) -> bool:
        return isinstance(data, Scenarios) and bool(self._is_good_choice(data.means).all())

    def check_data(self, data: Data) -> None:
        if not isinstance(data, Scenarios):
            raise ValueError(
                "SelectBest chooses among scenarios: use simulate, with a source for each scenario"
            )
        super().check_data(data.sources[0])

    def procedure(self, count: int) -> Procedure:
        raise ValueError("SelectBest chooses among scenarios, so it cannot be applied to the values of one")

    def _losses(self, means: Array) -> Array:
        """The means, with the sign that makes a lower one better."""
        return means if self.best == "lowest" else -means
