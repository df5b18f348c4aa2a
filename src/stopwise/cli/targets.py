"""Targets on the command line: one for all metrics, or one for each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from stopwise.cli import build
from stopwise.cli.options import arguments_of
from stopwise.core import checks
from stopwise.core.errors import warn
from stopwise.core.option_groups import METRIC_TARGETS
from stopwise.core.words import parse
from stopwise.rules.base import Rule
from stopwise.rules.scheduled import Scheduled


class TargetArguments(NamedTuple):
    """Each target is a rule's argument, such as {"relative": 0.05}. `shared` is empty if none was given."""

    shared: dict[str, float]
    named: dict[str, dict[str, float]]


def targets_from(given: dict[str, Any], metrics: Sequence[str]) -> TargetArguments:
    """Take the targets out of `given`. `metrics` are those that other options have named."""
    bare: list[tuple[str, str]] = []
    named: dict[str, dict[str, float]] = {}
    for kind in METRIC_TARGETS:
        for word in given.pop(kind, ()):
            name, equals, size = word.rpartition("=")
            if not equals:
                bare.append((kind, word))
            elif not name:
                raise checks.bad(kind, word, "put a metric's name before the =, or leave the = out")
            elif name in named:
                raise checks.bad(kind, word, f"{name!r} has a target already; give each metric one")
            else:
                named[name] = _checked({kind: size})
    if len(bare) > 1 and len(metrics) > 1:
        form = " ".join(f"`{kind}` {name}={size}" for name, (kind, size) in zip(metrics, bare, strict=False))
        raise ValueError(
            f"{len(bare)} targets are given, and none says which metric it is for; name each, as in {form}"
        )
    shared = _checked(dict(bare))
    if len(bare) > 1:
        warn(f"`{bare[-1][0]}` is given {len(bare)} times; the last value, {bare[-1][1]}, is used")
    return TargetArguments(shared, named)


def rules_for_metrics(given: dict[str, Any], metrics: Sequence[str]) -> dict[str | None, Rule]:
    """Take the rule out of `given`: a copy for each metric with its own target, and one for the rest.

    `max_samples` becomes the rule's cap, which is a check too, if the rule can take one. Otherwise it stays
    in `given`, as the budget of a study.
    """
    budget = build.take(given, ["max_samples"])
    shared, named = targets_from(given, metrics)
    settings = build.take(given, ["rule", *arguments_of(Rule)])
    targets: dict[str | None, dict[str, float]] = dict(named.items())
    if shared or not named:
        targets[None] = shared
    rules = {name: build.rule_from(settings | target) for name, target in targets.items()}
    if all(isinstance(rule, Scheduled) and rule.cap is None for rule in rules.values()):
        return {name: rule.replace(**budget) for name, rule in rules.items()}
    given |= budget
    return rules


def _checked(words: dict[str, str]) -> dict[str, float]:
    sizes = {kind: parse(kind, word) for kind, word in words.items()}
    sizes = {kind: size for kind, size in sizes.items() if size is not None}
    checks.target(sizes.get("half_width"), sizes.get("relative"), required=False)
    return sizes
