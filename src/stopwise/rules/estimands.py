"""What a rule estimates: a mean, a probability, or the steady-state mean of one long run."""

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.data.base import Data


class Estimand:
    """The mean of independent runs. A subclass says how another quantity differs from that."""

    exact_for = "normal data"  # the data that exact coverages are about
    # If the differences between two scenarios cannot be its observations: what they would have to be.
    differences_are_not: str | None = None

    def true_value(self, data: Data) -> float:
        """What an interval must hold to be right."""
        return data.mean

    def asymptotic_sigma(self, data: Data, sigma: float) -> float:
        """The limit of √n times the estimate's standard deviation, where one observation has `sigma`."""
        return sigma

    def check_data(self, data: Data, rule_name: str) -> None:
        """Raise `ValueError` if this source does not have the quantity."""

    def check_values(self, values: Array, rule_name: str) -> None:
        """Raise `ValueError` if these cannot be its observations."""


class Probability(Estimand):
    """The chance of a 1, among independent outcomes of 0 and 1."""

    exact_for = "0/1 outcomes"
    differences_are_not = "0 or 1"

    def check_data(self, data: Data, rule_name: str) -> None:
        if not data.binary:
            raise checks.bad("data", data, f"{rule_name} needs outcomes of 0 and 1, such as Bernoulli(`p`)")

    def check_values(self, values: Array, rule_name: str) -> None:
        others = values[(values != 0) & (values != 1)]
        if others.size:
            raise ValueError(f"gave {others.flat[0]:g}, but {rule_name} needs 0 or 1: use a rule for a mean")


class SteadyStateMean(Estimand):
    """The mean that one long run of correlated values settles to."""

    differences_are_not = "taken from one long run"

    def asymptotic_sigma(self, data: Data, sigma: float) -> float:
        return data.long_run_sigma or sigma
