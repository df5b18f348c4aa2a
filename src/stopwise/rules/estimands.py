"""What a rule estimates: a mean, a probability, a percentile, or the steady-state mean of one long run."""

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.order_statistics import percentile_name
from stopwise.data.base import Data


class Estimand:
    """The mean of independent runs. A subclass says how another quantity differs from that."""

    name = "mean"  # as a report calls the estimate
    exact_for = "normal data"  # the data that exact coverages are about
    # Whether its interval suffers from what that of a mean does: skewness, heavy tails and unseen outcomes.
    is_plain_mean = True
    # Whether an interval without width is an answer, and not a sign that the spread is still unknown.
    may_have_no_width = False
    # Why it does not apply to differences between scenarios, if so. "{other}" stands for a rule that does.
    not_for_differences: str | None = None
    # Why there is no search for a rule's worst case, if there is none.
    no_worst_case: str | None = None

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
    is_plain_mean = False
    may_have_no_width = True
    not_for_differences = "differences of scenarios are not 0 or 1; use {other}"

    def check_data(self, data: Data, rule_name: str) -> None:
        if not data.binary:
            raise checks.bad("data", data, f"{rule_name} needs outcomes of 0 and 1, such as Bernoulli(`p`)")

    def check_values(self, values: Array, rule_name: str) -> None:
        others = values[(values != 0) & (values != 1)]
        if others.size:
            raise ValueError(f"gave {others.flat[0]:g}, but {rule_name} needs 0 or 1: use a rule for a mean")


class Quantile(Estimand):
    """A percentile of independent runs: the least value that at least that share of runs do not exceed."""

    is_plain_mean = False
    may_have_no_width = True
    not_for_differences = (
        "a percentile of the differences between scenarios is not the difference of their percentiles. Make "
        "a study of each, and analyze all the runs with a `baseline` and the `percentile`, but no rule"
    )
    no_worst_case = "has no worst case over σ to find or to calibrate: check it on your data with simulate"

    def __init__(self, percentile: float) -> None:
        self.share = percentile / 100
        self.name = percentile_name(percentile)

    def true_value(self, data: Data) -> float:
        value = data._quantile(self.share)
        if value is None:
            remedy = "its true percentiles are not known; give Resample(values), with many of its values"
            raise checks.bad("data", data, remedy)
        return value

    def check_data(self, data: Data, rule_name: str) -> None:
        self.true_value(data)


class SteadyStateMean(Estimand):
    """The mean that one long run of correlated values settles to."""

    is_plain_mean = False
    not_for_differences = "differences of scenarios are not taken from one long run; use {other}"
    no_worst_case = "is for dependent output, which has no one worst case: use simulate on a process"

    def asymptotic_sigma(self, data: Data, sigma: float) -> float:
        return data.long_run_sigma or sigma
