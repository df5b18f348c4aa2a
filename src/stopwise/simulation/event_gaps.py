"""`EventCount` on Bernoulli data, by drawing the gaps between events in place of every run."""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.moments import BLOCK
from stopwise.data.base import Data
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.resample import Resample
from stopwise.rules.base import Rule
from stopwise.rules.event_count import EventCount
from stopwise.rules.outcome import Outcome

COMMON = 0.05  # from this p on, drawing every run costs little more, and tries the rule's own procedure


def applies(rule: Rule, data: Data) -> bool:
    return (
        type(rule) is EventCount and type(data.equivalent()) in (Bernoulli, Resample) and data.mean < COMMON
    )


def replicate(rule: Rule, p: float, rng: np.random.Generator, count: int) -> tuple[Outcome, Array]:
    """The outcome of each replication, and its runs."""
    assert isinstance(rule, EventCount)
    runs, events = np.zeros(count), np.zeros(count)
    rows, drawn, cap = np.arange(count), 0, rule.longest_run
    while rows.size and (more := min(rule.needed_events - drawn, max(BLOCK // len(rows), 1))):
        gaps = np.floor(rng.standard_exponential((len(rows), more)) / -np.log1p(-p)) + 1
        times = runs[rows, None] + gaps.cumsum(axis=1)
        events[rows] += (times <= cap).sum(axis=1)
        runs[rows] = np.minimum(times[:, -1], cap)
        rows, drawn = rows[runs[rows] < cap], drawn + more
    mean, squares = events / runs, events * (1 - events / runs)
    outcome = Outcome(mean, *rule.interval(runs, mean, squares), ~rule.met(runs, mean, squares))
    return outcome, runs.astype(np.int64)
