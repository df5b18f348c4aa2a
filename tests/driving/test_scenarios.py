import json
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import stopwise as sw

pytestmark = pytest.mark.filterwarnings("ignore:Skipping runs that fail")
RULE = sw.Sequential(half_width=0.1, discount=3)


def model(rng, scenario):
    common, own = rng.normal(10, 3), rng.normal(size=5)[scenario]
    return {"wait": common + 0.3 * own - scenario, "scenario": scenario}


def scenarios(*names):
    return dict.fromkeys(names, model)


def test_the_rule_is_applied_to_the_paired_difference():
    result = sw.run(RULE, scenarios(2, 3), rng=1)
    alone = sw.run(
        RULE, lambda seed: np.diff([model(np.random.default_rng(seed), s)["wait"] for s in (2, 3)]), rng=1
    )
    assert (result.samples, result.mean, result.lower) == (alone.samples, alone.mean, alone.lower)
    assert result.worst_case == alone.worst_case
    assert result["wait", 3].mean - result["wait", 2].mean == pytest.approx(result.mean)
    (difference,) = result.to_dict()["differences"]
    assert [difference[key] for key in ("name", "group", "baseline", "paired")] == ["wait", "3", "2", True]


def test_every_difference_meets_the_target_with_any_workers():
    result = sw.run(RULE, scenarios(2, 3, 4), rng=1, bonferroni=True)
    assert [(each.group, each.half_width <= 0.1) for each in result.differences] == [("3", True), ("4", True)]
    assert result.rule.confidence == pytest.approx(0.975)
    assert sw.run(RULE, scenarios(2, 3, 4), rng=1, bonferroni=True, workers=3) == result


def test_a_relative_target_is_a_fraction_of_the_baselines_mean():
    same = {"A": lambda rng: rng.normal(10, 1, 2)[0], "B": lambda rng: rng.normal(10, 1, 2)[1]}
    result = sw.run(sw.Sequential(relative=0.03, min_samples=10), same, rng=1)
    (difference,), first = result.differences, result["value", "A"].values
    widths = [
        sw.analyze(difference.values[:n]).metrics[0].half_width for n in (result.samples - 1, result.samples)
    ]
    assert widths[0] > 0.03 * first[:-1].mean()
    assert widths[1] <= 0.03 * first.mean() == pytest.approx(difference.target_upper - difference.mean)
    assert (result.worst_case, "not exact" in result.warnings[0]) == (None, True)


