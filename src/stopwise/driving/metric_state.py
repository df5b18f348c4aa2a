"""One metric within a study: its rule's state, and the study's own reasons to give up on it."""

import math

import numpy as np

from stopwise.assessment.rule_state import RuleState
from stopwise.core.arrays import Array


class MetricState:
    """`limit` is the most values that the metric may take, by the study's budget or the rule's cap."""

    def __init__(self, rule_state: RuleState, budget: float, constant_after: float) -> None:
        self.rule_state = rule_state
        self.limit = min(budget, rule_state.rule.cap or math.inf)
        self.seems_zero = False  # whether the mean has been found too near zero for a relative target
        self.seems_endless = False  # whether a long study with no budget has been found to be held up
        self._given_up = False
        self._constant_after = min(max(constant_after, rule_state.rule.first_check), self.limit)
        # A mean near zero is looked for at these sizes, and again whenever they double.
        self._warn_at, self._give_up_at = rule_state.warn_of_zero_after, rule_state.give_up_after

    @property
    def status(self) -> str:
        """ "running", or why the metric ended. Here "met" says only that the rule stopped content."""
        state = self.rule_state
        if state.stopped_content:
            return "met"
        if state.constant and state.n >= self._constant_after:
            return "constant"
        if state.n == self.limit:
            return "max_samples"
        if state.outcome is not None:
            return state.trouble or "max_samples"
        return "mean_near_zero" if self._given_up else "running"

    def room(self, values: Array) -> int:
        """How many of these values to push before the status is looked at again."""
        state = self.rule_state
        if len(values) == 1 or state.outcome is not None:
            return len(values)
        marks = (self._constant_after, self._warn_at, self._give_up_at, self.limit, math.inf)
        next_mark = min(mark for mark in marks if mark > state.n)
        room = min(len(values), next_mark - state.n, state.left_in_stage or math.inf)
        if state.constant and state.n >= self._constant_after:  # one other value, and it is waited for again
            first_other = int(np.append(values != state.sample.mean, True).argmax())
            room = min(room, first_other + 1)
        return int(room)

    def push(self, values: Array, *, may_stop: bool = True) -> None:
        """There must be `room` for the values."""
        state = self.rule_state
        state.push(values, may_stop=may_stop)
        if state.n == self._warn_at:
            self._warn_at *= 2
            self.seems_zero |= state.outcome is None and state.near_zero
        if state.n == self._give_up_at:
            self._give_up_at *= 2
            self._given_up = self.limit == math.inf and state.near_zero
            self.seems_endless |= self.limit == math.inf and state.seems_endless

    def runs_before_a_change(self) -> float:
        """About how many values must come before the status could change."""
        state = self.rule_state
        if state.left_in_stage is not None:
            return min(state.left_in_stage, self.limit - state.n)
        if state.constant:
            return self._constant_after - state.n
        likely = state.forecast() if state.sample.sd > 0 else 0
        return min(likely, self.limit - state.n, self._give_up_at - state.n if self.seems_zero else math.inf)
