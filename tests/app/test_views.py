"""Each view's answer, without a browser."""

import base64
import csv
import dataclasses
import inspect
import io
import json
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stopwise as sw
from stopwise.app import controls, uploads
from stopwise.app.page import VIEWS
from stopwise.app.work import Job, routing_warnings
from stopwise.reading.sheet import ReadOptions

WAITS = np.random.default_rng(1).normal(10, 1, 40)
RUNS = "run,wait\n" + "".join(f"{i},{wait}\n" for i, wait in enumerate(WAITS))
SKEWED = "\n".join(map(str, np.random.default_rng(1).exponential(size=120)))
STACKED = "scenario,wait,cost\n" + "".join(
    f"{name},{wait + shift},{(wait + shift) ** 2}\n"
    for name, shift in (("old", 0), ("new", 3))
    for wait in WAITS
)
PAIRED = "scenario,seed,wait\n" + "".join(
    f"old,{seed},{wait}\nnew,{seed},{1.1 * wait}\n" for seed, wait in enumerate(WAITS)
)


def job(view, content=None, **texts):
    encoded = content and base64.b64encode(content.encode()).decode()
    return Job(
        VIEWS[view], texts, content and [{"name": "runs.csv", "size": len(content), "content": encoded}]
    )


def piece(work, slot):
    """Works only as far as that piece."""
    while (found := work.step()) and found.slot != slot:
        pass
    assert found, work.refusal
    return found


def shown_in(view, work, slot):
    return VIEWS[view].piece_html(piece(work, slot))


def refusal(work):
    while work.step():
        pass
    return work.refusal


def figures(work):
    return json.loads(list(piece(work, "table").downloads.values())[1]())


def test_coverage_is_the_librarys():
    work = job("coverage", target="relative", relative="20%", sigma="0.2", every="3", discount="1.5")
    rule = sw.Sequential(confidence=0.9, relative=0.2, every=3, discount=1.5)
    exact = sw.coverage(rule, sw.Normal(mean=1, sigma=0.2))
    assert f"True coverage {exact.coverage:.2%}" in shown_in("coverage", work, "headline")
    assert figures(work)["coverage"] == pytest.approx(exact.coverage, abs=1e-8)
    function = piece(work, "coverage-function").downloads["coverage-function.csv"]().decode()
    rows = {row["confidence"]: float(row["coverage"]) for row in csv.DictReader(io.StringIO(function))}
    assert rows["0.9"] == pytest.approx(exact.coverage, abs=1e-8)


def test_a_slight_shortfall_is_not_rounded_away():
    shown = shown_in("coverage", job("coverage", half_width="0.005", min_samples="10"), "headline")
    assert "finding bad" in shown
    assert "True coverage 90.00%" not in shown


@pytest.mark.parametrize(
    ("view", "texts", "control"),
    [
        ("coverage", {"confidence": "ninety"}, "confidence"),
        ("coverage", {"half_width": "5%"}, "half_width"),
        ("coverage", {"half_width": ""}, "half_width"),
        ("coverage", {"target": "neither"}, "target"),
        ("coverage", {"every": ["1"]}, "every"),
        ("coverage", {"simulate": "true", "replications": "1"}, "replications"),
        ("design", {"budget": "-3"}, "budget"),
        ("design", {"sigma": "1:x"}, "sigma"),
        ("design", {"output": "skewed", "skewness": ""}, "skewness"),
        ("analyze", {"column": "delay"}, "column"),
        ("analyze", {"where": "wait"}, "where"),
        ("analyze", {"rule": "sequential", "relative": ""}, "half_width"),
        ("analyze", {"rule": "sequential", "discount": "-1"}, "discount"),
    ],
)
def test_a_refusal_names_its_control(view, texts, control):
    assert VIEWS[view].named_in(refusal(job(view, RUNS, **texts)))[0] == f"{view}-{control}"


def test_every_option_of_analyze_has_a_control():
    options = {
        *inspect.signature(sw.analyze).parameters,
        *(each.name for each in dataclasses.fields(ReadOptions)),
    }
    assert {name for name in options if not VIEWS["analyze"].named_in(f"`{name}`")} == {"more", "reading"}


@pytest.mark.parametrize(
    ("content", "texts", "finding"),
    [
        (RUNS, {}, "Enough only if the output is normal: about 7 more runs needed"),
        (RUNS, {"relative": "10%"}, "Enough"),
        (RUNS, {"relative": "10%", "rarest": "1%"}, "Not enough: about 328 more runs needed"),
        (RUNS, {"relative": "10%", "rule": "auto", "rarest": "1%"}, "Not enough: about 328 more runs needed"),
        (RUNS, {"relative": ""}, "No target to judge by"),
        (STACKED, {"relative": "wait=10%"}, "Not all can be judged"),
        ("wait\n" + "3\n" * 20, {}, "Cannot tell"),
        (RUNS + "40,\n41,10\n", {"relative": "10%"}, "Enough"),  # a blank cell gets only a note
        (SKEWED, {"relative": "50%", "rule": "sequential"}, "Enough, with warnings"),
        (PAIRED, {"rule": "sequential", "baseline": "old"}, "Enough"),
    ],
    ids=range(10),
)
def test_enough_is_said_only_when_nothing_speaks_against_it(content, texts, finding):
    assert f"<h2>{finding}</h2>" in shown_in("analyze", job("analyze", content, **texts), "headline")


