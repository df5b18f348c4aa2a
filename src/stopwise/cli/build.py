"""From options to rules and data. Each function takes out of `given` what it uses."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stopwise.cli.options import arguments_of
from stopwise.cli.spelling import argument_name
from stopwise.core import checks, text
from stopwise.core.named import Named
from stopwise.core.option_groups import LIMITS, READING
from stopwise.core.words import Percentage, not_a_percentage, parse
from stopwise.data.base import Data
from stopwise.data.from_scipy import FromScipy
from stopwise.data.resample import Resample
from stopwise.rules.base import Rule

Given = dict[str, Any]
RULE_OF_OPTION = {"best": "select-best", "percentile": "percentile", "chains": "steady-state"}
SHORT_NAMES = {"nig": "normal-inverse-gaussian", "stein": "two-stage", "fixed": "fixed-size"}


def take(given: Given, names: Iterable[str]) -> Given:
    return {name: given.pop(name) for name in names if name in given}


def _split(argument: str, spec: str) -> tuple[str, Given]:
    """NAME:key=value,key=value."""
    name, _, rest = spec.partition(":")
    settings = {}
    for pair in filter(None, rest.split(",")):
        key, equals, value = pair.partition("=")
        if not equals:
            raise checks.bad(argument, spec, "write its arguments as NAME:key=value,key=value")
        key = argument_name(key.strip())
        settings[key] = parse(key, value)
    return name, settings


def _find(family: type[Named], name: str) -> Any:
    """The class of this name, whatever its case and dashes; or None."""
    known = {key.replace("-", ""): kind for key, kind in family.catalogue().items()}
    return known.get(re.sub("[-_]", "", SHORT_NAMES.get(name.lower(), name.lower())))


def rule_kind(spec: str) -> tuple[type[Rule], Given]:
    name, settings = _split("rule", spec)
    if (kind := _find(Rule, name)) is None:
        raise checks.bad("rule", name, f"choose from {', '.join(Rule.catalogue())}")
    return kind, settings


def _is_of_differences(given: Given) -> bool:
    return "scenario" in given or "baseline" in given


def _likely_rule(given: Given) -> str:
    """The rule that the other options point to."""
    for option, rule in RULE_OF_OPTION.items():
        if option in given:
            return rule
    has_outcomes = "p" in given or given.get("data") == "bernoulli" or given.get("outcome") == "exit-code"
    if limits := [given[side] for side in LIMITS if side in given]:
        in_percent = isinstance(limits[0], Percentage) and isinstance(given.get("half_width"), Percentage)
        if (has_outcomes or in_percent) and not _is_of_differences(given):
            return "proportion-threshold"
        return "threshold"
    if "rarest" in given:
        return "auto"
    if {"method", "pseudo_count"} & given.keys():
        return "proportion"
    is_probability = "p" in given or (given.get("outcome") == "exit-code" and "scenario" not in given)
    if "events" in given or (is_probability and "relative" in given):
        return "event-count"
    return "proportion" if is_probability else "sequential"


def _check_percentages(kind: type[Rule], arguments: Given, given: Given) -> None:
    """A percentage where the data's units are due is more likely a slip than a hundredth of a unit."""
    half_width, of_differences = arguments.get("half_width"), _is_of_differences(given)
    limits = {side: arguments[side] for side in LIMITS if isinstance(arguments.get(side), Percentage)}
    counts_successes = kind.binary or given.get("outcome") == "exit-code"
    # Between scenarios, percentages could be meant as shares of the first one's mean.
    may_be_points = counts_successes or (limits and not of_differences and given.get("outcome") != "seconds")
    if isinstance(half_width, Percentage) and not may_be_points:
        raise not_a_percentage("half_width", text.level(half_width))
    for side, limit in limits.items():
        if of_differences and half_width is not None and not counts_successes:
            remedy = "for a share of the first scenario's mean, give `relative` in place of `half_width`"
            raise checks.bad(side, text.level(limit), remedy)
        if not of_differences and "relative" in arguments and not kind.binary:
            remedy = (
                "there is no first scenario or `baseline` for this to be a share of. Name one, or give the "
                "limit in the data's units"
            )
            raise checks.bad(side, text.level(limit), remedy)
        if of_differences and counts_successes and abs(limit) >= 0.5:
            remedy = "with scenarios the limit is on the change in the rate of success, as in `above`=-5%"
            raise checks.bad(side, text.level(limit), remedy)


