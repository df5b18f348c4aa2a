"""Targets and limits on the command line: one for all metrics, or one for each."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from stopwise.cli import build
from stopwise.cli.options import arguments_of
from stopwise.cli.values import may_be_share
from stopwise.core import checks
from stopwise.core.errors import warn
from stopwise.core.option_groups import LIMITS, METRIC_TARGETS
from stopwise.core.words import parse
from stopwise.rules.base import Rule
from stopwise.rules.scheduled import Scheduled


class TargetArguments(NamedTuple):
    """Each target is a rule's argument, such as {"relative": 0.05}. `shared` is empty if none was given."""

    shared: dict[str, float]
    named: dict[str, dict[str, float]]


def targets_from(given: dict[str, Any], metrics: Sequence[str]) -> TargetArguments:
    """Take the targets out of `given`. `metrics` are those that other options have named."""
    is_share = may_be_share("half_width", given)
    shared, named = _by_metric(given, metrics, METRIC_TARGETS, "target")
    return TargetArguments(
        _checked(shared, is_share), {name: _checked(each, is_share) for name, each in named.items()}
    )


def _limits_from(given: dict[str, Any], metrics: Sequence[str]) -> TargetArguments:
    shared, named = _by_metric(given, metrics, LIMITS, "limit")
    return TargetArguments(_parsed(shared), {name: _parsed(each) for name, each in named.items()})


def _by_metric(
    given: dict[str, Any], metrics: Sequence[str], kinds: Iterable[str], noun: str
) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """Take these options out of `given`: the words that are for all metrics, and those for each by name."""
    bare: list[tuple[str, str]] = []
    named: dict[str, dict[str, str]] = {}
    for kind in kinds:
        for word in given.pop(kind, ()):
            name, equals, size = word.rpartition("=")
            if not equals:
                bare.append((kind, word))
            elif not name:
                raise checks.bad(kind, word, "put a metric's name before the =, or leave the = out")
            elif name in named:
                raise checks.bad(kind, word, f"{name!r} has a {noun} already; give each metric one")
            else:
                named[name] = {kind: size}
    if len(bare) > 1 and len(metrics) > 1:
        form = " ".join(f"`{kind}` {name}={size}" for name, (kind, size) in zip(metrics, bare, strict=False))
        raise ValueError(
            f"{len(bare)} {noun}s are given, and none says which metric it is for; name each, as in {form}"
        )
    if len(bare) > len(dict(bare)):
        warn(f"`{bare[-1][0]}` is given {len(bare)} times; the last value, {bare[-1][1]}, is used")
    return dict(bare), named


def _arguments_by_metric(
    targets: TargetArguments, limits: TargetArguments
) -> dict[str | None, dict[str, float]]:
    """A metric that is named takes the shared target and the shared limit where it has none of its own.

    The metrics that are not named get a rule, under None, if there is a shared target. The exception is a
    shared target that is there to serve a named limit, as in `--below wait=5 --half-width 0.1`.
    """
    arguments: dict[str | None, dict[str, float]] = {
        name: targets.named.get(name, targets.shared) | limits.named.get(name, limits.shared)
        for name in targets.named | limits.named
    }
    serves_named_limit = bool(limits.named.keys() - targets.named.keys()) and not limits.shared
    if not arguments or (targets.shared and not serves_named_limit):
        arguments[None] = targets.shared | limits.shared
    return arguments


def rules_for_metrics(given: dict[str, Any], metrics: Sequence[str]) -> dict[str | None, Rule]:
    """Take the rule out of `given`: a copy for each metric with its own target, and one for the rest.

    `max_samples` becomes the rule's cap, which is a check too, if the rule can take one. Otherwise it stays
    in `given`, as the budget of a study.
    """
    budget = build.take(given, ["max_samples"])
    arguments = _arguments_by_metric(targets_from(given, metrics), _limits_from(given, metrics))
    settings = build.take(given, ["rule", *arguments_of(Rule)])
    rules = {name: build.rule_from(given | settings | own) for name, own in arguments.items()}
    if all(isinstance(rule, Scheduled) and rule.cap is None for rule in rules.values()):
        return {name: rule.replace(**budget) for name, rule in rules.items()}
    given |= budget
    return rules


def _parsed(words: dict[str, str], is_share: bool = False) -> dict[str, float]:
    sizes = {kind: parse(kind, word, may_be_share=is_share) for kind, word in words.items()}
    return {kind: size for kind, size in sizes.items() if size is not None}


def _checked(words: dict[str, str], is_share: bool) -> dict[str, float]:
    sizes = _parsed(words, is_share)
    checks.target(sizes.get("half_width"), sizes.get("relative"), required=False)
    return sizes
