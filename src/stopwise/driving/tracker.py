"""Carry out a rule's procedure on one metric, as its values are pushed in."""

import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.intervals import t_quantile
from stopwise.core.moments import BLOCK, Accumulator, Moments
from stopwise.driving.sample import Sample
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.requests import Criterion, Draw, Request, Watch
from stopwise.rules.running_moments import RunningMoments
from stopwise.rules.streaming import StreamingEstimator


class Tracker:
    """`outcome` is None until the rule stops. Values pushed after that are ignored.

    No result depends on how the values are cut into blocks, provided that none is longer than `room`.
    """

    # Values before a mean near zero draws a warning, and before it ends a study that has no budget.
    # It is looked at again whenever they double.
    doubt_after, give_up_after = 200, 10_000

    def __init__(self, rule: Rule, budget: float, constant_after: float, keep: int) -> None:
        self.rule, self.limit = rule, min(budget, rule.cap or math.inf)
        self.outcome: Outcome | None = None
        self.sample, self.doubted = Sample(0 if rule.long_run else keep), False
        self._constant_after = min(max(constant_after, rule.first_check), self.limit)
        self._doubt_at, self._give_up_at, self._given_up = self.doubt_after, self.give_up_after, False
        self._procedure = rule.procedure(1)
        self._begin(next(self._procedure))

    def _begin(self, request: Request) -> None:
        self._request, self._begun = request, self.n
        self._watcher: RunningMoments | StreamingEstimator
        if isinstance(request, Draw):
            self._accumulator, self._left = Accumulator(request.powers), int(np.max(request.size))
            self._buffer, self._filled = np.empty(min(self._left, BLOCK)), 0
        else:
            self._watcher = (
                self._watcher_for(request.criterion) if isinstance(request, Watch) else request.estimator
            )

    def _watcher_for(self, rule: Criterion) -> RunningMoments:
        return RunningMoments(rule, 1)

    @property
    def n(self) -> int:
        return self.sample.n

    @property
    def watching(self) -> bool:
        """Whether the rule is checking as it goes, and so could be asked to wait."""
        return self.outcome is None and not isinstance(self._request, Draw)

    def rhythm(self, start: int) -> Hashable:
        """Equal for trackers that check at the same sizes from `start` on, and so can wait together."""
        if not isinstance(self._request, Watch):
            return type(self._watcher).__name__
        due = self._request.criterion.is_check(start + np.arange(256))
        return due.tobytes() if due.sum() > 1 else self._request.criterion.schedule

    @property
    def next_mark(self) -> float:
        """The next size at which the status may change, other than by the rule's own decision."""
        marks = (self._constant_after, self._doubt_at, self._give_up_at, self.limit, math.inf)
        return min(mark for mark in marks if mark > self.n)

    def room(self, values: Array) -> int:
        """How many of these values to push before the status is looked at again."""
        if len(values) == 1 or self.outcome is not None:
            return len(values)
        room = min(len(values), self.next_mark - self.n, math.inf if self.watching else self._left)
        if self.constant and self.n >= self._constant_after:  # one other value, and it is waited for again
            room = min(room, int(np.append(values != self.sample.mean, True).argmax()) + 1)
        return int(room)

    def would_stop(self, values: Array) -> Array:
        """The sizes among these further values at which the rule could stop."""
        return self._watcher.would_stop(values[None]) + self._begun

    def push(self, values: Array, *, may_stop: bool = True) -> None:
        while len(values) and self.outcome is None:
            request, before = self._request, self.n
            over = self._watch(values, may_stop) if self.watching else self._draw(values)
            values = values[self.n - before :]
            if over:
                try:
                    self._begin(self._procedure.send(self._answer(request)))
                except StopIteration as finished:
                    self.outcome = finished.value
        if self.n == self._doubt_at:
            self._doubt_at *= 2
            self.doubted |= self.outcome is None and self.near_zero
        if self.n == self._give_up_at:
            self._give_up_at *= 2
            self._given_up = self.limit == math.inf and self.near_zero

    def _watch(self, values: Array, may_stop: bool) -> bool:
        watcher, before = self._watcher, self._watcher.n
        watcher.feed(values[None, :BLOCK].copy(), may_stop=may_stop)
        over = not len(watcher.rows)
        taken = int(watcher.sample.n[0]) if over and isinstance(watcher, RunningMoments) else watcher.n
        self.sample.add(values[: taken - before])
        return over

    def _draw(self, values: Array) -> bool:
        used = min(len(values), self._left, len(self._buffer) - self._filled)
        self._buffer[self._filled : self._filled + used] = values[:used]
        self._filled, self._left = self._filled + used, self._left - used
        self.sample.add(values[:used])
        if self._filled == len(self._buffer) or not self._left:
            self._accumulator.add(self._buffer[None, : self._filled])
            self._filled = 0
        return not self._left

    def _answer(self, request: Request) -> Moments | tuple[Moments, Array] | None:
        if isinstance(request, Draw):
            return self._accumulator.moments()
        if not isinstance(self._watcher, RunningMoments):
            return None
        seen = self._watcher.sample
        if not self._begun:  # the watcher's own sums depend, in their last bits, on the blocks
            seen.mean[0], seen.squares[0] = self.sample.mean, self.sample.squares
        return seen, self._watcher.capped

    @property
    def status(self) -> str:
        if self.outcome is not None and not np.any(self.outcome.capped):
            return "met"
        if self.constant and self.n >= self._constant_after:
            return "constant"
        if self.n == self.limit:
            return "max_samples"
        if self.outcome is not None:
            return self.trouble or "max_samples"
        return "mean_near_zero" if self._given_up else "running"

    @property
    def constant(self) -> bool:
        return self.rule.needs_spread and self.sample.constant

    @property
    def scale(self) -> float:
        """The mean of which a relative target is a fraction."""
        return self.interval()[0] if self.outcome is not None else self.sample.mean

    @property
    def near_zero(self) -> bool:
        """Whether the target is relative and the mean within two standard errors of zero."""
        relative = self.rule.relative is not None and not self.rule.binary
        return relative and abs(self.sample.mean) < 2 * self.sample.sd / math.sqrt(self.n)

    def latest(self) -> Outcome:
        """The rule's outcome once it has stopped, and that of the values so far before that."""
        if self.outcome is not None:
            return self.outcome
        if self.watching and isinstance(self._watcher, StreamingEstimator):
            return self._watcher.outcome()
        n, mean = self.n, np.array([self.sample.mean])
        if n < 2:
            return Outcome(mean, mean, np.array([math.nan]))
        if isinstance(self._request, Watch):
            return Outcome(mean, *self._request.criterion.interval(n, mean, np.array([self.sample.squares])))
        return Outcome(mean, mean, t_quantile(self.rule.confidence, n - 1) * self.sample.sd / np.sqrt([n]))

    def interval(self) -> tuple[float, float, float]:
        """Estimate, centre and half-width."""
        estimate, centre, half_width = (float(np.ravel(value)[0]) for value in self.latest()[:3])
        return estimate, centre, half_width

    @property
    def trouble(self) -> str:
        """A key of the rule's `troubles`, or nothing."""
        return str(np.ravel(self.latest().trouble)[0])

    def clear_ahead(self) -> float:
        """About how many values must come before the status could change."""
        if not self.watching:
            return min(self._left, self.limit - self.n)
        if self.constant:
            return self._constant_after - self.n
        likely = self.forecast() if self.sample.sd > 0 else 0
        return min(likely, self.limit - self.n, self._give_up_at - self.n if self.doubted else math.inf)

    @cached_property
    def _uncapped(self) -> Rule:
        return self.rule.uncapped()

    def forecast(self) -> float:
        """The likely number of values still needed, were there no cap; NaN if there is no telling."""
        if self.status == "met":
            return 0
        if not self.sample.sd > 0:
            return math.nan
        planned = self._left if isinstance(self._request, Draw) else 1
        rule, data = self._uncapped, (self.scale, self.sample.sd)
        beyond = rule.ideal_samples(*data) if rule.cap else 0  # listed checks cannot lose their cap
        return max(max(rule.likely_samples(*data), beyond) - self.n, planned)


class LongRunTracker(Tracker):
    """For correlated values, which may stand still, or near zero, for long: only the rule can judge them."""

    doubt_after, give_up_after = 10**6, 10**7

    @property
    def constant(self) -> bool:
        return False

    @property
    def near_zero(self) -> bool:
        estimate, _, half_width = self.interval()
        return self.rule.relative is not None and not self.trouble and abs(estimate) < half_width

    def forecast(self) -> float:
        estimate, _, half_width = self.interval()
        if self.status == "met" or self.trouble or not (target := float(self.rule.aim.at(estimate))):
            return 0 if self.status == "met" else math.nan
        return max(self.n * ((half_width / target) ** 2 - 1), 1)
