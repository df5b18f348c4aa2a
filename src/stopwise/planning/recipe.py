"""A rule in words, for use by hand in any simulation package."""

from functools import singledispatch

from stopwise.core import text
from stopwise.core.intervals import normal_quantile, t_quantile
from stopwise.rules.base import Rule
from stopwise.rules.proportion import Proportion
from stopwise.rules.sequential import Sequential
from stopwise.rules.two_stage import TwoStage


def _target(rule: Rule) -> str:
    return f"{rule.half_width:g}" if rule.relative is None else f"{text.level(rule.relative)} of the mean"


@singledispatch
def by_hand(rule: Rule) -> str:
    raise TypeError(f"no recipe for {type(rule).__name__}")


@by_hand.register
def _(rule: Sequential) -> str:
    return (
        f"Make {rule.min_samples} runs. Then, after each run, "
        f"compute the {text.level(rule.confidence)} t interval "
        f"for the mean, and stop as soon as its half-width is at most {_target(rule)}. "
        f"Report the mean +/- {_target(rule)}."
    )


@by_hand.register
def _(rule: TwoStage) -> str:
    return (
        f"Make {rule.pilot} runs and compute their standard deviation s. Make more until there are "
        f"({t_quantile(rule.confidence, rule.pilot - 1):.5g} s / {_target(rule)})^2 in all, rounded up. "
        f"Report the mean of all runs +/- {_target(rule)}."
    )


@by_hand.register
def _(rule: Proportion) -> str:
    return (
        f"Make {rule.min_samples} runs. Then, after each run, compute the {text.level(rule.confidence)} "
        f"{rule.method.title()} interval (z = {normal_quantile(rule.confidence):.5g}), "
        "and stop as soon as its "
        f"half-width is at most {_target(rule)}. Report the observed proportion +/- {_target(rule)}."
    )