@pytest.mark.parametrize(("typed", "bonferroni"), [("", None), ("true", True), ("false", False)])
def test_an_analysis_by_a_rule_is_the_librarys(typed, bonferroni):
    work = job("analyze", STACKED, rule="sequential", relative="5%\ncost=2%", discount="4", bonferroni=typed)
    rule = sw.Sequential(relative=0.05, discount=4)
    rules = {None: rule, "cost": rule.replace(relative=0.02)}
    analysis = sw.analyze(io.StringIO(STACKED), rule=rules, bonferroni=bonferroni)
    assert figures(work)["metrics"] == analysis.to_dict()["metrics"]


@pytest.mark.parametrize(
    ("content", "texts"),
    [
        (SKEWED, {"rule": "sequential", "discount": "0", "relative": "20%"}),
        (RUNS, {"rule": "steady-state"}),
        ("0\n0\n1\n1\n0\n1\n0\n", {"rule": "proportion", "target": "absolute", "half_width": "0.1"}),
    ],
    ids=["sequential", "steady-state", "proportion"],
)
def test_a_rules_remedies_link_to_controls_that_apply(content, texts):
    linked = re.findall(
        r'href="#analyze-(\w+)"', shown_in("analyze", job("analyze", content, **texts), "table")
    )
    assert linked
    assert set(linked) <= {control.name for control in controls.applicable(VIEWS["analyze"].controls, texts)}


def test_the_refusals_of_a_pilot_can_be_followed(monkeypatch):
    def pilot(**texts):
        return job("design", STACKED, output="pilot", **texts)

    def design(data, **rest):
        raise ValueError(repr(data.values.tolist()))

    assert "`column` as one of wait, cost" in refusal(pilot())
    assert "`where`=scenario=old" in refusal(pilot(column="wait"))
    monkeypatch.setattr(sw, "design", design)
    assert json.loads(refusal(pilot(column="wait", where="scenario=old"))) == pytest.approx(WAITS)


def test_a_correlated_pilot_is_doubted_in_the_headline(monkeypatch):
    design = sw.design(half_width=0.3, skewness=0)
    monkeypatch.setattr(sw, "design", lambda **given: design)
    walk = np.cumsum(np.random.default_rng(1).normal(size=200))
    shown = shown_in("design", job("design", "\n".join(map(str, walk)), output="pilot"), "headline")
    assert "so the guarantee may not hold" in shown


def test_a_design_has_its_recipe_and_command_once():
    work, design = job("design", half_width="0.3", output="normal"), sw.design(half_width=0.3)
    shown = shown_in("design", work, "headline") + shown_in("design", work, "table")
    assert [shown.count(each) for each in (design.command, "Report the mean", "Guarantee")] == [1, 1, 1]
    assert all(f">{each.label}</td>" in shown for each in design.candidates)


def test_a_design_for_an_unknown_shape_leads_with_auto():
    shown = shown_in("design", job("design", half_width="0.3"), "headline")
    assert "Recommended: Auto" in shown
    assert "stopwise run --rule auto --confidence 0.95 --half-width 0.3" in shown
    assert "12 g^2" in shown


def test_a_note_that_quotes_the_guarantee_is_kept(monkeypatch):
    design = sw.design(half_width=0.3)
    design = dataclasses.replace(design, notes=(f"Remember: {design.assumption}",))
    monkeypatch.setattr(sw, "design", lambda **arguments: design)
    assert "Remember: " in shown_in("design", job("design"), "table")


@pytest.mark.parametrize(("slot", "control"), [("headline", "skewness"), ("table", "sigma")])
def test_an_argument_in_an_answer_links_to_its_control(slot, control):
    shown = shown_in("design", job("design", half_width="0.3"), slot)
    assert f'<a href="#design-{control}"' in shown
    assert "`" not in shown


def test_a_refusal_is_escaped_and_linked():
    shown = VIEWS["analyze"].message_html("<b>: give `pool`=True or `workers`=2")
    link = '<a href="#analyze-pool" class="argument">Pool all rows</a>'
    assert shown == f"&lt;b&gt;: give {link} = yes or <code>workers=</code>2"


def test_names_from_a_file_stay_text():
    work = job("analyze", RUNS.replace("wait", "=<b>`pool`</b>"))
    table = piece(work, "table")
    shown = VIEWS["analyze"].piece_html(table)
    assert "&lt;b&gt;" in shown
    assert "<b>" not in shown
    assert "analyze-pool" not in shown
    assert table.downloads["analysis.csv"]().splitlines()[1].startswith(b"'=")


def test_an_upload_is_content_and_never_a_path(tmp_path):
    (path := tmp_path / "runs.csv").write_text(RUNS)
    for sent in (str(path), [str(path)], [{"name": str(path), "size": 1, "datapath": str(path)}]):
        assert "could not read them" in refusal(Job(VIEWS["analyze"], {}, sent))


def test_the_limit_holds_whatever_size_is_claimed(monkeypatch):
    monkeypatch.setattr(uploads, "MAX_BYTES", 5)
    with pytest.raises(ValueError, match="past the page's limit"):
        uploads.opened([{"name": "a", "size": 1, "content": "AAAAAAAA"}])


def test_work_that_is_no_longer_wanted_ends():
    work = job("coverage", simulate="true", replications="100000000")
    piece(work, "headline")
    work.wanted = False
    assert (work.step(), work.refusal) == (None, "")


def test_a_warning_goes_to_the_job_that_caused_it():
    jobs = job("analyze", RUNS, percentile="0.95"), job("analyze", RUNS, percentile="50%")
    with routing_warnings(), ThreadPoolExecutor(2) as threads:
        list(threads.map(Job.step, jobs))
    assert [len(each.warnings) for each in jobs] == [1, 0]
