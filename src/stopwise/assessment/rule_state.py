"""Carry out a rule's procedure on the values of one metric, as they are pushed in.

Here a rule is called *content* when its stopping condition holds.
"""

import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from stopwise.assessment.running_sample import RunningSample
from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.long_run.timed import values_of
from stopwise.core.moments import BLOCK, Accumulator, Moments
from stopwise.core.search import first_true
from stopwise.rules.base import Rule
from stopwise.rules.decision import LimitRule
from stopwise.rules.outcome import Outcome
from stopwise.rules.requests import Criterion, Draw, Follow, Request, Watch
from stopwise.rules.running_moments import RunningMoments
from stopwise.rules.scheduled import Scheduled
from stopwise.rules.streaming import StreamingEstimator
from stopwise.rules.subclasses import overrides


class _Stage:
    """The sample that a `Draw` asks for. It is summed in fixed blocks, however the values arrive."""

    def __init__(self, request: Draw) -> None:
        self.left = int(np.max(request.size))
        self.accumulator = Accumulator(request.powers)
        self._buffer = np.empty(min(self.left, BLOCK))
        self._buffered = 0

    def take(self, values: Array) -> int:
        """Take in the first of these values. Gives their number."""
        used = min(len(values), self.left, len(self._buffer) - self._buffered)
        self._buffer[self._buffered : self._buffered + used] = values[:used]
        self._buffered += used
        self.left -= used
        if self._buffered == len(self._buffer) or not self.left:
            self.accumulator.add(self._buffer[None, : self._buffered])
            self._buffered = 0
        return used


