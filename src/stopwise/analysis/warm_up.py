"""Cut the start off each series."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stopwise.analysis.sample import in_range
from stopwise.core.arrays import Array
from stopwise.core.diagnostics import LEVEL
from stopwise.core.findings import Finding, spell
from stopwise.core.intervals import t_quantile
from stopwise.core.long_run.series import SHORTEST, find_warm_up
from stopwise.reading.series import Series

# The cut, as a multiple of the step at which the average of several runs first reaches its later level.
# Noise gets it there while some bias is left; validation/warm_up.py shows what this margin achieves.
MARGIN = 2
DRIFTING = (
    "The series is still drifting, or moves too slowly for its length, so it shows no steady state. Make it "
    "several times as long; if it still drifts, look for an unstable queue, a trend or a running total."
)


@dataclass(frozen=True, eq=False)
class WarmUp:
    """The first `dropped` values of each of `runs` series are cut. `average` is of the series before that.

    If it is weighted by time, `durations` has the time that each of its steps stands for.
    """

    dropped: int
    average: Array
    runs: int
    findings: tuple[Finding, ...] = ()
    durations: Array | None = None

    @classmethod
    def of(cls, runs: Array, dropped: int, *findings: Finding) -> Self:
        """`runs` has a row for each series."""
        return cls(dropped, runs[0] if len(runs) == 1 else runs.mean(axis=0), len(runs), findings)

    def weighted_by_time(self, series: Series) -> Self:
        """With an `average` in which each value of `series` counts for as long as it lasts."""
        if not series.durations:
            return self
        durations = _shared_steps(series.durations)
        total = durations.sum(axis=0)
        area = np.sum(side_by_side(series) * durations, axis=0)
        return replace(
            self, average=np.divide(area, total, self.average.copy(), where=total > 0), durations=total
        )


def side_by_side(series: Series) -> Array:
    """A row for each run or chain, for as long as they all last."""
    return _shared_steps(series.rows)


def _shared_steps(runs: tuple[Array, ...]) -> Array:
    """A lone item may have a column for each of several chains."""
    if len(runs) == 1:
        return np.atleast_2d(runs[0].T)
    length = min(map(len, runs))
    return np.array([rows[:length] for rows in runs])


def warm_up_in(runs: Array) -> tuple[int, bool]:
    """How many values to drop from each row, at most half, and whether the rows have then settled.

    One run must show its own noise, which takes a long one. Several show it by how they differ, so they
    reveal a smaller bias, and can be short for their correlation.
    """
    runs = in_range(runs)[0]
    if len(runs) == 1 or runs.shape[1] < SHORTEST:
        return find_warm_up(runs[0])
    half, dof = runs.shape[1] // 2, len(runs) - 1
    runs = runs - runs[:, -1:]  # so that equal values give exactly 0
    gaps = runs - runs[:, half:].mean(axis=1, keepdims=True)  # from each run's own later level
    average = gaps.mean(axis=0)

    # Test the first half of the runs, their first quarter, and so on, for a bias.
    lengths = half >> np.arange(half.bit_length())
    t = _t_statistics(np.column_stack([gaps[:, :length].mean(axis=1) for length in lengths]))
    biased = t.max() > t_quantile(1 - LEVEL / len(t), dof) or find_warm_up(average)[0] > 0
    reached = _reached(average, int(lengths[t.argmax()]))
    late = reached > half and (biased or t[0] > t_quantile(1 - 5 * LEVEL, dof))
    count = min(MARGIN * reached, half) if biased or late else 0

    # Runs that got to their level only late are in doubt already, so a slight drift decides.
    earlier, later = (part.mean(axis=1) for part in np.array_split(runs[:, count:], 2, axis=1))
    drift_limit = 1 if late else t_quantile(1 - LEVEL, dof)
    return count, bool(_t_statistics(later - earlier) <= drift_limit)


def _reached(gaps: Array, opening: int) -> int:
    """The first step at which the gaps, averaged over half as many steps again, have left the side of 0
    that they are on in the `opening`."""
    sums, steps = np.cumsum(gaps), np.arange(1, len(gaps))
    ahead = sums[np.minimum(steps + steps // 2, len(gaps) - 1)] - sums[:-1]
    crossed = (ahead * np.sign(sums[opening - 1]) <= 0) & (steps >= opening)
    return int(steps[crossed.argmax()]) if crossed.any() else len(gaps)


def _t_statistics(gaps: Array) -> Array:
    """How many standard errors each column's mean is from 0."""
    return np.asarray(np.abs(gaps.mean(axis=0)) * math.sqrt(len(gaps)) / (gaps.std(axis=0, ddof=1) + 1e-150))


def warm_ups(all_series: list[Series], warm_up: int | str) -> list[WarmUp]:
    """With "auto" a metric gets one warm-up, the longest of its scenarios', so that they stay comparable."""
    if warm_up != "auto":
        return [_given_warm_up(side_by_side(series), int(warm_up)) for series in all_series]
    detected = [(series.name, _detected_warm_up(side_by_side(series))) for series in all_series]
    longest: dict[str, int] = {}
    for name, start in detected:
        longest[name] = max(longest.get(name, 0), start.dropped)
    return [replace(start, dropped=min(longest[name], len(start.average) // 2)) for name, start in detected]


def _given_warm_up(runs: Array, dropped: int) -> WarmUp:
    """The user's word holds, and nothing is called drifting: a study that has an end need not settle."""
    further, stationary = warm_up_in(runs[:, dropped:])
    if not (dropped and further and stationary):
        return WarmUp.of(runs, dropped)
    remedy = {"warm_up": dropped + further}
    message = f"The {further:,} values after the warm-up are still unlike the rest; give {spell(remedy)}."
    return WarmUp.of(runs, dropped, Finding("warm_up", "warning", message, remedy))


def _detected_warm_up(runs: Array) -> WarmUp:
    dropped, stationary = warm_up_in(runs)
    if stationary:
        return WarmUp.of(runs, dropped)
    message = DRIFTING
    if len(runs) > 1:
        message += f" If the `plot` shows it level but for noise, give the number as `warm_up`={dropped}."
    return WarmUp.of(runs, dropped, Finding("drifting", "severe", message))


def cold_start_findings(values: Array) -> list[Finding]:
    """For a series of which the user asked for no warm-up."""
    count, stationary = warm_up_in(values[None])
    if not (count and stationary):
        return []
    message = (
        f"The first {count:,} values are unlike the rest. If they are a warm-up, give `warm_up`=auto, or "
        "their number."
    )
    return [Finding("warm_up", "warning", message, {"warm_up": "auto"})]