def test_it_resumes_from_one_record_and_takes_a_further_scenario(tmp_path):
    path, made = tmp_path / "runs.csv", []
    whole, written = sw.run(RULE, scenarios(2, 3), rng=1, record=path), path.read_bytes()
    path.write_bytes(written[: len(written) // 2])
    assert (sw.run(RULE, scenarios(2, 3), record=path, workers=2), path.read_bytes()) == (whole, written)
    assert pd.read_csv(path).groupby("run")["seed"].nunique().max() == 1

    def noting(rng, scenario, run):
        made.append((run, scenario))
        return model(rng, scenario)

    assert sw.run(RULE, {2: noting, 4: noting}, record=path) == sw.run(RULE, scenarios(2, 4), rng=1)
    assert {scenario for run, scenario in made if run < whole.samples} == {4}
    assert sw.run(RULE, dict.fromkeys([2, 3], lambda: 1 / 0), record=path) == whole
    with pytest.raises(ValueError, match="another command"):
        sw.run(RULE, lambda rng: rng.normal(), record=path)


def test_analyze_reads_the_record_and_pairs_its_runs(tmp_path):
    result = sw.run(RULE, scenarios(2, 3), rng=1, record=tmp_path / "runs.csv")
    (difference,) = sw.analyze(tmp_path / "runs.csv", baseline="2").differences
    assert (difference.paired, difference.mean) == (True, pytest.approx(result.mean))


def test_a_run_that_fails_in_one_scenario_is_skipped_in_all():
    models = {"A": lambda run: run, "B": lambda run: run * run if run != 2 else math.nan}
    with pytest.raises(sw.ModelError, match="run 2 .* of scenario 'B'"):
        sw.run(RULE, models)
    result = sw.run(sw.FixedSize(samples=4), models, skip_failed=True)
    assert (result.skipped, result["value", "A"].values.tolist()) == (1, [0, 1, 3, 4])


def test_scenarios_that_do_not_differ_are_no_success():
    models = scenarios(2, 3) | {"copy": lambda rng: model(rng, 2)}
    assert sw.run(RULE, models, rng=1).status == "constant"


def test_on_the_command_line(cli):
    line = "run --rule fixed:samples=3 --format json --scenario 2"
    code, out, _ = cli(f"{line} --scenario 5 -- expr 1 + {{run}} * {{scenario}}")
    assert (code, json.loads(out)["differences"][0]["mean"]) == (0, 3)
    assert "put {scenario}" in cli(f"{line} --scenario 5 -- echo {{run}}")[2]
    assert "two or more" in cli(f"{line} -- echo {{scenario}}")[2]


def test_a_rule_for_a_probability_is_refused():
    with pytest.raises(ValueError, match="use Sequential"):
        sw.run(sw.Proportion(half_width=0.1), scenarios(2, 3))


@dataclass(frozen=True, kw_only=True, repr=False)
class UntilSignIsClear(sw.Sequential):
    """Stops at the target, or as soon as the interval leaves out zero."""

    def met(self, n, mean, squares):
        return super().met(n, mean, squares) | (np.abs(mean) > self.interval(n, mean, squares)[1])


@dataclass(frozen=True, kw_only=True, repr=False)
class RelativeStages(sw.Rule):
    """Sizes a fresh sample from a pilot of 20."""

    has_relative_form = True

    def procedure(self, count):
        pilot = yield sw.Draw(np.arange(count), 20)
        size = np.ceil(2 + 4 * pilot.variance / self.aim.at(pilot.mean) ** 2).astype(int)
        return self.t_outcome((yield sw.Draw(np.arange(count), size)))


GAPS = np.resize([1.0, -1.0, -0.5, 0.5, 0.7, -0.7], 2000) + np.random.default_rng(1).normal(0, 0.01, 2000)


@pytest.mark.parametrize("target", [{"half_width": 0.2}, {"relative": 0.002}])
def test_a_users_rule_is_given_the_mean_of_the_differences(target):
    """The baseline's mean of 100 would make the sign seem clear at once."""
    models = {"a": lambda: 100.0, "b": lambda run: 100 + GAPS[run]}
    own, plain = (sw.run(kind(discount=3, **target), models) for kind in (UntilSignIsClear, sw.Sequential))
    assert own.samples == plain.samples > 50


def test_a_users_staged_rule_aims_at_a_share_of_the_baseline():
    result = sw.run(RelativeStages(relative=0.002), {"a": lambda: 100.0, "b": lambda run: 100 + GAPS[run]})
    assert result.samples == 20 + np.ceil(2 + 4 * GAPS[:20].var(ddof=1) / 0.2**2)


def test_differences_that_vary_by_rounding_alone_are_constant():
    """Taken for a tiny variance, they would stop the study before it had seen the rare loss."""
    base, rule = np.random.default_rng(1).exponential(10, 500), sw.Sequential(half_width=0.5, discount=3)
    other = base + 0.1 + 20 * (np.arange(500) % 50 == 40)
    models = {"a": lambda run: base[run], "b": lambda run: other[run]}
    assert np.ptp((other - base)[:4]) > 0
    assert sw.run(rule, models).samples > 41
    assert sw.run(rule, models, max_samples=30).status == "constant"
    frame = {"scenario": ["a"] * 30 + ["b"] * 30, "run": [*range(30)] * 2, "y": [*base[:30], *other[:30]]}
    assert sw.analyze(frame, rule=rule, baseline="a").differences[0].doubt == "constant"
