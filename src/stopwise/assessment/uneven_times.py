"""Would an average over time differ from the average over rows?

Both can be right. A queue's length, logged at each event, must be weighted by time, since events are more
frequent when it is long. The waits of customers, logged beside their times, must not be. So where the two
differ and the user has not chosen, there is no verdict.
"""

import math

import numpy as np

from stopwise.assessment.verdict import Estimate
from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.series import SHORTEST
from stopwise.core.long_run.timed import with_durations
from stopwise.core.long_run.variance import variance_and_correlation_time

# These three are judgements. validation/time_averages.py measures how often they give a finding.

# A gap between the averages matters from this share of the half-width, which costs 2 points at 95%.
MATTERS_FROM = 0.2
# If durations have nothing to do with the values, both averages estimate the same thing, and differ only by
# chance. So a gap must be this many of its own standard errors, unless it is too many half-widths to risk.
SIGNIFICANT_Z = 3.5
TOO_MANY_HALF_WIDTHS = 3


class BothAverages:
    """The rows of a metric so far, weighted alike and weighted by time, in bounded memory."""

    def __init__(self) -> None:
        self._over_rows = Batches.blank(1)
        self._over_time = Batches.blank(1)

    def add(self, values: Array, durations: Array) -> None:
        self._over_rows.add(values[None])
        self._over_time.add(with_durations(values, durations)[None])

    def over_time(self, warm_up: int) -> float:
        """The average over time, without about the first `warm_up` rows. NaN if no time has passed."""
        if not self._over_time.summaries.weights.any():
            return math.nan
        return float(self._over_time.means_after(np.array([warm_up // self._over_time.size]))[0])

    def differ_significantly(self, warm_up: int = 0) -> bool:
        """Whether the gap between the two averages is more than chance, by batch means."""
        dropped = warm_up // self._over_rows.size
        count = self._over_rows.count - dropped
        if count < SHORTEST:
            return False
        over_time = self._over_time.linearised(np.array([dropped]))
        gaps = (over_time.summaries.means - self._over_rows.summaries.means)[:, dropped : dropped + count]
        variance, correlation_time = variance_and_correlation_time(gaps - gaps.mean(), count)
        standard_error = math.sqrt(variance[0] * max(correlation_time[0], 1) / count)
        return bool(abs(gaps.mean()) > SIGNIFICANT_Z * standard_error)


def uneven_times_findings(
    estimated: str, by_rows: Estimate, over_time: float, is_significant: bool
) -> list[Finding]:
    """`estimated` names what is estimated, and `is_significant` is as `BothAverages` has found it."""
    over_rows, half_width = by_rows.value, by_rows.half_width
    gap = abs(over_time - over_rows)
    if not (math.isfinite(half_width) and gap > max(MATTERS_FROM * half_width, 1e-12 * abs(over_rows))):
        return []
    if not (is_significant or gap > TOO_MANY_HALF_WIDTHS * half_width > 0):
        return []
    message = (
        f"The times are uneven, and the {estimated} is {text.to_precision(over_rows, gap)} over rows but "
        f"{text.to_precision(over_time, gap)} over time. If each value holds until the next, as a queue's "
        "length or a server's state does, give `time_weighted`=True. If each row counts once, as a "
        "customer's wait does, give `time_weighted`=False."
    )
    return [Finding("uneven_times", "severe", message, {"time_weighted": True})]
