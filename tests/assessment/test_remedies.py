"""Every remedy that a finding gives is applied, and must make that finding go away."""

import inspect
import os
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import stopwise as sw
from stopwise.assessment.shortfall import least_remedy
from stopwise.core.findings import spell

RNG = np.random.default_rng(1)
NOISE, SKEWED = RNG.normal(size=20_000), RNG.exponential(size=20_000)
CHAIN = 10 + signal.lfilter([1], [1, -0.9], NOISE)
COLD = 10 + NOISE[:2000] + 30 * 0.9 ** np.arange(2000)
RARE = 1.0 * (np.arange(20_000) % 97 == 50) * (NOISE > -1)
LATE = np.where(np.arange(20_000) < 150, 0, NOISE)
SAFE = sw.Sequential(half_width=0.2, discount=3)
FOR_NORMAL = sw.Threshold(below=1, half_width=0.2, discount=5, skew_discount=0)


def study(values, rule, **options):
    return sw.run, {"rule": rule, "model": lambda run: values[run], **options}


def scenarios(rule):
    return sw.run, {
        "rule": rule,
        "model": dict.fromkeys("abc", lambda rng, scenario: rng.normal(9, ord(scenario) - 96)),
        "rng": 1,
    }


def analysis(values, **options):
    return sw.analyze, {"source": values, **options}


def with_its_process(seed):
    random.seed(seed)
    return {"wait": random.gauss(), "process": os.getpid() / 1e9 + random.gauss()}


CASES = [
    ("skewed", study(SKEWED, SAFE)),
    ("skewed", study(SKEWED, SAFE.replace(half_width=0.5, min_samples=50, max_samples=50))),
    ("skewed", study(SKEWED, sw.TwoStage(half_width=0.2, pilot=20))),
    ("skewed", analysis(SKEWED[:100], rule=SAFE)),
    ("correlated", study(CHAIN, SAFE)),
    ("correlated", analysis(CHAIN, rule=SAFE)),
    ("correlated", analysis(CHAIN, half_width=0.2)),
    ("correlated", analysis(CHAIN, half_width=0.2, batch=2, method="normal")),
    ("correlated", analysis(CHAIN, half_width=0.3, percentile=50)),
    (
        "correlated",
        analysis(pd.DataFrame({"a": CHAIN[:9000], "b": CHAIN[-9000:]}), half_width=1, baseline="a"),
    ),
    (
        "near_zero",
        study(NOISE - NOISE[:300].mean(), SAFE.replace(relative=0.2, corrected=True), max_samples=150),
    ),
    ("near_zero", analysis(NOISE[:100] - NOISE[:100].mean(), relative=0.2)),
    ("constant", study(LATE, SAFE.replace(half_width=0.01), max_samples=600)),
    ("at_a_jump", study(np.sign(NOISE), sw.Percentile(percentile=50, half_width=0.5), max_samples=400)),
    ("uneven_times", analysis({"time": np.cumsum(SKEWED) - SKEWED, "size": SKEWED}, steady_state=True)),
    ("few_runs", study(NOISE, SAFE.replace(half_width=1))),
    ("few_events", analysis(RARE[:300], method="wald")),
    ("few_events", study(RARE, sw.Proportion(half_width=0.1, method="wald"))),
    ("warm_up", analysis(COLD, half_width=0.1)),
    ("warm_up", analysis(COLD, half_width=0.1, warm_up=5)),
    ("several_comparisons", scenarios(SAFE.replace(half_width=1))),
    (
        "not_reproduced",
        (sw.run, {"rule": SAFE.replace(half_width=1), "model": with_its_process, "rng": 1, "workers": 2}),
    ),
    ("undercoverage", study(NOISE, sw.Sequential(half_width=0.2))),
    ("undercoverage", study(NOISE, FOR_NORMAL.replace(discount=0))),
    ("skewed", study(SKEWED, FOR_NORMAL)),
    ("few_runs", study(NOISE, FOR_NORMAL)),
    ("large_share", scenarios(sw.Threshold(below=3, relative=0.1))),
    ("undercoverage", study(1.0 * (NOISE > 0), sw.Proportion(half_width=0.1))),
    ("undercoverage", study(10 + NOISE, sw.LookAhead(relative=0.15))),
    ("undercoverage", study(10 + NOISE, sw.ChowRobbins(relative=0.15))),
]


def findings_of(function, arguments):
    result = function(**arguments)
    if isinstance(result, sw.RunResult):
        return result.findings
    return [finding for each in (*result.differences, *result.metrics) for finding in each.findings]


def mended(function, arguments, remedy):
    """An argument goes to the rule if the rule has it, and otherwise to the call."""
    rule = arguments.get("rule")
    for_rule = {name: value for name, value in remedy.items() if rule and name in rule.parameters()}
    for_call = {name: value for name, value in remedy.items() if name not in for_rule}
    assert for_call.keys() <= inspect.signature(function).parameters.keys()
    return arguments | ({"rule": rule.replace(**for_rule)} if for_rule else {}) | for_call


@pytest.mark.parametrize(("code", "case"), CASES, ids=[code for code, _ in CASES])
def test_the_remedy_mends_the_finding(code, case):
    function, arguments = case
    finding = next(each for each in findings_of(function, arguments) if each.code == code)
    assert any(f"`{name}`" in finding.message for name in finding.remedy) or "holds for" in finding.message
    after = findings_of(function, mended(function, arguments, finding.remedy))
    assert code not in [each.code for each in after]
    assert "severe" not in [each.severity for each in after]


def test_every_code_that_has_a_remedy_is_tried():
    """The manual's table of findings names the arguments of each remedy."""
    page = (Path(__file__).parents[2] / "docs" / "findings.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| [a-z ]+ \|.*\| (.*) \|$", page, re.MULTILINE)
    assert {code for code, remedy in rows if remedy.startswith("`")} == {code for code, _ in CASES}
    source = "".join(path.read_text(encoding="utf-8") for path in Path(sw.__file__).parent.rglob("*.py"))
    assert set(re.findall(r'Finding\(\s*"(\w+)"', source)) <= {code for code, _ in rows}


@pytest.mark.parametrize("kind", [sw.LookAhead, sw.ChowRobbins])
def test_a_relative_rule_that_cannot_be_calibrated_keeps_its_promise_as_advised(kind):
    rule = kind(relative=0.2)
    (finding,) = (each for each in sw.Monitor(rule).result().findings if each.code == "undercoverage")
    assert finding.message.endswith(f"{spell(least_remedy(rule))}.")
    result = sw.simulate(rule.replace(**least_remedy(rule)), sw.Normal(100, 50), replications=50_000, rng=1)
    assert result.coverage > 0.95 - 3 * result.coverage_se


def test_the_advice_before_the_first_run_works_on_the_command_line(cli):
    command = "run --rule look-ahead --relative 20% --max-samples 9 {} -- echo {{seed}}"
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        advice = re.search("To keep the promise, give (.*) in place of", cli(command.format(""))[2])[1]
        code, _, errors = cli(command.format(advice.replace(" and ", " ")))
    assert code in (0, 3)
    assert "fall short" not in errors


def test_the_median_has_no_warning_of_heavy_tails():
    values = np.random.default_rng(1).pareto(1.2, 500)
    assert "heavy_tails" in [each.code for each in sw.analyze(values).metrics[0].findings]
    assert sw.analyze(values, percentile=50).metrics[0].findings == ()
