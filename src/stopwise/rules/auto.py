"""The rule for output of unknown shape."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from stopwise.core import checks
from stopwise.core.named import argument
from stopwise.core.option_groups import RAREST
from stopwise.core.rare_outcomes import runs_to_see
from stopwise.rules.schedule import Schedule
from stopwise.rules.sequential import AUTO_DISCOUNT, AUTO_SKEW_DISCOUNT, Sequential

# A relative target γ multiplies the miss rate of a long study by up to 1 + 2γ². Up to this γ that is less
# than 1.1, so a nominal 95% still covers 94.5%, which is the goal for `Auto`.
MILD_RELATIVE_FOR_AUTO = 0.2


def waiting_for_rare_outcomes(schedule: Schedule, rarest: float | None, confidence: float) -> Schedule:
    """The schedule, without the checks at which an outcome as rare as `rarest` may well be unseen."""
    if rarest is None:
        return schedule
    wait = runs_to_see(rarest, confidence)
    if wait > (schedule.cap or math.inf):
        cap = "the last of the `checks`" if schedule.listed else "`max_samples`"
        remedy = (
            f"it takes {wait:,} runs to see such an outcome, but the cap is {schedule.cap:,}; "
            f"raise {cap} to at least that"
        )
        raise checks.bad("rarest", rarest, remedy)
    listed = tuple(size for size in schedule.listed if size >= wait)
    return replace(schedule, first=listed[0] if listed else max(schedule.first, wait), listed=listed)


@dataclass(frozen=True, kw_only=True, repr=False)
class Auto(Sequential):
    """The rule for output of unknown shape: stop when t S / √(n − 30 − 12 g²) is at most the target.

    Here g is the skewness of the n runs so far, so the rule needs no pilot. It is `Sequential` with
    `discount=30` and `skew_discount=12`. On normal data with an absolute target it provably keeps its
    confidence. On other data its coverage is measured, in "Output of unknown shape" in the manual.

    No rule can allow for an outcome that it has not seen. If the model has a rare outcome that moves the
    mean, such as a large loss, give its probability as `rarest`. The first check then waits until such an
    outcome has very likely come: about 3.7 / `rarest` runs at 95% confidence.

    Examples
    --------
    >>> Auto(relative=0.05)
    Auto(confidence=0.95, relative=0.05)
    >>> Auto(half_width=0.1, rarest=0.01).first_check
    368
    """

    discount: float = argument(Sequential._help_of("discount"), AUTO_DISCOUNT)
    skew_discount: float = argument(Sequential._help_of("skew_discount"), AUTO_SKEW_DISCOUNT)
    rarest: float | None = argument(RAREST.about, None)

    name = "auto"

    def __post_init__(self) -> None:
        if self.rarest is not None:
            self._store(rarest=checks.fraction("rarest", self.rarest))
        super().__post_init__()

    @cached_property
    def schedule(self) -> Schedule:
        if self.max_samples and self.max_samples <= self.discount:
            remedy = f"Auto makes over {self.discount:g} runs, to see the skewness; allow more"
            raise checks.bad("max_samples", self.max_samples, remedy)
        return waiting_for_rare_outcomes(super().schedule, self.rarest, self.confidence)
