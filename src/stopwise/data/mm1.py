"""Waiting times in an M/M/1 queue."""

import math
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.process import Process


@dataclass(frozen=True, repr=False)
class MM1(Process):
    """Successive customers' waits for service. `start=0` opens with an empty queue."""

    utilization: float = argument("The share of time that the server is busy.", 0.8)
    service_time: float = argument("The mean service time.", 1.0)

    name = "mm1"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            utilization=checks.fraction("utilization", self.utilization),
            service_time=checks.positive("service_time", self.service_time),
        )
        if self.start is not None and self.start < 0:
            raise checks.bad("start", self.start, "give a waiting time of 0 or more")

    @property
    def mean(self) -> float:
        return self.service_time * self.utilization / (1 - self.utilization)

    @property
    def sigma(self) -> float:
        return self.mean * math.sqrt(2 / self.utilization - 1)

    @property
    def correlation_time(self) -> float:
        u = self.utilization  # Daley (1968) gives the asymptotic variance
        return (2 + u * (5 - u * (4 - u))) / ((2 - u) * (1 - u) ** 2)

    def _quantile(self, share: float) -> float | None:
        if self.batch > 1:
            return None
        # A customer waits with the chance `utilization`, and the wait is then exponential.
        return self.mean / self.utilization * max(math.log(self.utilization / (1 - share)), 0)

    def steady_state(self, rng: np.random.Generator, count: int) -> Array:
        return (rng.random(count) < self.utilization) * rng.exponential(self.mean / self.utilization, count)

    def advance(self, rng: np.random.Generator, state: Array, length: int) -> Array:
        shape = (len(state), length)
        steps = rng.exponential(self.service_time, shape)
        steps -= rng.exponential(self.service_time / self.utilization, shape)
        # Lindley's recursion in closed form: a random walk less its lowest point so far.
        walk = state[:, None] + np.cumsum(steps, axis=1)
        return np.asarray(walk - np.minimum(np.minimum.accumulate(walk, axis=1), 0))
