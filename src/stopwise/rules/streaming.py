"""The base of estimators that need the values in their order, and not only their moments."""

import copy
from abc import ABC, abstractmethod

import numpy as np

from stopwise.core.arrays import Array
from stopwise.rules.outcome import Outcome


class StreamingEstimator(ABC):
    """Feed it observations for `rows` until none is left. Replication `i` then has used `samples[i]`.

    `n`, `rows`, `feed` and `would_stop` are as in `RunningMoments`. Values reach a subclass in pieces of its
    own choosing, so its results are the same to the bit however they were cut into blocks.
    """

    def __init__(self, count: int) -> None:
        self.n = 0
        self.rows = np.arange(count)
        self.samples = np.zeros(count, np.int64)
        self._buffer: Array = np.zeros((count, 0))  # for a piece that arrives in several blocks
        self._buffered = 0

    @abstractmethod
    def piece(self) -> int:
        """The length of the next piece. A replication can end only where a piece does."""

    @abstractmethod
    def take(self, piece: Array, may_stop: bool) -> Array:
        """Take in a piece, with a row for each of `rows`. Gives true for each row that ends with it."""

    @abstractmethod
    def outcome(self) -> Outcome:
        """For every replication: its outcome if it has ended, and otherwise that of all its values so far.

        One that is still running is `capped` unless it met its target at the last check and still does.
        """

    @property
    def buffered(self) -> Array:
        """The values of `rows` that are waiting for the rest of their piece."""
        return self._buffer[: len(self.rows), : self._buffered]

    def feed(self, block: Array, *, may_stop: bool = True) -> None:
        """Take the next observations, a row for each of `rows`. Those after a row's end are ignored."""
        while block.size:
            length = self._buffer.shape[1] if self._buffered else self.piece()
            missing = length - self._buffered
            piece, block = block[:, :missing], block[:, missing:]
            self.n += piece.shape[1]
            if piece.shape[1] < length:
                self._add_to_buffer(piece, length)
                if self._buffered < length:
                    return
                piece, self._buffered = self._buffer, 0
            ended = self.take(piece, may_stop)
            if ended.any():
                self.samples[self.rows[ended]] = self.n
                self.rows, block = self.rows[~ended], block[~ended]

    def _add_to_buffer(self, values: Array, length: int) -> None:
        if not self._buffered:
            self._buffer = np.empty((len(values), length, *values.shape[2:]), values.dtype)
        self._buffer[:, self._buffered : self._buffered + values.shape[1]] = values
        self._buffered += values.shape[1]

    def would_stop(self, values: Array) -> Array:
        """For one replication: all the sizes in `values` at which it could end. Changes nothing."""
        if values.shape[1] < self.piece() - self._buffered:
            return np.zeros(0, np.int64)
        sizes, ahead = [], copy.deepcopy(self)
        while ahead.rows.size and values.shape[1] >= (length := ahead.piece() - ahead._buffered):
            trial = copy.deepcopy(ahead)
            trial.feed(values[:, :length])
            if not trial.rows.size:
                sizes.append(trial.n)
            ahead.feed(values[:, :length], may_stop=False)
            values = values[:, length:]
        return np.array(sizes, np.int64)
