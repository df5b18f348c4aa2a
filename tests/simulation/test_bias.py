"""The bias of the estimate at the stop."""

import json

import pytest

import stopwise as sw


@pytest.mark.parametrize(("discount", "known"), [(0, -0.120), (3, -0.071)])
def test_stopping_on_exponential_data_underestimates_the_mean(discount, known):
    """The known values are from a separate program, with a standard error of 0.001."""
    rule = sw.Sequential(half_width=0.3, discount=discount)
    result = sw.simulate(rule, sw.Exponential(), replications=30_000, rng=1)
    assert result.bias == pytest.approx(known, abs=4 * (result.bias_se**2 + 0.001**2) ** 0.5)
    together = sw.curve(rule, sw.Exponential(), half_width=[0.3, 0.6], simulate=30_000, rng=2)
    assert together.bias[0] == pytest.approx(result.bias, abs=6 * result.bias_se)


def test_a_fixed_size_has_no_bias_and_a_known_standard_error():
    result = sw.simulate(sw.FixedSize(samples=25), sw.Exponential(1e6), replications=10_000, rng=1)
    assert abs(result.bias) < 4 * result.bias_se
    assert result.bias_se == pytest.approx(1e6 / 5 / 100, rel=0.04)  # five standard errors of an s.d.


@pytest.mark.parametrize(
    "command",
    [
        "simulate --replications 100",
        "coverage --simulate 100",
        "curve --eta 0.8,0.9 --simulate 100",
        "curve --eta 0.8,0.9 --simulate 100 --data exponential",
        "compare --rule auto --rule sequential --points 1",
    ],
)
def test_it_is_printed_and_its_columns_come_last(command, cli):
    command += " --half-width 1 --seed 1"
    assert "bias" in cli(command)[1].lower()
    assert cli(f"{command} --format csv")[1].splitlines()[0].endswith(",bias,bias_se")
    assert '"bias_se"' in json.dumps(json.loads(cli(f"{command} --format json")[1]))
