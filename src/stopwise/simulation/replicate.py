"""Run a rule's procedure on real observations, many replications at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.moments import BLOCK, Accumulator, Moments
from stopwise.data.base import Stream
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.requests import Draw, Follow, Watch
from stopwise.rules.running_moments import RunningMoments

# With this many replications running, a step of one observation each is cheaper than a block.
WIDE = 4096


@contextmanager
def in_range() -> Iterator[None]:
    """Turn an overflow, which would leave a rule running for ever, into an error."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            yield
    except FloatingPointError as error:
        raise ValueError(f"`data` gives values too large to square ({error}): use larger units") from None


def draw_moments(stream: Stream, request: Draw) -> Moments:
    """The moments of fresh samples, never holding more than a block of values."""
    result = Moments.blank(len(request.rows), request.powers)
    sizes = np.broadcast_to(request.size, len(request.rows))
    order = np.argsort(sizes, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1):
        size = int(sizes[group[0]])
        for top in range(0, len(group), together := max(1, BLOCK // size)):
            some, accumulator = group[top : top + together], Accumulator(request.powers)
            for done in range(0, size, BLOCK):
                accumulator.add(stream(request.rows[some], min(BLOCK, size - done)), whole=size <= BLOCK)
            result[some] = accumulator.moments()
    return result


def _watch(stream: Stream, request: Watch, count: int, independent: bool) -> tuple[Moments, Array]:
    moments = RunningMoments(request.criterion, count)
    while running := len(moments.rows):
        if request.criterion._uses_skewness:
            moments.feed(_short_block(stream, moments, independent))
        else:
            # Values drawn after a stop are wasted, so a block is a small share of the run so far. These
            # lengths decide which values a seed gives to each replication, so they must stay as they are.
            length = 1 if running >= WIDE else min(BLOCK // running, max(16, moments.n // 8))
            moments.feed(stream(moments.rows, length))
    return moments.sample, moments.capped


def _short_block(stream: Stream, moments: RunningMoments, independent: bool) -> Array:
    """The next values for a rule whose checks are costly.

    The shorter a block is, the more replications are known not to stop in it, and are spared its checks. But
    each block also has a fixed cost. The lengths here were tuned with benchmarks/simulator.py.
    """
    running, n = len(moments.rows), moments.n
    worth_a_step = min(BLOCK // 2 // running, max(32, n // 2))
    length = max(min(max(8, n // 24), 4 * BLOCK // running), worth_a_step, 2)
    block = stream(moments.rows, length)
    if independent and running > 4 * length:
        # Independent values may be dealt out in any order, and NumPy is quickest along the longer axis.
        return block.reshape(length, running).T
    return block


def _follow(stream: Stream, request: Follow) -> Array:
    estimator = request.estimator
    while estimator.rows.size:
        estimator.feed(stream(request.first + estimator.rows, estimator.piece()))
    return estimator.samples


def replicate(rule: Rule, stream: Stream, count: int, independent: bool = False) -> tuple[Outcome, Array]:
    """The outcome of each replication, and the samples that it drew in all.

    Saying that the values of the stream are `independent` saves work.
    """
    procedure, drawn = rule.procedure(count), np.zeros(count, np.int64)
    request = next(procedure)
    try:
        while True:
            if isinstance(request, Watch):
                sample, capped = _watch(stream, request, count, independent)
                drawn += sample.n
                request = procedure.send((sample, capped))
            elif isinstance(request, Follow):
                samples = _follow(stream, request)
                drawn[request.first : request.first + len(samples)] += samples
                request = procedure.send(None)
            else:
                drawn[request.rows] += request.size
                request = procedure.send(draw_moments(stream, request))
    except StopIteration as finished:
        return finished.value, drawn
