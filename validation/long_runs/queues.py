"""The log of an M/M/c queue, with a row for each arrival and each departure. Its time averages are known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import stopwise as sw
from stopwise.core.long_run.timed import with_durations

STATES = 1000  # far more customers than any of these queues ever holds


@dataclass(frozen=True, repr=False)
class QueueLog(sw.Data):
    """Services take a mean time of 1. `logged` is "customers" (all of them), "waiting" or "utilization"."""

    servers: int
    load: float
    start: int = 0
    logged: str = "customers"

    @property
    def arrival_rate(self):
        return self.servers * self.load

    @cached_property
    def _service_rates(self):
        return np.minimum(np.arange(STATES), self.servers)

    @cached_property
    def _values(self):
        customers, busy = np.arange(float(STATES)), self._service_rates
        return {"customers": customers, "waiting": customers - busy, "utilization": busy / self.servers}[
            self.logged
        ]

    @cached_property
    def _probabilities(self):
        weights = np.cumprod([1, *(self.arrival_rate / self._service_rates[1:])])
        return weights / weights.sum()

    @property
    def mean(self):
        return float(self._probabilities @ self._values)

    @property
    def sigma(self):
        return float(np.sqrt(self._probabilities @ (self._values - self.mean) ** 2))

    @property
    def long_run_sigma(self):
        """For each event, from the asymptotic variance of a birth-and-death process for each unit of time."""
        chances = self._probabilities
        beyond = np.cumsum((chances * (self._values - self.mean))[::-1])[::-1][1:]
        per_time = 2 * np.sum(beyond**2 / (self.arrival_rate * chances[:-1]))
        return float(np.sqrt(per_time * 2 * self.arrival_rate))

    def stream(self, rng, count):
        """Timed values, which `simulate` passes to the rule's estimator as `run` and `Monitor` do."""
        state = np.full(count, self.start)
        rates = self.arrival_rate + self._service_rates
        chance_of_arrival = self.arrival_rate / rates

        def draw(rows, length):
            customers = np.empty((length, len(rows)), np.int64)
            now = state[rows]
            for step, uniform in enumerate(rng.random(customers.shape)):
                customers[step] = now
                now += 2 * (uniform < chance_of_arrival.take(now)) - 1
            state[rows] = now
            durations = rng.standard_exponential(customers.shape) / rates.take(customers)
            return with_durations(self._values.take(customers).T, durations.T)

        return draw

    def logs(self, rng, count, length):
        """The times and the values of `count` runs, each as an array with a row for each run."""
        timed = self.stream(rng, count)(np.arange(count), length)
        return np.cumsum(timed["duration"], axis=1) - timed["duration"], timed["value"]
