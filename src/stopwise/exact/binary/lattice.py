"""The lattice of (samples, successes) for `Proportion`: equations (14) and (15) of `docs/method.md`.

n, s     the number of samples, and the count of successes among them
p        the true probability of a success
q(n, s)  the share of the paths to (n, s) that have not stopped before it, which does not depend on p

q(n, s) = (s/n) q(n − 1, s − 1) + (1 − s/n) q(n − 1, s), with q = 0 at earlier stops. Some way from the stops
q is 1, so a pass carries only the counts that are near them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stopwise.core.arrays import Array, Numeric, Rows
from stopwise.exact.binary import boundary
from stopwise.exact.numerics.densities import binomial_peak, binomial_rate
from stopwise.rules.proportion import Proportion

UNTOUCHED = 1 - 2e-15  # a share above this is 1 but for rounding
# The most steps and lattice points in a block. As timed, these keep a block in the processor's cache.
BLOCK_STEPS = 64
BLOCK_POINTS = 1 << 15


@dataclass(frozen=True)
class Stops:
    """The points where a run stops. Each has probability `weight` × exp(−binomial_rate(n, s, p))."""

    n: Array
    successes: Array
    weight: Array
    capped: Array  # whether the cap ends the run there, with the target unmet

    def probability(self, p: Numeric, points: Rows = slice(None)) -> Array:
        return np.asarray(
            self.weight[points] * np.exp(-binomial_rate(self.n[points], self.successes[points], p))
        )

    def probabilities(self, p: Array, points: Rows) -> Array:
        """A column for each of `p`, which lie close together. Quicker than `probability` at each."""
        middle = float(np.mean(p))
        n, successes = self.n[points], self.successes[points]
        ones, zeros = np.log(p / middle), np.log1p((middle - p) / (1 - middle))
        at_middle = np.log(self.weight[points] + 1e-300) - binomial_rate(n, successes, middle)
        terms = np.column_stack([at_middle, successes, n - successes])
        return np.asarray(np.exp(terms @ np.array([np.ones(len(p)), ones, zeros])))


def work(rule: Proportion, low: float, high: float) -> float:
    """The rough cost, counted in steps, of a pass for p from `low` to `high`, which are at most 1/2.

    After an early stop, as the Wald rule has, q is nowhere 1, so each step costs more. A late first check
    takes few steps, but has many stops, each of whose intervals spans many standard errors. The constants
    are rough: they only choose between passes, and decide whether a search is too long to try.
    """
    longest = boundary.longest_run(rule)
    first, last = (max(4 * p * (1 - p) * rule.enough_samples, rule.min_samples) for p in (low, high))
    first, last = min(first, longest), min(last + rule.every, longest)
    steps = last - first + 20 * last**0.5
    if rule.method == "wald":
        steps *= 1 + last * (high - low) / 1500
    return float(max(steps, (high - low) * last * rule.aim.size * last**0.5))


def _leap(q: Array, first: int, n: int, later: int, counts: Array) -> Array:
    """q at size `later`, with no stop between: the earlier count is hypergeometric.

    `q` starts at the count `first`, and reaches as far as any count that matters.
    """
    result = np.empty(len(counts))
    earlier = first + np.arange(len(q))
    step = max(1, (1 << 18) // len(q))  # rows at once, which bounds the size of temporary arrays
    for top in range(0, len(counts), step):
        s = counts[top : top + step, None]
        possible = (earlier <= s) & (s - earlier <= later - n)
        # Build the hypergeometric probabilities from the ratios of neighbours, and then normalise them.
        ways = (n - earlier[:-1]) * np.maximum(s - earlier[:-1], 1.0)
        ratios = ways / ((earlier[:-1] + 1) * np.maximum(later - n - s + earlier[:-1] + 1, 1.0))
        logs = np.where(
            possible, np.cumsum(np.log(np.column_stack([np.ones(len(s)), ratios])), axis=1), -1e300
        )
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        result[top : top + step] = chances @ q / chances.sum(axis=1)
    return result


class _Pass:
    """q at size `n`, after its stops, for the counts from `first` on.

    Below those counts it is 0 and above them 1, or else they are outside the band, where any value will do.
    """

    def __init__(self, rule: Proportion, low: float, high: float, n: int) -> None:
        self.rule = rule
        self.low, self.high = low, high
        self.n = n
        self.first = self._band(n)[0]
        self.q = np.ones(0)
        self.all_stopped = False
        # For each block of steps: n, s and q at its stops, and whether the cap caused them.
        self.stopping_points: list[tuple[Array, Array, Array, Array]] = []

    def _band(self, n: int) -> tuple[int, int]:
        bottom, top = boundary.band(n, self.low, self.high)
        return int(bottom), int(top)

    def _q_over(self, first: int, last: int) -> Array:
        """q from a count that is at most `self.first`."""
        size = last + 1 - first
        return np.concatenate([np.zeros(self.first - first), self.q, np.ones(size)])[:size]

    def _set_state(self, n: int, first: int, q: Array) -> None:
        """Move to size `n`, and keep only the part of `q` that is in the band and is neither 0 nor 1."""
        bottom, top = self._band(n)
        positive = np.flatnonzero(q)
        below_one = np.flatnonzero(q <= UNTOUCHED)
        start = max(int(positive[0]) if positive.size else len(q), bottom - first)
        end = below_one[-1] + 1 if below_one.size else 0
        self.n = n
        self.first = first + start
        self.q = q[start:end]
        self.all_stopped = self.first > top

    def leap(self, size: int) -> None:
        """Go on to `size`, with no stop between, if a leap is quicker than the steps."""
        bottom, top = self._band(size)
        # As timed, a leap costs 100 steps, and one more for each 300 entries of its matrix.
        if size - self.n > 100 + (top - bottom) ** 2 / 300:
            start, end = self._band(self.n)
            q = _leap(self._q_over(start, end), start, self.n, size, np.arange(bottom, top + 1))
            self._set_state(size, bottom, q)

    def advance(self, edges: Array) -> None:
        """Take a step for each of `edges`, which are −1 where nothing stops."""
        n = self.n + np.arange(1, len(edges) + 1)[:, None]
        counts, met, ends = self._stops_in_block(n, edges[:, None])
        q = self._recur(n, counts, ends)
        rows, columns = np.divmod(np.flatnonzero(ends & (q > 0)), len(counts))
        self.stopping_points.append((n[rows, 0], counts[columns], q[rows, columns], ~met[rows, columns]))
        self._set_state(int(n[-1, 0]), self.first, np.where(ends[-1], 0, q[-1]))

    def _stops_in_block(self, n: Array, edges: Array) -> tuple[Array, Array, Array]:
        """The counts to carry; and for each size and count, whether the target is met and the run ends."""
        top = self._band(self.n + len(n))[1]
        middle_stops = np.flatnonzero(edges == n // 2)
        # Usually only runs with few successes can stop, and only the counts near those need be carried.
        both_sides = (n - edges).min() <= top or middle_stops.size > 0 or n[-1] == self.rule.cap
        if not both_sides:
            last = max(self.first + len(self.q), int(edges.max())) + len(n)
            counts = np.arange(self.first, min(last, top) + 1)
            met = counts <= edges
            return counts, met, met
        counts = np.arange(self.first, top + 1)
        met = np.minimum(counts, n - counts) <= edges
        if middle_stops.size:  # there the edge does not tell which counts stop, so ask the rule
            sizes = n[middle_stops]
            met[middle_stops] = boundary.stops_at(self.rule, sizes, np.minimum(counts, sizes))
        return counts, met, met | (n == self.rule.cap)

    def _recur(self, n: Array, counts: Array, ends: Array) -> Array:
        """Equation (14): q at each of these sizes and counts, before the stops at that size."""
        # An extra first row holds the present state, and an extra first column holds 0.
        q = np.zeros((len(n) + 1, len(counts) + 1))
        q[0, 1:] = self._q_over(self.first, int(counts[-1]))
        # The shares of paths whose last outcome was a one or a zero, less those that come from a stop.
        one = counts * (1 / n)
        if counts[-1] > n[0]:
            one = np.minimum(one, 1)
        zero = 1 - one
        np.putmask(zero[1:], ends[:-1], 0)
        one[1:, 1:][ends[:-1, :-1]] = 0
        for by_one, by_zero, below, same, new in zip(one, zero, q[:, :-1], q[:, 1:], q[1:, 1:], strict=False):
            by_one *= below
            by_zero *= same
            np.add(by_one, by_zero, new)
        return q[1:, 1:]


@lru_cache(maxsize=8)
def stops(rule: Proportion, low: float, high: float) -> Stops:
    """One pass, good for every p from `low` to `high`, which are at most 1/2."""
    sizes, edges = boundary.checks_that_matter(rule, low, high)
    state = _Pass(rule, low, high, int(sizes[0]) - 1)
    next_check = 0
    while next_check < len(sizes) and not state.all_stopped:
        if sizes[next_check] > state.n + BLOCK_STEPS:
            state.leap(int(sizes[next_check]) - 1)
        steps = min(BLOCK_STEPS, 1 + BLOCK_POINTS // (len(state.q) + 1), int(sizes[-1]) - state.n)
        in_block = slice(next_check, int(sizes.searchsorted(state.n + steps, "right")))
        edges_ahead = np.full(steps, -1)
        edges_ahead[sizes[in_block] - state.n - 1] = edges[in_block]
        state.advance(edges_ahead)
        next_check = in_block.stop
    n, successes, q, capped = (np.concatenate(column) for column in zip(*state.stopping_points, strict=True))
    possible = successes <= n
    n, successes, q, capped = (column[possible] for column in (n, successes, q, capped))
    return Stops(n, successes, q * binomial_peak(n, successes), capped)
