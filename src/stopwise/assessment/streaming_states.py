"""The states of rules that judge the values themselves, where the sample's moments tell little."""

import math

from stopwise.assessment.rule_state import RuleState, as_float
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.percentile import Percentile
from stopwise.rules.percentile_estimator import PercentileEstimates, PercentileEstimator
from stopwise.rules.schedule import check_from

# Judgements: a gap is taken for a jump in the distribution if it is over the target, makes up this share of
# the error, and the runs are this many times the fewest. With fewer, all gaps between values are wide.
JUMP_SHARE = 0.75
JUMP_SHOWS_AFTER = 10


def new_state(rule: Rule, keep: int) -> RuleState:
    """A long run keeps no values, since they are not checked for independence or for their shape."""
    if rule.long_run:
        return LongRunState(rule, keep=0)
    return PercentileState(rule, keep) if isinstance(rule, Percentile) else RuleState(rule, keep)


class LongRunState(RuleState):
    """For correlated values, which may stand still, or near zero, for long. Only the rule can judge them."""

    warn_of_zero_after, give_up_after = 10**6, 10**7

    @property
    def constant(self) -> bool:
        return False

    @property
    def reference(self) -> float:
        return as_float(self.latest().estimate)

    @property
    def near_zero(self) -> bool:
        if self.rule.relative is None or self.trouble:
            return False
        return abs(self.reference) < as_float(self.latest().half_width)

    def forecast(self) -> float:
        if self.stopped_content:
            return 0
        target = float(self.rule.aim.at(self.reference))
        if self.trouble or not target:
            return math.nan
        return max(self.n * ((as_float(self.latest().half_width) / target) ** 2 - 1), 1)


class PercentileState(RuleState):
    """Estimating takes a pass over all the values, so it is done at most once at each size."""

    def __init__(self, rule: Percentile, keep: int) -> None:
        super().__init__(rule, keep)
        self._estimated: tuple[int, PercentileEstimates] | None = None

    @property
    def _estimator(self) -> PercentileEstimator:
        assert isinstance(self._current, PercentileEstimator)
        return self._current

    @property
    def _estimates(self) -> PercentileEstimates:
        if self._estimated is None or self._estimated[0] != self.n:
            self._estimated = self.n, self._estimator.estimates()
        return self._estimated[1]

    def latest(self) -> Outcome:
        return self.outcome or self._estimator.outcome_of(self._estimates)

    @property
    def reference(self) -> float:
        return as_float(self._estimates.estimate)

    @property
    def near_zero(self) -> bool:
        """Whether the target is relative, and zero is inside the interval. Many percentiles are exactly 0."""
        if self.rule.relative is None:
            return False
        return as_float(self._estimates.lower) < 0 < as_float(self._estimates.upper)

    @property
    def jump(self) -> tuple[float, float] | None:
        """The two values between which the percentile is undecided, if their gap holds up the rule."""
        lower, upper = as_float(self._estimates.gap_lower), as_float(self._estimates.gap_upper)
        is_most_of_the_error = upper - lower > JUMP_SHARE * as_float(self._estimates.error)
        is_wide = upper - lower > self.rule.aim.at(self.reference) * (1 + 1e-12)
        if is_wide and is_most_of_the_error and self.n >= JUMP_SHOWS_AFTER * self.rule.first_check:
            return lower, upper
        return None

    @property
    def seems_endless(self) -> bool:
        return self.jump is not None

    def forecast(self) -> float:
        """The error falls as the square root of the runs, except at a jump."""
        if self.stopped_content:
            return 0
        error, target = as_float(self._estimates.error), float(self.rule.aim.at(self.reference))
        if self.jump or (error > 0 and not target):
            return math.nan
        needed = self.n * (error / target) ** 2 if error > 0 else 0
        if needed > 1e18:
            return math.nan
        return check_from(max(math.ceil(needed), self.n + 1, self.rule.first_check)) - self.n