class RuleState:
    """How far a rule has come. `outcome` is None until it stops, and values pushed after that are ignored.

    No result depends on how the values are cut into blocks. `sample` keeps the first `keep` of them.
    """

    # The values before a mean near zero draws a warning, and before it ends a study that has no budget.
    warn_of_zero_after, give_up_after = 200, 10_000

    def __init__(self, rule: Rule, keep: int) -> None:
        self.rule = rule
        self.outcome: Outcome | None = None
        self.sample = RunningSample(keep, with_skewness=rule._uses_skewness)
        # A user's own procedure may draw more once a check is met, so only its end shows that it is content.
        self.has_own_procedure = "procedure" in overrides(type(rule))
        self._procedure = self._applied_rule().procedure(1)
        self._begin(next(self._procedure))

    def _applied_rule(self) -> Rule:
        return self.rule

    def _applied_criterion(self, criterion: Criterion) -> Criterion:
        return criterion

    def _begin(self, request: Request) -> None:
        """Start on the procedure's next request."""
        self._begun = self.n
        self._current: _Stage | RunningMoments | StreamingEstimator
        match request:
            case Draw():
                self._current = _Stage(request)
            case Watch():
                self._current = RunningMoments(self._applied_criterion(request.criterion), 1)
            case Follow():
                self._current = request.estimator

    @property
    def n(self) -> int:
        return self.sample.n

    def push(self, values: Array, *, may_stop: bool = True) -> None:
        """Without `may_stop`, a rule that checks as it goes carries on even where it is content."""
        while len(values) and self.outcome is None:
            used, finished = self._feed(values, may_stop)
            self.sample.add(values_of(values[:used]).ravel())
            values = values[used:]
            if finished:
                try:
                    self._begin(self._procedure.send(self._answer()))
                except StopIteration as stop:
                    self.outcome = stop.value

    def _feed(self, values: Array, may_stop: bool) -> tuple[int, bool]:
        """How many of the values the current request takes, and whether it is then finished."""
        current = self._current
        if isinstance(current, _Stage):
            return current.take(values), not current.left
        before = current.n
        current.feed(values[None, :BLOCK].copy(), may_stop=may_stop)
        if current.rows.size:
            return current.n - before, False
        return int(current.samples[0]) - before, True

    def _answer(self) -> Moments | tuple[Moments, Array] | None:
        current = self._current
        if isinstance(current, _Stage):
            return current.accumulator.moments()
        if isinstance(current, StreamingEstimator):
            return None
        moments = current.sample
        if not self._begun:  # its own sums depend, in their last bits, on the blocks
            moments.mean[0] = self.sample.mean
            moments.squares[:] = self._squares_to_judge(self.n, np.array([self.sample.squares]))
        return moments, current.capped

    def _squares_to_judge(self, n: Numeric, squares: Array) -> Array:
        """What the criterion is to be given for samples of these sizes, which have this sample's skewness."""
        if not (self.rule._uses_skewness and isinstance(self._current, RunningMoments)):
            return squares
        skewness = np.full(squares.shape, self.sample.skewness)
        return self._current.criterion._inflated_squares(n, squares, skewness)

    def _is_met_at(self, criterion: Criterion, sizes: Array, squares: Array) -> Array:
        """Whether samples of these sizes could stop, if they had this sample's mean and skewness."""
        mean, squares = np.full((1, len(sizes)), self.sample.mean), squares[None]
        if not self.rule._uses_skewness:
            return np.ravel(criterion.met(sizes, mean, squares))
        skewness = np.full(mean.shape, self.sample.skewness)
        squares = criterion._inflated_squares(sizes, squares, skewness)
        return np.ravel(criterion._met_with_skewness(sizes, mean, squares, skewness))

    # What a study needs to know to make several metrics wait for each other.

    @property
    def left_in_stage(self) -> int | None:
        """The values that the current stage still takes; None if the rule checks as it goes."""
        return self._current.left if isinstance(self._current, _Stage) else None

    @property
    def can_wait(self) -> bool:
        """Whether the rule is checking as it goes, and so could carry on where it is content."""
        return self.outcome is None and self.left_in_stage is None

    def schedule_key(self, start: int) -> Hashable:
        """Equal for rules that check at the same sizes from `start` on."""
        if not isinstance(self._current, RunningMoments):
            return type(self._current).__name__
        criterion = self._current.criterion
        is_check = criterion.is_check(start + np.arange(256))
        return is_check.tobytes() if is_check.sum() > 1 else criterion.schedule

    def would_stop(self, values: Array) -> Array:
        """The sizes, among these further values, at which a rule that `can_wait` could stop."""
        assert not isinstance(self._current, _Stage)
        return self._current.would_stop(values[None]) + self._begun

    # What the values so far show.

    def latest(self) -> Outcome:
        """The rule's outcome once it has stopped, and before that the outcome if it were to stop now.

        `capped` has its usual sense of "ended with the target not met", whether or not the rule has a cap. So
        it is false if the rule has stopped content, or if it met the target at its last check and still does.
        """
        current = self._current
        if self.outcome is not None:
            return self.outcome
        if isinstance(current, StreamingEstimator):
            return current.outcome()
        n, mean, squares = self.n, np.array([self.sample.mean]), np.array([self.sample.squares])
        if n < 2:
            return Outcome(mean, mean, np.array([math.nan]), capped=True)
        if isinstance(current, _Stage):
            half_width = self.sample.t_half_width(self.rule.confidence, np.array([n]))
            return Outcome(mean, mean, half_width, capped=True)
        criterion = current.criterion
        content = current.content_at_last_check and not self.has_own_procedure
        if content and not criterion.is_check(n):
            content = bool(self._is_met_at(criterion, np.array([n]), squares)[0])
        squares = self._squares_to_judge(n, squares)
        return Outcome(mean, *criterion.interval(n, mean, squares), capped=not content)

    @property
    def stopped_content(self) -> bool:
        return self.outcome is not None and not np.any(self.outcome.capped)

    @property
    def trouble(self) -> str:
        """A key of the rule's `troubles`, or nothing."""
        return str(np.ravel(self.latest().trouble)[0])

    @property
    def constant(self) -> bool:
        """Whether the rule is waiting for a value that differs from the others."""
        return self.rule.needs_spread and self.sample.constant

    @property
    def reference(self) -> float:
        """The mean of which a relative target is a fraction."""
        return self.sample.mean if self.outcome is None else as_float(self.outcome.estimate)

    @property
    def target(self) -> float | None:
        """The half-width aimed at, in the data's units; None if the rule has no target."""
        target = self._rule_in_units.target(self.reference)
        return None if target is None else float(target)

    @property
    def _rule_in_units(self) -> Rule:
        """The rule, with its limit in the data's units if it has one."""
        return self.rule

    @property
    def passes(self) -> bool | None:
        """For a decision against a limit: whether it would pass if it were to stop now."""
        rule = self._rule_in_units
        return bool(rule._goal.passes(self.sample.mean)) if isinstance(rule, LimitRule) else None

    @property
    def near_zero(self) -> bool:
        """Whether the target is relative, and the mean is within two standard errors of zero."""
        if self.rule.relative is None or self.rule.binary or self.rule._decides:
            return False
        return abs(self.sample.mean) < 2 * self.sample.sd / math.sqrt(self.n)

    @property
    def seems_endless(self) -> bool:
        """Whether something other than an estimate near zero may keep the rule from ever stopping."""
        return self.skewness_takes_all_runs

    @property
    def skewness_takes_all_runs(self) -> bool:
        """Whether the rule would have an interval by now, but for its discount for skewness."""
        return self.rule._discount_at(0) < self.n <= self.rule._discount_at(self.sample.skewness**2)

    @cached_property
    def _uncapped(self) -> Rule:
        return self.rule.uncapped()

    def forecast(self) -> float:
        """The likely number of values still needed, were there no cap; NaN if there is no telling.

        It is quick and rough, since it takes the normal quantile for the rule's own.
        """
        if self.stopped_content:
            return 0
        if self.rule._decides:
            return self._runs_until_decided()
        if not self.sample.sd > 0:
            return math.nan
        rule = self._uncapped
        total = rule.likely_samples(self.reference, self.sample.sd)
        if rule._uses_skewness:
            discount = rule._discount_at(self.sample.skewness**2)
            total = max(total, rule.ideal_samples(self.reference, self.sample.sd) + discount)
        if rule.cap or self.outcome is not None:  # listed checks, or a fixed size, end short of the target
            total = max(total, rule.ideal_samples(self.reference, self.sample.sd))
        return max(total - self.n, self.left_in_stage or 1)

    def _runs_until_decided(self) -> float:
        rule, sample = self._rule_in_units.uncapped(), self.sample
        if self.n < 2 or self.constant:
            return math.nan
        for_skewness = rule._discount_at(sample.skewness**2) - rule._discount_at(0)
        return max(rule.likely_samples(sample.mean, sample.sd) + for_skewness - self.n, 1)

    def runs_until_content(self) -> float:
        """A closer `forecast`: when the rule would stop, if the moments of the sample stayed as they are."""
        rough, current = self.forecast(), self._current
        fixed_size_ended = isinstance(current, _Stage) and self.outcome is not None
        can_be_searched = fixed_size_ended or isinstance(current, RunningMoments)
        if not can_be_searched or not 0 < rough < checks.MAX_COUNT / 4:
            return rough
        beyond = 2 * (self.n + math.ceil(rough)) + 100
        size = first_true(self._would_meet_target, self.n + 1, beyond)
        if size == beyond:
            return rough
        rule = self._uncapped
        if isinstance(rule, Scheduled):
            size += int(rule.hold(size))
            size = max(size, int(rule.schedule.following(size - 1)))
        return size - self.n

    def _would_meet_target(self, sizes: Array) -> Array:
        if isinstance(self._current, RunningMoments):
            return self._is_met_at(self._current.criterion, sizes, self.sample.sd**2 * (sizes - 1))
        half_width = self.sample.t_half_width(self.rule.confidence, sizes)
        return np.asarray(half_width <= self.rule.aim.at(self.reference))


def as_float(figure: Array | float) -> float:
    """The figure of the one replication that an outcome has here."""
    return float(np.ravel(figure)[0])
