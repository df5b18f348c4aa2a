"""Every result says how rare an outcome could still be unseen."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import stopwise as sw

NOISE = np.random.default_rng(1).normal(10, 1, 20_000)


def ran(rule, **options):
    return sw.run(rule, lambda run: NOISE[run], **options)


def codes(result):
    return [finding.code for finding in result.findings]


RESULTS = {
    "short run": lambda: ran(sw.Auto(half_width=1)),
    "long run": lambda: ran(sw.Auto(half_width=0.1)),
    "spent budget": lambda: ran(sw.Auto(half_width=0.01), max_samples=200),
    "staged": lambda: ran(sw.TwoStage(half_width=1, pilot=10)),
    "probability": lambda: sw.run(sw.EventCount(relative=0.5), lambda run: NOISE[run] > 10),
    "scenarios": lambda: sw.run(
        sw.Auto(half_width=1), {1: lambda run: NOISE[run], 2: lambda run: NOISE[-run - 1]}
    ),
    "steady state": lambda: sw.run(sw.SteadyState(half_width=0.5), iter(NOISE)),
    "no target": lambda: sw.analyze(NOISE[:500]),
    "short analysis": lambda: sw.analyze({"a": NOISE[:20], "b": NOISE[20:40]}, half_width=1, baseline="a"),
    "percentile": lambda: sw.analyze(NOISE[:50], percentile=50),
    "one long run": lambda: sw.analyze(NOISE, steady_state=True),
    "by a rule": lambda: sw.analyze(NOISE[:500], rule=sw.Auto(half_width=1)),
}


@pytest.mark.parametrize("name", RESULTS)
def test_it_is_said_once_and_is_a_figure_too(name):
    result = RESULTS[name]()
    assert " ".join(str(result).split()).count("could still be unseen") == 1
    for metric, row in zip(result.metrics, result.to_dict()["metrics"], strict=True):
        runs = metric.effective_samples or metric.samples
        assert (1 - row["unseen_below"]) ** runs == pytest.approx(
            0.025, rel=0.03
        )  # effective values are rounded


def test_the_figure_is_the_reverse_of_rarest():
    result = ran(sw.Auto(half_width=1, rarest=0.01))
    assert "After 368 runs, an outcome with a chance below 1% could" in str(result)
    assert result.unseen_below <= 0.01


def test_with_few_runs_it_is_a_finding_that_does_not_change_the_released_warnings():
    for result in (ran(sw.Auto(half_width=1)), sw.analyze(NOISE[:99]), sw.analyze(NOISE[:40], half_width=1)):
        assert codes(result) == codes(result.metrics[0]) == ["few_runs"]
    assert ran(sw.Auto(half_width=1)).warnings == sw.analyze(NOISE[:99]).metrics[0].warnings == ()
    assert codes(sw.analyze(NOISE[:100])) == []


def test_the_remedy_shows_the_loss_that_turns_the_sign_of_a_comparison():
    """Insurance lowers the mean cost by 5, but raises the cost of every run without a loss."""

    def cost(rng, size, scenario):
        usual, premium = rng.normal(100, 10, size), rng.normal(5, 1, size)
        return usual + (premium if scenario == "insured" else 1000 * (rng.random(size) < 0.01))

    rule, model, studies = sw.Auto(half_width=4), dict.fromkeys(["uninsured", "insured"], cost), 40
    hasty = [sw.run(rule, model, rng=seed) for seed in range(studies)]
    misled = [result for result in hasty if result.mean > 0]
    assert len(misled) > studies / 2
    remedy = next(each.remedy for each in misled[0].findings if each.code == "few_runs")
    patient = [sw.run(rule.replace(**remedy), model, rng=seed) for seed in range(studies)]
    assert sum(abs(result.mean + 5) > 4 for result in patient) <= stats.binom.ppf(0.999, studies, 0.055)


def test_a_study_that_one_run_holds_up_says_why():
    values = NOISE + 1e6 * (np.arange(len(NOISE)) == 10)
    capped = sw.run(sw.Auto(half_width=1e5), lambda run: values[run], max_samples=100)
    assert (capped.verdict, np.isnan(capped.half_width)) == ("not enough", True)
    assert "no_interval_yet" in codes(capped)
    assert "never stop" not in " ".join(each.message for each in capped.findings)
    monitor = sw.Monitor(sw.Auto(half_width=1e5))
    with pytest.warns(sw.StopwiseWarning, match="may never stop") as caught:
        monitor.add(values)
    assert len(caught) == 1


def test_the_remedy_does_not_borrow_the_arguments_of_a_user_s_own_rule():
    @dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
    class Own(sw.Rule):
        max_samples: int = sw.argument("The size of its one sample.", 1000)
        growth: float = sw.argument("Something else than in Sequential.", 1.0)

        def procedure(self, count):
            return self.t_outcome((yield sw.Draw(np.arange(count), self.max_samples)))

    (finding,) = ran(Own(half_width=1, max_samples=20, growth=0.5)).findings
    assert finding.remedy == {"rule": sw.Auto(half_width=1, rarest=0.01)}