def rule_from(given: Given) -> Rule:
    kind, settings = rule_kind(given.pop("rule", _likely_rule(given)))
    arguments = take(given, arguments_of(Rule)) | settings
    if "pseudo_count" in arguments and "method" in kind.parameters():
        arguments.setdefault("method", "adjusted")
    _check_percentages(kind, arguments, given)
    return kind.build(**arguments)


def rules_from(given: Given) -> list[Rule]:
    """An option goes to every rule that has such an argument."""
    shared = take(given, arguments_of(Rule))
    kinds = [rule_kind(spec) for spec in given.pop("rule", ())]
    if not kinds:
        raise ValueError("no rules: give `rule` for each, as in --rule sequential --rule two-stage:pilot=10")
    for name, value in shared.items():
        if not any(name in kind.parameters() for kind, _ in kinds):
            raise checks.bad(name, value, "none of the rules has such an argument; leave it out")
    rules = []
    for kind, settings in kinds:
        own_target = {"half_width", "relative"} if {"half_width", "relative"} & settings.keys() else set()
        fitting = {
            name: value for name, value in shared.items() if name in kind.parameters().keys() - own_target
        }
        rules.append(kind.build(**fitting | settings))
    return rules


def sigma_from_cv(given: Given) -> None:
    """`cv` may be one value, or a curve's lists of them."""
    if "cv" not in given:
        return
    if "sigma" in given:
        raise ValueError("`cv` and `sigma` are both given: keep one")
    cv = given.pop("cv")
    mean = given.setdefault("mean", ([1],) if isinstance(cv, tuple) else 1)
    if isinstance(cv, tuple):
        size = abs(checks.finite("mean", mean[0][0] if len(mean) == len(mean[0]) == 1 else mean))
        given["sigma"] = ([size * checks.positive("cv", each) for some in cv for each in some],)
    else:
        given["sigma"] = abs(checks.finite("mean", mean)) * checks.positive("cv", cv)


def data_from(given: Given, rule: Rule | None = None) -> Data:
    sigma_from_cv(given)
    binary = "p" in given or (rule is not None and rule.binary)
    spec, settings = given.pop("data", "bernoulli" if binary else "normal"), take(given, arguments_of(Data))
    file_options = take(given, ["column", *READING])
    head = spec.partition(":")[0]
    kind = _find(Data, head)
    if kind is None and not head.startswith("scipy."):
        if not Path(spec).exists():
            raise checks.bad(
                "data", spec, f"give a file, scipy.NAME, or one of {', '.join(Data.catalogue())}"
            )
        _refuse(settings, "a file is resampled as it is")
        from stopwise.reading.read import read_pilot

        return Resample(read_pilot(spec, **file_options))
    _refuse(file_options, "that is for a file given as `data`")
    name, inline = _split("data", spec)
    if kind is None:
        _refuse(settings, "a SciPy distribution takes its own arguments, as in scipy.gamma:a=2,scale=3")
        return _scipy(spec, name.rpartition(".")[2], inline)
    data: Data = kind.build(**settings | inline)
    return data


def _refuse(settings: Given, reason: str) -> None:
    for name, value in settings.items():
        raise checks.bad(name, value, f"{reason}; leave it out")


def _scipy(spec: str, name: str, settings: Given) -> Data:
    from scipy import stats

    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise checks.bad("data", spec, "SciPy has no such distribution; try scipy.gamma:a=2")
    try:
        return FromScipy(family(**{key: checks.finite(key, value) for key, value in settings.items()}))
    except TypeError:
        optional = "loc and scale" if isinstance(family, stats.rv_continuous) else "loc"
        raise checks.bad(
            "data", spec, f"give {family.shapes or 'no shape'}, and optionally {optional}"
        ) from None


@contextmanager
def workers_from(given: Given) -> Iterator[Given]:
    """The `rng`, `workers` and `executor` arguments."""
    arguments = take(given, ["rng", "workers"])
    if "scheduler" not in given:
        yield arguments
    else:
        from stopwise.simulation.cluster import dask_client

        with dask_client(given.pop("scheduler")) as client:
            yield arguments | {"executor": client}
