"""The states of rules that judge the values themselves, where the sample's moments tell little."""

import math
from collections.abc import Sequence

from stopwise.assessment.rule_state import RuleState, as_float
from stopwise.core.long_run.chains import ChainComparison
from stopwise.rules.base import Rule
from stopwise.rules.chains_estimator import ChainsEstimator
from stopwise.rules.outcome import Outcome
from stopwise.rules.percentile import Percentile
from stopwise.rules.percentile_estimator import PercentileEstimates, PercentileEstimator
from stopwise.rules.schedule import check_from
from stopwise.rules.steady_state import SteadyState

# Judgements: a gap is taken for a jump in the distribution if it is over the target, makes up this share of
# the error, and the runs are this many times the fewest. With fewer, all gaps between values are wide.
JUMP_SHARE = 0.75
JUMP_SHOWS_AFTER = 10


def new_state(rule: Rule, keep: int, chains: Sequence[str] = ()) -> RuleState:
    """`keep` is as for `RuleState`, and `chains` as for `LongRunState`."""
    if rule.long_run:
        return LongRunState(rule, chains)
    return PercentileState(rule, keep) if isinstance(rule, Percentile) else RuleState(rule, keep)


class LongRunState(RuleState):
    """For correlated values, which may stand still, or near zero, for long. Only the rule can judge them.

    The values may be timed. If there are `chains`, which are given by their labels, the values have a column
    for each, and `n` counts the rows. No value is kept, since none is checked for independence or shape.
    """

    warn_of_zero_after, give_up_after = 10**6, 10**7

    def __init__(self, rule: Rule, chains: Sequence[str]) -> None:
        self.chains = chains
        self._latest: tuple[int, Outcome] | None = None
        super().__init__(rule, keep=0)

    def _applied_rule(self) -> Rule:
        if not self.chains:
            return self.rule
        assert isinstance(self.rule, SteadyState)
        return self.rule._on_chains(len(self.chains))

    @property
    def n(self) -> int:
        return self.sample.n // max(len(self.chains), 1)

    def latest(self) -> Outcome:
        """It is kept until more values come, since R-hat takes a sort."""
        if self._latest is None or self._latest[0] != self.n:
            self._latest = self.n, super().latest()
        return self._latest[1]

    @property
    def comparison(self) -> ChainComparison | None:
        """How the chains compare, if there are several and they are long enough to tell."""
        self.latest()  # which brings the estimator's comparison up to date
        return self._current.comparison if isinstance(self._current, ChainsEstimator) else None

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
