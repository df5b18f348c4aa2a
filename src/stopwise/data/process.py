"""Dependent output of a steady-state simulation, with warm-up deletion and batch means."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.moments import BLOCK
from stopwise.core.named import argument
from stopwise.data.base import Data, Stream


@dataclass(frozen=True, kw_only=True, repr=False)
class Process(Data):
    """A Markov chain whose state is its output. A rule sees, and counts, the batch means."""

    start: float | None = argument(
        "The value before the first; by default, drawn from the steady state.", None
    )
    warm_up: int = argument("Values deleted at the start.", 0)
    batch: int = argument("Values averaged into each observation.", 1)

    def __post_init__(self) -> None:
        self._store(
            start=None if self.start is None else checks.finite("start", self.start),
            warm_up=checks.count("warm_up", self.warm_up, 0, 10**7),
            batch=checks.count("batch", self.batch, 1, 10**6),
        )

    @abstractmethod
    def steady_state(self, rng: np.random.Generator, count: int) -> Array:
        """Draw from the stationary distribution.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of all randomness.
        count : int
            How many independent values to draw.

        Returns
        -------
        ndarray
            The values.
        """

    @abstractmethod
    def advance(self, rng: np.random.Generator, state: Array, length: int) -> Array:
        """Carry the process on from each of several states.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of all randomness.
        state : ndarray
            The latest value of each replication.
        length : int
            How many values to add to each.

        Returns
        -------
        ndarray
            The next values, with a row for each state.
        """

    @property
    @abstractmethod
    def correlation_time(self) -> float:
        """How many successive values tell as much about the mean as one independent value."""

    @property
    def long_run_sigma(self) -> float | None:
        if self.sigma is None:
            return None
        return self.sigma * math.sqrt(self.correlation_time / self.batch)

    def values_behind(self, observations: float) -> float:
        return self.warm_up + self.batch * observations

    def stream(self, rng: np.random.Generator, count: int) -> Stream:
        state = self.steady_state(rng, count) if self.start is None else np.full(count, self.start)

        def batch_means(rows: Array, length: int, batch: int) -> Array:
            """The next `length` batch means of these replications, generated a block of values at a time."""
            result = np.empty((len(rows), length))
            block_columns = min(length, max(1, BLOCK // batch))
            block_rows = max(1, BLOCK // (block_columns * batch))
            for top in range(0, len(rows), block_rows):
                replications = rows[top : top + block_rows]
                for left in range(0, length, block_columns):
                    values = self.advance(rng, state[replications], min(block_columns, length - left) * batch)
                    state[replications] = values[:, -1]
                    if batch > 1:
                        values = values.reshape(len(replications), -1, batch).mean(axis=2)
                    result[top : top + block_rows, left : left + block_columns] = values
            return result

        if self.warm_up:
            batch_means(np.arange(count), 1, self.warm_up)
        return lambda rows, length: batch_means(rows, length, self.batch)
