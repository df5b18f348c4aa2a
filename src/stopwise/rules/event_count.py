"""Stop at a number of events, which gives a probability to a relative precision however small it is."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from stopwise.core import checks, text
from stopwise.core.arrays import Array
from stopwise.core.event_wait import NEAR_ZERO, EventOutcomes
from stopwise.core.intervals import clopper_pearson
from stopwise.core.named import argument
from stopwise.core.search import first_true
from stopwise.rules.composed import Composed
from stopwise.rules.estimators import ClopperPearson
from stopwise.rules.goals import PrecisionByCount

MOST_EVENTS = 10**9


@lru_cache(maxsize=256)
def least_events(confidence: float, relative: float, low: float = 0.0, high: float = 1.0) -> int:
    """The least count whose estimate ± `relative` of it has this coverage for all p from `low` to `high`."""

    def in_the_limit(r: Array) -> Array:  # as p goes to 0, p times the runs is Gamma(r)
        missed = special.gammainc(r, r * (1 - relative)) + special.gammaincc(r, r * (1 + relative))
        return np.asarray(missed <= 1 - confidence)

    likely_worst = np.clip(np.linspace(1, 1.02, 16) * max(low, NEAR_ZERO), None, high)  # a quick first look

    def keeps(r: int) -> bool:
        wait, goal = EventOutcomes(r, math.inf, confidence, relative), confidence - 1e-10
        return wait.coverage(likely_worst).min() >= goal and wait.lowest(low, high).coverage >= goal

    if (events := first_true(in_the_limit, 2, MOST_EVENTS + 1)) > MOST_EVENTS:
        raise checks.bad("relative", relative, f"that needs more than {MOST_EVENTS:.0e} events; widen it")
    # The variance has the factor 1 − p, so a larger p needs fewer; the runs being whole costs 1/relative.
    if low > 0:
        events = math.floor(events * (1 - low) - 2 / relative)
    first = events = max(events, math.floor(0.5 / relative), 2)
    while not keeps(events):
        events += 1 + (events - first) // 256
    return events


@dataclass(frozen=True, kw_only=True, repr=False)
class EventCount(Composed):
    """For outcomes of 0 and 1 and a relative target: stop at the run that brings the last of `events` ones.

    The estimate is the ones over the runs. By default `events` is the least count at which the estimate ±
    `relative` of it keeps the promise for every p: 384 for 10% at 95%. The sample's interval is Clopper and
    Pearson's, which holds at `max_samples` too; with few events or none, its upper end is the answer.
    """

    events: int | None = argument(
        "Stop at this many ones; by default the least that keeps the promise.", None
    )
    min_samples: int = field(default=2, init=False)
    every: int = field(default=1, init=False)

    name = "event-count"
    has_relative_form = True
    needs_spread = False
    binary = True

    def __post_init__(self) -> None:
        if self.half_width is not None:
            remedy = "EventCount has a relative target; give `relative`, or use Proportion"
            raise checks.bad("half_width", self.half_width, remedy)
        if self.relative is None:
            raise ValueError("no target: give `relative`, a fraction of the probability, such as 0.1")
        super().__post_init__()
        if self.events is not None:
            self._store(events=checks.count("events", self.events, 2, MOST_EVENTS))

    @cached_property
    def needed_events(self) -> int:
        """The count at which it stops: `events`, if that was given."""
        return self.events or least_events(self.confidence, self.aim.size)

    def wait(self, field: str) -> EventOutcomes:
        """Its outcomes, with the interval of this kind of coverage."""
        relative = self.relative if field == "coverage" else None
        return EventOutcomes(self.needed_events, self.longest_run, self.confidence, relative)

    @cached_property
    def _estimator(self) -> ClopperPearson:
        return ClopperPearson(self.confidence)

    @cached_property
    def _goal(self) -> PrecisionByCount:
        return PrecisionByCount(self.aim, self.relative, self.needed_events)

    def caveats(self) -> tuple[str, ...]:
        if self.cap is None:
            return ()
        bound, events = float(clopper_pearson(self.confidence, 0, self.cap)[1]), self.needed_events
        return (
            f"Unless p is above about {min(events / self.cap, 1):.2g}, `max_samples` comes before {events:,} "
            "events, and the target is not met. The sample's interval still holds: with no event at all it "
            f"says that p is at most {bound:.3g}, at {text.level(self.confidence)} confidence.",
        )

    @property
    def knobs(self) -> tuple[str, ...]:
        return ("events",)

    def needed_samples(self, mean: float, sigma: float) -> float:
        return self.needed_events / mean if mean > 0 else math.inf
