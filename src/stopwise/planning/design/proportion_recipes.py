"""The rules for a probability in words, for use by hand."""

from stopwise.core import text
from stopwise.core.intervals import normal_quantile
from stopwise.rules.event_count import EventCount
from stopwise.rules.proportion import Proportion


def for_proportion(rule: Proportion, interval: str) -> str:
    z = f"{normal_quantile(rule.confidence):.7g}"
    if rule.method == "adjusted":
        width = f"q = (s + {rule.added:g}) / (n + {2 * rule.added:g}) and h = {z} sqrt(q (1 - q) / n)"
    elif rule.method == "wald":
        width = f"h = {z} sqrt(s (n - s) / n) / n"
    else:
        width = f"h = z sqrt(s (n - s) / n + z^2 / 4) / (n + z^2), with z = {z}"
    centre = "(s + z^2 / 2) / (n + z^2)" if rule.method == "wilson" else "s / n"
    report = (
        f"s / n +/- {rule.aim} (the target interval)"
        if interval == "target"
        else f"{centre} +/- h (the sample's interval)"
    )
    return (
        f"Make {rule.min_samples:,} runs. Then, after each run, compute {width}, where n is the "
        f"number of runs and s the number that gave a 1. Stop as soon as h is at most {rule.aim}. "
        f"Report {report}."
    )


def for_event_count(rule: EventCount, interval: str) -> str:
    events = f"{rule.needed_events:,}"
    exact_interval = f"{text.level(rule.confidence)} Clopper-Pearson interval"
    report = (
        f"{events} / n +/- {text.level(rule.aim.size)} of that (the target interval)"
        if interval == "target"
        else f"the {exact_interval} for {events} in n (the sample's interval)"
    )
    return (
        f"Make runs until {events} of them have given a 1. With n runs in all, report {report}. If you must "
        f"stop sooner, report the {exact_interval}; with few ones or none, its upper end is the answer."
    )
