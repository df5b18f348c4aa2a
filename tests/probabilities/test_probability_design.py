import math
import re

import numpy as np
import pytest

import stopwise as sw
from stopwise.exact.binary import lattice
from stopwise.planning import scan_lattice


def runs(rule, p):
    return sw.coverage(rule, sw.Bernoulli(p)).expected_samples


@pytest.mark.parametrize(
    ("half_width", "confidence", "freys"),
    [
        (0.1, 0.95, (55.8, 110.1)),
        (0.05, 0.9, (125.7, 294.3)),
        (0.05, 0.95, (176.9, 408)),
        (0.05, 0.99, (293, 696.2)),
    ],
)
def test_as_cheap_as_freys_rules(half_width, confidence, freys):
    rule = sw.design(proportion=True, half_width=half_width, confidence=confidence).rule
    assert sw.worst_case(rule).coverage >= confidence == rule.promised
    assert runs(rule, 0.1) <= 1.01 * freys[0]
    assert runs(rule, 0.5) <= 1.01 * freys[1]


@pytest.mark.parametrize("interval", ["target", "sample"])
@pytest.mark.parametrize(("half_width", "confidence"), [(0.07, 0.8), (0.3, 0.5), (0.25, 0.9999), (0.9, 0.95)])
def test_any_problem_gets_a_rule_that_keeps_its_promise(half_width, confidence, interval):
    rule = sw.design(proportion=True, half_width=half_width, confidence=confidence, interval=interval).rule
    curve = sw.curve(rule, sw.Bernoulli(0.5), p=np.linspace(0.001, 0.999, 97))
    assert (curve.coverage if interval == "target" else curve.sample_interval_coverage).min() >= confidence


def test_a_range_of_p_is_cheaper_to_guarantee():
    narrow, wide = (sw.design(half_width=0.04, p=p, proportion=True).rule for p in ((0.001, 0.02), None))
    assert sw.worst_case(narrow, p=(0.001, 0.02)).coverage >= 0.95
    assert runs(narrow, 0.01) < 0.7 * runs(wide, 0.01)


def test_the_recipe_by_hand_stops_where_the_rule_does():
    design = sw.design(proportion=True, half_width=0.1)
    pattern = r"q = \(s \+ (\S+)\) / \(n \+ (\S+)\) and h = (\S+) sqrt.* at most (\S+)\. "
    ones, both, z, target = map(float, re.search(pattern, design.by_hand).groups())
    for n in range(2, 130):
        s = np.arange(n + 1)
        q = (s + ones) / (n + both)
        assert ((z * np.sqrt(q * (1 - q) / n) <= target) == design.rule.met(n, s / n, s)).all()


@pytest.mark.parametrize("p", [None, 1e-12, (1e-9, 1e-6)])
def test_a_relative_target_counts_events(p):
    design = sw.design(proportion=True, relative=0.1, p=p)
    assert design.rule.events == 384
    assert [candidate.keeps_promise for candidate in design.candidates] == [False, True]
    assert design.candidates[-1].expected_samples == pytest.approx(384 / design.data.p)
    assert "until 384 of them" in design.by_hand


def test_common_events_need_fewer_and_a_budget_gets_a_target_that_fits():
    common = sw.design(relative=0.1, p=(0.5, 0.9)).rule
    assert common.events < 0.55 * 384
    assert sw.worst_case(common, p=(0.5, 0.9)).coverage >= 0.95
    assert sw.worst_case(common.replace(events=common.events - 1), p=(0.5, 0.9)).coverage < 0.95
    advice = sw.design(relative=0.1, p=1e-4, budget=10**6).notes[-1]
    wider = float(re.search(r"`relative`=([\d.]+\d)", advice).group(1))
    assert sw.design(relative=wider, p=1e-4, budget=10**6).candidates[-1].within_budget
    assert math.isclose(wider, 0.21, abs_tol=0.02)


def test_a_tight_target_takes_few_passes_and_wastes_few_runs(monkeypatch):
    monkeypatch.setattr(scan_lattice, "QUICK_WORK", 0)
    sw.clear_cache()
    best = sw.design(proportion=True, half_width=0.01).candidates[-1]
    assert lattice.stops.cache_info().misses <= 12
    assert best.worst_coverage >= 0.95
    assert best.overhead < 0.02
