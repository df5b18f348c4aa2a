"""Count what happened in a task's replications, and turn the counts of all tasks into a result."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import covers
from stopwise.data.base import Data
from stopwise.results.performance import SimulatedResult
from stopwise.results.stopping_time import StoppingTime, mean_and_sd
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome


@dataclass(frozen=True)
class Tally:
    """The counts of some replications.

    `events` has how often each event happened, and `sums` the totals of the rule's further figures. For each
    run length in `k`, `times` has the number of replications that had it. `errors` has the sum of the
    estimates' errors, and the sum of their squares.
    """

    events: dict[str, int]
    sums: dict[str, float]
    k: Array
    times: Array
    errors: Array

    @classmethod
    def of(cls, rule: Rule, data: Data, outcome: Outcome, drawn: Array) -> Self:
        true_value = rule._estimand.true_value(data)
        return cls.of_events(rule, rule._goal.successes(outcome, true_value), outcome, true_value, drawn)

    @classmethod
    def of_events(
        cls, rule: Rule, events: dict[str, Array], outcome: Outcome, true_value: Numeric, drawn: Array
    ) -> Self:
        """`events` says which replications had the right answer. The events common to all rules are added."""
        events["sample_interval_coverage"] = covers(outcome.centre, outcome.half_width, true_value)
        if rule.cap is not None:
            events["cap_probability"] = np.asarray(outcome.capped & (drawn >= rule.cap))  # not if it gave up
        if rule.troubles:
            events["trouble_probability"] = np.asarray(outcome.trouble) != ""
        counts = {name: int(np.count_nonzero(event)) for name, event in events.items()}
        sums = {name: float(values.sum()) for name, values in outcome.details.items()}
        error = outcome.estimate - true_value
        errors = np.array([error.sum(), np.einsum("i,i->", error, error)])
        if drawn.max() > 4 * len(drawn):
            return cls(counts, sums, *np.unique(drawn, return_counts=True), errors)
        times = np.bincount(drawn)  # quicker than sorting
        return cls(counts, sums, np.flatnonzero(times), times[times > 0], errors)

    def __add__(self, other: "Tally") -> "Tally":
        k, where = np.unique(np.append(self.k, other.k), return_inverse=True)
        return Tally(
            {name: count + other.events[name] for name, count in self.events.items()},
            {name: total + other.sums[name] for name, total in self.sums.items()},
            k,
            np.bincount(where, np.append(self.times, other.times)),
            self.errors + other.errors,
        )

    def result(self, rule: Rule, data: Data, seed: int) -> SimulatedResult:
        n, k = int(self.times.sum()), self.k
        fields: dict[str, Any] = {}
        for name, count in self.events.items():
            fields[name], fields[f"{name}_se"] = count / n, math.sqrt(count * (n - count) / n**3)
        probability = self.times / n
        mean, spread = mean_and_sd(k, probability)
        sd = spread * math.sqrt(n / (n - 1))
        square_error = math.sqrt(float((probability * ((k - mean) ** 2 - spread**2) ** 2).sum()) / n)
        bias, mean_squared_error = (self.errors / n).tolist()
        return SimulatedResult(
            rule=rule,
            data=data,
            expected_samples=mean,
            expected_samples_se=sd / math.sqrt(n),
            sd_samples=sd,
            sd_samples_se=square_error / (2 * sd) if sd else 0.0,  # by the delta method
            stopping_time=StoppingTime(k, probability),
            replications=n,
            seed=seed,
            details={name: total / n for name, total in self.sums.items()},
            bias=bias,
            bias_se=math.sqrt(max(mean_squared_error - bias * bias, 0) / (n - 1)),
            **fields,
        )
