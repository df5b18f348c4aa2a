"""Processes that the package does not have, each with a known mean, for trying `SteadyState` on."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

import stopwise as sw


@dataclass(frozen=True)
class MG1(sw.Data):
    """Waits from an empty queue. Service is lognormal, with mean 1 and `variance`."""

    utilization: float
    variance: float

    @property
    def mean(self) -> float:
        """By the formulas of Pollaczek and Khinchine, as is `sigma`."""
        return self.utilization * (1 + self.variance) / (2 * (1 - self.utilization))

    @property
    def sigma(self) -> float:
        third_moment = (1 + self.variance) ** 3
        return math.sqrt(self.mean**2 + self.utilization * third_moment / (3 * (1 - self.utilization)))

    def stream(self, rng, count):
        state = np.zeros(count)
        log_sd = math.sqrt(math.log1p(self.variance))

        def draw(rows, length):
            shape = (len(rows), length)
            service = np.exp(rng.normal(-(log_sd**2) / 2, log_sd, shape))
            walk = state[rows, None] + np.cumsum(
                service - rng.exponential(1 / self.utilization, shape), axis=1
            )
            waits = walk - np.minimum(np.minimum.accumulate(walk, axis=1), 0)
            state[rows] = waits[:, -1]
            return waits

        return draw


@dataclass(frozen=True)
class TwoState(sw.Data):
    """A chain from 0 that goes `up` to 1 and `down` again with these chances; plus normal `noise`."""

    up: float
    down: float
    noise: float = 0.0

    @property
    def mean(self) -> float:
        return self.up / (self.up + self.down)

    @property
    def sigma(self) -> float:
        return math.sqrt(self.mean * (1 - self.mean) + self.noise**2)

    @property
    def long_run_sigma(self) -> float:
        return math.sqrt(self.mean * (1 - self.mean) * (2 / (self.up + self.down) - 1) + self.noise**2)

    def stream(self, rng, count):
        state = np.zeros(count)

        def draw(rows, length):
            # With chance up + down the chain forgets its state, and draws a new one.
            chance = rng.random((len(rows), length))
            drawn = np.hstack([state[rows, None], chance < self.up])
            latest = np.maximum.accumulate((chance < self.up + self.down) * np.arange(1, length + 1), axis=1)
            values = np.take_along_axis(drawn, latest, axis=1)
            state[rows] = values[:, -1]
            return values + rng.normal(0, self.noise, values.shape) if self.noise else values

        return draw


@dataclass(frozen=True)
class ARMA(sw.Data):
    """Normal noise through the filter ma(B) / ar(B), from rest; plus `mean`, and a wave of random phase."""

    ar: tuple[float, ...] = (1.0,)
    ma: tuple[float, ...] = (1.0,)
    mean: float = 0.0
    wave: float = 0.0
    period: float = 1.0

    @property
    def sigma(self) -> float:
        response = signal.lfilter(self.ma, self.ar, np.eye(1, 20_000)[0])
        return math.sqrt(response @ response + self.wave**2 / 2)

    @property
    def long_run_sigma(self) -> float:
        return abs(sum(self.ma) / sum(self.ar))

    def stream(self, rng, count):
        memory = np.zeros((count, max(len(self.ar), len(self.ma), 2) - 1))
        ma = self.ma if len(self.ma) > 1 else (*self.ma, 0.0)  # The filter must have a state to carry on.
        time = rng.random(count) * self.period

        def draw(rows, length):
            noise = rng.standard_normal((len(rows), length))
            values, memory[rows] = signal.lfilter(ma, self.ar, noise, zi=memory[rows])
            if self.wave:
                values += self.wave * np.sin(2 * np.pi / self.period * (time[rows, None] + np.arange(length)))
                time[rows] += length
            return values + self.mean

        return draw


@dataclass(frozen=True)
class Drift(sw.Data):
    """Unit noise on a line of this `slope`, plus a random walk with this `step`. It has no mean."""

    slope: float = 0.0
    step: float = 0.0

    mean, sigma = 0.0, 1.0

    def stream(self, rng, count):
        level = np.zeros(count)

        def draw(rows, length):
            shape = (len(rows), length)
            path = level[rows, None] + np.cumsum(rng.normal(self.slope, self.step, shape), axis=1)
            level[rows] = path[:, -1]
            return path + rng.standard_normal(shape)

        return draw
