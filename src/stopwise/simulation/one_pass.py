"""Apply a sequential rule at many targets, or at many scales of the data, to one set of paths.

In the units of the unscaled data each of them stops when the half-width is at most |a + b e|, where e is
the error of the mean. Along a path they stop in order of a, so each path need only watch the next one.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.moments import BLOCK
from stopwise.core.running_sums import (
    cumulate,
    in_unit,
    shift_and_squares,
    skewness_from_sums,
    unit_for_cubes,
)
from stopwise.data.base import Data, Stream
from stopwise.data.scaled import Scaled
from stopwise.rules.auto import Auto
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.sequential import Sequential

Pair = tuple[Rule, Data]
MOST_TARGETS = 64  # in a pass, which keeps three numbers for each of them and each path
PATHS = 1 << 15
WIDE = 1500  # with this many paths, a step of one value each is cheaper than a block


def _unscaled(data: Data) -> tuple[Data, float]:
    return (data.base, data.stretch) if isinstance(data, Scaled) else (data, 1.0)


def passes(pairs: Sequence[Pair]) -> Iterator[list[int]]:
    """The places of neighbouring pairs that one pass can serve."""

    def kind(i: int) -> object:
        rule, data = pairs[i]
        if type(rule) not in (Sequential, Auto):
            return i
        rest = {name: value for name, value in rule.arguments().items() if name != rule.aim.argument}
        return rest, _unscaled(data)[0]

    for _, places in itertools.groupby(range(len(pairs)), kind):
        while some := list(itertools.islice(places, MOST_TARGETS)):
            yield some


class _Paths:
    """The running sums of the paths that have a target left, and where each has stopped for each target.

    The targets are in the order in which they stop. `origin` is a path's first value, and `first` its error.
    `n`, `error` and `squares` have a row for each target and a column for each path, and are set at stops.
    If the rule uses the skewness, which no scale changes, `squares` are its inflated ones.
    """

    def __init__(self, rule: Sequential, a: Array, b: Array, count: int) -> None:
        self.rule, self.a, self.b, self.rows = rule, a, b, np.arange(count)
        self.origin, self.first, self.total, self.square, self.cube = np.zeros((5, count))
        self.cube_unit = 0.0
        # The open targets. Unless a and b are in proportion, a mean of the wrong sign stops the last first.
        self.ends = np.array([np.zeros(count, np.intp), np.full(count, len(a) - 1)])
        self.sides = (0, 1) if np.ptp(b / a) > 1e-9 * np.abs(b / a).max() else (0,)
        # Each path's a² for its next target; past the last, one that nothing meets.
        self.reaches, self.reach = np.append(a * a, -1), np.full(count, a[0] ** 2)
        self.n = np.zeros((len(a), count), np.int64)
        self.error, self.squares = np.zeros((2, len(a), count))

    def moments(self, n: int) -> tuple[Array, Array]:
        """The errors and the squares after `n` samples."""
        shift, squares = self._shift_and_squares(n, self.total, self.square, self.cube)
        return self.first + shift, squares

    def _shift_and_squares(self, n: Numeric, total: Array, square: Array, cube: Array) -> tuple[Array, Array]:
        shift, squares = shift_and_squares(total, square, n)
        if self.rule._uses_skewness:
            skewness = skewness_from_sums(n, shift, squares, square, cube, self.cube_unit)
            squares = self.rule._inflated_squares(n, squares, skewness)
        return shift, squares

    def feed(self, block: Array, n: Array, room: Array) -> None:
        """`block` has a row for each of the sizes `n`, where a half-width of 1 leaves `room` for squares."""
        square_terms, cube = block * block, self.cube
        if self.rule._uses_skewness:
            self.cube_unit = self.cube_unit or unit_for_cubes(block)
            cube = cumulate(square_terms * in_unit(block, self.cube_unit), self.cube)
        square = cumulate(square_terms, self.square)
        total = cumulate(block, self.total)
        if not room.any():
            return
        shift, squares = self._shift_and_squares(n[:, None], total, square, cube)
        for side in self.sides:
            self._stop(side, n, room[:, None], shift, squares)

    def _stop(self, side: int, n: Array, room: Array, shift: Array, squares: Array) -> None:
        """Record every stop within the block, from one end of the open targets.

        A path that stops for one target may stop for the next in the same block, so each round looks again at
        the paths that the round before has moved on.
        """
        relative, next_target = self.b.any(), self.ends[side]
        step = 1 if side == 0 else -1
        paths = None  # in the first round, all of them
        target, reach, first, their_shift, their_squares = next_target, self.reach, self.first, shift, squares
        while True:
            if relative:
                a, b = self.a.take(target, mode="clip"), self.b.take(target, mode="clip")
                reach = np.square(a + b * (their_shift + first))
            paths, row = self._first_stops(their_squares <= reach * room, paths, squares)
            if not paths.size:
                return
            target, first = next_target.take(paths), self.first.take(paths)
            # Flat indices, into the block and into the results, are much quicker than pairs of them.
            source = row * len(next_target) + paths
            place = target * self.n.shape[1] + self.rows.take(paths)
            self.n.ravel()[place] = n.take(row)
            self.squares.ravel()[place] = squares.take(source)
            self.error.ravel()[place] = shift.take(source) + first
            next_target[paths] = target = target + step
            self.reach[paths] = reach = self.reaches.take(target)
            their_squares = squares.take(paths, 1)
            if relative:
                their_shift = shift.take(paths, 1)

    def _first_stops(self, met: Array, paths: Array | None, squares: Array) -> tuple[Array, Array]:
        """The paths that stop, and the row of the block in which each does.

        `met` has a column for each of `paths`. Equal values never meet a target, and nor does a path that has
        no target left.
        """
        single_row = len(met) == 1
        hit = np.flatnonzero(met if single_row else met.any(axis=0))
        paths = hit if paths is None else paths.take(hit)
        if single_row:
            row, stops = np.zeros_like(paths), squares.take(paths) > 0
        else:
            met = met.take(hit, 1) & (squares.take(paths, 1) > 0)
            row, stops = met.argmax(axis=0), np.asarray(met.any(axis=0))
        stops &= self.ends[0].take(paths) <= self.ends[1].take(paths)
        return (paths, row) if stops.all() else (paths.compress(stops), row.compress(stops))

    def retire(self) -> None:
        """Drop the paths that are done, once they are enough to pay for copying the others."""
        if np.count_nonzero(going := self.ends[0] <= self.ends[1]) <= 0.9 * len(going):
            for name in ("rows", "origin", "first", "total", "square", "cube", "reach", "ends"):
                setattr(self, name, getattr(self, name).compress(going, axis=-1))


def _follow(rule: Sequential, data: Data, stream: Stream, paths: _Paths) -> Array:
    """Feed the paths until each has stopped at every target. Gives where the cap did that."""
    done, sizes, rooms = 0, np.zeros(0), np.zeros(0)
    while count := len(paths.rows):
        length = 1 if count >= WIDE else int(min(BLOCK // count, max(8, done // 4), rule.longest_run - done))
        if length > len(sizes):  # the most squares that a target of 1 allows at each size; 0 between checks
            sizes = np.arange(
                done + 1, min(done + max(length, min(done + 64, BLOCK)), rule.longest_run) + 1, dtype=np.int64
            )
            rooms = rule.is_check(sizes) * (
                sizes * (sizes - 1.0) / rule.multiplier(np.maximum(sizes, 2)) ** 2
            )
        block = stream(paths.rows, length)
        block = block.reshape(length, count) if data.independent else np.ascontiguousarray(block.T)
        if not done:
            paths.origin[:], paths.first[:] = block[0], block[0] - data.mean
        block -= paths.origin
        paths.feed(block, sizes[:length], rooms[:length])
        done, sizes, rooms = done + length, sizes[length:], rooms[length:]
        if done == rule.cap:
            capped, (error, squares) = paths.n == 0, paths.moments(done)
            target, row = np.nonzero(capped[:, paths.rows])
            paths.n[capped] = done
            paths.error[target, paths.rows[row]], paths.squares[target, paths.rows[row]] = (
                error[row],
                squares[row],
            )
            return np.asarray(capped)
        if length > 1 or done % 8 == 0:
            paths.retire()
    return np.zeros(paths.n.shape, bool)


def replicate_together(
    pairs: Sequence[Pair], rng: np.random.Generator, count: int
) -> Iterator[tuple[Outcome, Array]]:
    """For each pair of one pass: the outcome of each replication, and the samples that it drew."""
    rule, base = pairs[0][0], _unscaled(pairs[0][1])[0]
    assert isinstance(rule, Sequential)
    stretch = np.array([_unscaled(data)[1] for _, data in pairs])
    sizes, means = np.array([(each.aim.size, data.mean) for each, data in pairs]).T
    a, b = (sizes * means / stretch, sizes) if rule.aim.relative else (sizes / stretch, 0 * sizes)
    order = np.argsort(-np.abs(a), kind="stable")
    paths = _Paths(rule, a[order], b[order], count)
    capped = _follow(rule, base, base.stream(rng, count), paths)
    for i, j in enumerate(np.argsort(order)):
        n, estimate = paths.n[j], means[i] + stretch[i] * paths.error[j]
        # The half-width of a sample whose squares are 1, looked up by size where that is the less work.
        known = np.arange(n.min(), n.max() + 1) if np.ptp(n) < count else n
        unit = abs(stretch[i]) * rule.interval(known, estimate[:1], np.ones(1))[1]
        half_width = (unit if known is n else unit[n - known[0]]) * np.sqrt(np.maximum(paths.squares[j], 0))
        yield Outcome(estimate, estimate, half_width, capped[j]), n
