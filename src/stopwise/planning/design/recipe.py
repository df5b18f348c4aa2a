"""A rule in words, for use by hand in any simulation package, and as a command."""

from functools import singledispatch

from stopwise.core import text
from stopwise.planning.design import proportion_recipes
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential
from stopwise.rules.threshold import Threshold


def command(rule: Rule, interval: str) -> str:
    words = ["stopwise run"]
    if rule.name != "sequential":
        words.append(f"--rule {rule.name}")
    for name, value in rule.changed().items():
        words.append(f"--{name.replace('_', '-')} {str(value).removesuffix('.0')}")
    if interval == "sample":
        words.append("--interval sample")
    return " ".join([*words, "-- ./model {seed}"])


@singledispatch
def by_hand(rule: Rule, interval: str) -> str:
    """The steps of a rule that `design` has made. They leave out arguments that `design` never sets."""
    raise TypeError(f"no recipe for {type(rule).__name__}")


@by_hand.register
def _for_sequential(rule: Sequential, interval: str) -> str:
    count = f"n - {rule.discount:g}" if rule.discount else "n"
    about_skewness = ""
    if rule.skew_discount:
        count += f" - {rule.skew_discount:g} g^2"
        about_skewness = (
            "Here g is the skewness of the runs, m3 / m2^1.5, with no correction for bias. Carry on for as "
            "long as the term under the root is not positive. "
        )
    report = f"{rule.aim} (the target interval)" if interval == "target" else "h (the sample's interval)"
    return (
        f"Make {rule.first_stop:,} runs. Then, after each run, compute h = t s / sqrt({count}), where "
        "n is the number of runs, s their standard deviation, and t the two-sided "
        f"{text.level(rule.confidence)} quantile of Student's t on n - 1 degrees of freedom. "
        f"{about_skewness}Stop as soon as h is at most {rule.aim}. Report the mean +/- {report}."
    )


@by_hand.register
def _for_threshold(rule: Threshold, interval: str) -> str:
    count = f"n - {rule.discount:g}"
    variance, about_skewness = "s^2", ""
    half_width, limit = f"{rule.aim.size:g}", f"{rule._limit:g}"
    if rule.skew_discount:
        count, variance = "n - c", f"(s^2 + k s (d + {half_width})) x (1 + (c/n)^2)"
        about_skewness = (
            f"Here c = {rule.discount:g} + {rule.skew_discount:g} g^2, where g is the skewness of the runs, "
            "m3 / m2^1.5. If their long tail points from their mean toward the limit, k is the size of g, "
            "and otherwise k is 0. "
        )
    return (
        f"Make {rule.first_stop:,} runs. Then, after each run, let n be the number of runs, s their standard "
        f"deviation, and d the distance of their mean from {limit}. Stop as soon as ({count}) x "
        f"{half_width} x (d + {rule.aim.size / 2:g}) is at least {rule._test.a:.4f} x {variance}. "
        f"{about_skewness}Pass if the mean is then {rule._side} {limit}."
    )


by_hand.register(proportion_recipes.for_proportion)
by_hand.register(proportion_recipes.for_event_count)
