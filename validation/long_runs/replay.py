"""Give several rules the very same runs, so that differences between them are not sampling noise."""

from dataclasses import dataclass, field

import numpy as np

import stopwise as sw


class Recording:
    """The values of some runs. Each run is generated as far as it has been read, and kept."""

    def __init__(self, stream, count):
        self.stream = stream
        self.runs = [np.empty(0)] * count

    def read(self, row, start, length):
        run = self.runs[row]
        missing = start + length - len(run)
        if missing > 0:
            more = self.stream(np.array([row]), max(missing, len(run) // 4, 1024))
            run = self.runs[row] = np.append(run, more)
        return run[start : start + length]


@dataclass(frozen=True, eq=False)
class Replay(sw.Data):
    """`process`, with the same values in every study that has the same seed and number of replications.

    A seed alone does not ensure that. Replications share a generator, so when one of them stops at another
    time, the later values of all the others change.
    """

    process: sw.Data
    recordings: dict = field(default_factory=dict)

    @property
    def mean(self):
        return self.process.mean

    @property
    def sigma(self):
        return self.process.sigma

    @property
    def long_run_sigma(self):
        return self.process.long_run_sigma

    def stream(self, rng, count):
        key = (int(rng.integers(2**62)), count)
        if key not in self.recordings:
            self.recordings[key] = Recording(self.process.stream(rng, count), count)
        recording = self.recordings[key]
        position = np.zeros(count, int)

        def draw(rows, length):
            starts = zip(rows.tolist(), position[rows].tolist(), strict=True)
            position[rows] += length
            return np.array([recording.read(row, start, length) for row, start in starts])

        return draw
