"""Stop as soon as the confidence interval is narrow enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopwise.core import checks as check
from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import log_t_over_z, normal_quantile
from stopwise.core.named import argument
from stopwise.core.search import first_true
from stopwise.core.target import Target
from stopwise.rules import quantiles
from stopwise.rules.composed import Composed
from stopwise.rules.estimators import MeanEstimator
from stopwise.rules.schedule import Schedule
from stopwise.rules.subclasses import overrides

# A subclass that replaces one of these need not apply the discount.
MAY_IGNORE_DISCOUNT = frozenset({"log_widening", "multiplier", "interval", "met", "_estimator", "_goal"})
# The discounts for output of unknown shape. The first makes the rule wait long enough to see the skewness,
# and the second adds the runs that skewed output needs. validation/auto_coverage.py measures the pair.
AUTO_DISCOUNT, AUTO_SKEW_DISCOUNT = 30.0, 12.0
LEAST_GROWTH = 1.0001  # below this there would be millions of checks to list


@dataclass(frozen=True, kw_only=True, repr=False)
class Sequential(Composed):
    """Stop at the first check where t S / √(n − `discount`) is at most the target.

    With no discount this is the usual rule, which falls short of its confidence. With `discount=3` it
    keeps it on normal data, whatever σ is. For output of unknown shape use `Auto`. A check at
    n ≤ `discount` cannot stop, and a sample of equal values never meets the target. With `corrected=True` a
    relative rule aims at γ / (1 + γ) of the estimate, which puts the error within γ of the *true* mean.

    With a `skew_discount` the discount becomes `discount` + `skew_discount` × g², where g = m₃ / m₂^1.5 is
    the skewness of the runs so far. Such a rule can be simulated, but has no exact method.

    `quantile` may also be a function from an array of sizes to critical values, or a mapping in which
    each critical value holds from its size on. Infinity forbids a stop.

    Examples
    --------
    >>> Sequential(confidence=0.9, half_width=0.3, discount=3)
    Sequential(confidence=0.9, half_width=0.3, discount=3.0)
    """

    discount: float = argument(
        "Samples left out of the count: the standard error is taken to be S / sqrt(n - discount).", 0.0
    )
    skew_discount: float = argument(
        "Further samples left out of the count, for each unit of the squared skewness of the runs so far.",
        0.0,
    )
    growth: float = argument("Each check is at least this many times the size of the one before.", 1.0)
    checks: tuple[int, ...] = argument(
        "The sizes to check at, in place of a schedule. The last is the cap.", ()
    )
    quantile: quantiles.Quantile = argument(
        "The critical value, not a percentile: t, normal, a number such as 1.96, or a number from each "
        "size on, as in 2=3.0,20=2.1.",
        "t",
    )
    corrected: bool = argument(
        "Aim at relative / (1 + relative), for an error relative to the true mean.", False
    )

    name = "sequential"
    has_relative_form = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            discount=check.within("discount", self.discount, 0, 1e9),
            skew_discount=check.within("skew_discount", self.skew_discount, 0, 1e6),
            growth=check.within("growth", self.growth, 1, 1000),
            corrected=check.flag("corrected", self.corrected),
        )
        if 1 < self.growth < LEAST_GROWTH:
            raise check.bad("growth", self.growth, f"give 1, or at least {LEAST_GROWTH}")
        self._store(checks=self._listed_checks())
        self._store(quantile=quantiles.checked(self.quantile, self._first_counted))
        if self.longest_run <= self.discount:
            remedy = f"no check up to the cap of {self.cap:,} could stop; lower it, or raise the cap"
            raise check.bad("discount", self.discount, remedy)
        if self.corrected and self.relative is None:
            raise check.bad("corrected", True, "the correction is for `relative` targets; leave it out")

    def _listed_checks(self) -> tuple[int, ...]:
        if self.checks is None or (isinstance(self.checks, tuple) and not self.checks):
            return ()
        sizes = tuple(check.count("checks", size, 2) for size in check.several("checks", self.checks))
        if np.any(np.diff(sizes) <= 0):
            raise check.bad("checks", sizes, "give sizes that rise")
        for name in ("min_samples", "every", "growth", "max_samples"):
            if (value := getattr(self, name)) != self.parameters()[name].default:
                raise check.bad(name, value, "`checks` takes its place; keep one of them")
        return sizes

    @cached_property
    def schedule(self) -> Schedule:
        if self.checks:
            return Schedule(self.checks[0], cap=self.checks[-1], listed=self.checks)
        return Schedule(self.min_samples, self.every, self.max_samples, self.growth)

    @cached_property
    def aim(self) -> Target:
        asked = super().aim
        return Target(asked.size / (1 + asked.size), True) if self.corrected else asked

    @property
    def knobs(self) -> tuple[str, ...]:
        knobs = []
        if isinstance(self.quantile, str):  # critical values that the user gives ignore the confidence
            knobs.append("confidence")
        if not self.checks:
            knobs.append("min_samples")
        return (*knobs, "discount")

    @cached_property
    def smooth(self) -> bool:
        """Whether the rule stops by a built-in formula, whose boundary is known to change smoothly.

        Every shortcut that relies on that formula asks this first. It is false for a function given as
        `quantile`, and for a subclass that replaces any method that could affect the stop.
        """
        return not overrides(type(self)) and not callable(self.quantile)

    def log_inflation(self, n: Numeric) -> Array:
        """The logarithm of the rule's quantile over the normal one, at the sizes `n`."""
        if isinstance(self.quantile, str):
            return log_t_over_z(self.confidence, n - 1) if self.quantile == "t" else np.zeros(np.shape(n))
        # Earlier sizes cannot stop, so a function need not know them.
        sizes = np.maximum(n, self._first_counted)
        if callable(self.quantile):
            values = quantiles.call(self.quantile, sizes)
        else:
            values = np.full(np.shape(sizes), self.quantile)
        return np.log(values / normal_quantile(self.confidence))

    def critical_value(self, n: Numeric) -> Array:
        """The rule's quantile at the sizes `n`."""
        return normal_quantile(self.confidence) * np.exp(self.log_inflation(n))

    def log_widening(self, n: Numeric) -> Numeric:
        """log √(n / (n − discount)), which is infinite where nothing is left of the count."""
        if not self.discount:
            return 0.0
        counted = np.maximum(n - self.discount, 1e-200)
        return np.where(n > self.discount, np.log1p(self.discount / counted) / 2, np.inf)

    def multiplier(self, n: Numeric) -> Array:
        """The interval's half-width over S / √n, at the sizes `n`."""
        return self.critical_value(n) * np.exp(self.log_widening(n))

    def added_variance(self, n: Numeric) -> Numeric:
        """What the rule adds to the sample variance, at the sizes `n`."""
        return 0.0

    @property
    def _uses_skewness(self) -> bool:
        return self.skew_discount > 0

    @property
    def _has_discounts_of_auto(self) -> bool:
        return self.discount >= AUTO_DISCOUNT and self.skew_discount >= AUTO_SKEW_DISCOUNT

    def _allows_for_shape(self, kurtosis: float) -> bool:
        return self._has_discounts_of_auto

    def _discount_at(self, squared_skewness: float) -> float:
        return self.discount + self.skew_discount * squared_skewness

    def _inflated_squares(self, n: Numeric, squares: Array, skewness: Array) -> Array:
        """The sum of squares that gives, with the fixed discount alone, the interval of the whole discount.

        Dividing S² by n − `discount` − `skew_discount` g² is the same as inflating it, and then dividing it
        by n − `discount`. So all the rest of the rule need not know of the skewness. The result is infinite
        where nothing is left of the count.
        """
        share_left = skewness * skewness
        share_left *= -self.skew_discount / np.maximum(n - self.discount, 1e-100)
        share_left += 1
        np.maximum(share_left, 0, out=share_left)
        added = (n - 1) * self.added_variance(n)
        with np.errstate(divide="ignore"):
            return np.asarray(
                (squares + added) / share_left - added if np.any(added) else squares / share_left
            )

    @cached_property
    def _first_counted(self) -> int:
        """The first check that is left with a count above zero by the discount."""
        if overrides(type(self)) & MAY_IGNORE_DISCOUNT:
            return self.schedule.first
        return int(self.schedule.following(math.floor(self.discount)))

    @cached_property
    def first_stop(self) -> int:
        first = self._first_counted
        if self.aim.relative or not self.added_variance(first) or not self.smooth:
            return first

        def can_stop(n: Array) -> Array:
            """Whether the added variance alone leaves the interval narrow enough."""
            return self.interval(n, np.zeros_like(n), np.zeros_like(n))[1] < self.aim.size * (1 - 1e-14)

        least = first_true(can_stop, first, check.MAX_COUNT)
        return max(int(self.schedule.following(least - 1)), least)  # it may be beyond the cap

    @property
    def limiting_coverage(self) -> float | None:
        if not self.smooth:
            return None
        return math.erf(self.quantile / math.sqrt(2)) if isinstance(self.quantile, float) else self.confidence

    def ideal_when(self, sizes: Array) -> Array:
        if not self.discount and self.smooth and isinstance(self.quantile, str):
            return sizes
        multiplier = np.minimum(self.multiplier(sizes.astype(np.int64)), 1e9)
        return np.asarray(sizes * (normal_quantile(self.confidence) / multiplier) ** 2)

    def pile_ups(self, most: float) -> Array:
        piles = super().pile_ups(most)
        if self.smooth:
            return piles
        # Stops also pile up where the critical values bend. Look for that at the scale of the run length's
        # standard deviation, which is about √(2n): cut the checks into stretches that long, and compare the
        # least multipliers of neighbouring stretches.
        sizes = self.schedule.up_to(min(2 * most, check.MAX_COUNT))
        sizes = sizes[sizes >= self.first_stop]
        starts = np.unique(np.floor(np.sqrt(2 * sizes)), return_index=True)[1]
        least = np.minimum.reduceat(np.log(np.minimum(self.multiplier(sizes), 1e9)), starts)
        bends = np.abs(np.diff(least, 2)) > 1e-4
        return np.union1d(piles, sizes[starts[1:-1]][bends])

    def needed_samples(self, mean: float, sigma: float) -> float:
        z = normal_quantile(self.confidence)
        ideal = self.ideal_samples(mean, sigma) / (z * z)  # (σ / δ)²
        if self.smooth:
            quantile = self.quantile if isinstance(self.quantile, float) else z
            return ideal * quantile**2 + self.discount
        # Search one doubling at a time, so that a function is not asked about sizes that no run would reach.
        low = self.first_stop
        while low < min(self.longest_run, check.MAX_COUNT):
            sizes = self.schedule.following(np.linspace(low - 1, 2 * low, 64).astype(np.int64))
            if (enough := sizes / self.multiplier(sizes) ** 2 >= ideal).any():
                return float(sizes[enough.argmax()])
            low = int(sizes[-1])
        return math.inf

    @cached_property
    def _estimator(self) -> MeanEstimator:
        return MeanEstimator(self.multiplier, self.added_variance)

    def ruled_out(self, n: int, squares: Array) -> bool:
        # The sum of squares only grows, and so does the most that a smooth rule allows.
        if self.relative is not None or not self.smooth:
            return False
        return bool(squares.min() > self._estimator.most_squares(n, self.aim.size))

    def _within_reach(self, n: int, squares: Array, largest_mean: Callable[[], Array]) -> Array:
        if not self.smooth:
            return super()._within_reach(n, squares, largest_mean)
        if n < self.first_stop:
            return np.zeros(len(squares), bool)
        widest = self.aim.size if self.relative is None else self.aim.at(largest_mean())
        return np.asarray(squares <= self._estimator.most_squares(n, widest))
