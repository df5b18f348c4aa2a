import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import stopwise as sw
from stopwise.core.diagnostics import anderson_darling

VALUES = np.random.default_rng(1).normal(10, 2, 60)


def one(values, **options):
    return sw.analyze(values, **options).metrics[0]


def test_intervals_match_scipy():
    assert (one(VALUES).lower, one(VALUES).upper) == pytest.approx(
        stats.ttest_1samp(VALUES, 0).confidence_interval()
    )
    assert one(VALUES, method="normal").half_width == pytest.approx(stats.norm.ppf(0.975) * stats.sem(VALUES))
    assert one(VALUES, method="chebyshev").half_width == pytest.approx(20**0.5 * stats.sem(VALUES))
    hits = VALUES > 12
    wilson = stats.binomtest(hits.sum(), 60).proportion_ci(method="wilson")
    assert (one(hits, method="wilson").lower, one(hits, method="wilson").upper) == pytest.approx(wilson)
    assert one(hits, method="wald").half_width == pytest.approx(stats.norm.ppf(0.975) * hits.std() / 60**0.5)
    assert one(VALUES, method="bootstrap", rng=1).half_width == pytest.approx(one(VALUES).half_width, rel=0.1)


def test_more_samples_is_the_least_that_would_do():
    found = one(-VALUES, relative=0.02)
    n, target = 60 + found.more_samples, 0.02 * VALUES.mean()
    assert not found.target_met
    assert (
        stats.t.ppf(0.975, n - 1) * found.sd / n**0.5
        <= target
        < stats.t.ppf(0.975, n - 2) * found.sd / (n - 1) ** 0.5
    )
    assert found.percentage_error == pytest.approx(100 * found.half_width / VALUES.mean())
    assert (one(VALUES, half_width=1).target_met, one(VALUES, half_width=1).more_samples) == (True, 0)


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-200), (0, 1e200)])
def test_variance_survives_any_size(shift, scale):
    assert one(shift + scale * VALUES).sd == pytest.approx(scale * VALUES.std(ddof=1), rel=1e-7, abs=0)


def test_warnings_in_plain_words():
    rng = np.random.default_rng(2)
    assert one(VALUES).warnings == ()
    assert "not normal" in one(rng.exponential(size=60)).warnings[0]
    assert "tails are heavy" in " ".join(one(rng.pareto(2.2, 2000)).warnings)
    assert "absolute" in one(VALUES - VALUES.mean(), relative=0.1).warnings[0]
    flat = one(np.zeros(9), half_width=1)
    assert (flat.constant, flat.target_met) == (True, None)


def test_batch_means_cure_serial_correlation():
    values = signal.lfilter([1], [1, -0.8], np.random.default_rng(3).normal(size=20_000))
    assert "`batch`=" in one(values).warnings[0]
    batched = one(values, batch=200)
    assert (batched.samples, batched.warnings) == (100, ())
    assert batched.half_width == pytest.approx(1.98 * 5 / 20_000**0.5, rel=4 / 200**0.5)  # long-run σ is 5


def test_anderson_darling_p_values_are_uniform_on_normal_data():
    samples = np.random.default_rng(4).normal(size=(2000, 25))
    assert stats.kstest([anderson_darling(each) for each in samples], "uniform").pvalue > 1e-3


def test_sources_in_memory():
    frame = pd.DataFrame(
        {"run": range(60), "wait": VALUES, "cost": pd.array([None, *range(100, 159)], "Int64")}
    )
    for source in (frame, frame.set_index("run"), frame.to_dict("list"), frame.to_dict("records")):
        found = sw.analyze(source)
        assert [(each.name, each.samples, each.blanks) for each in found.metrics] == [
            ("wait", 60, 0),
            ("cost", 59, 1),
        ]
    assert sw.analyze(frame["wait"])["wait"].mean == pytest.approx(VALUES.mean())
    assert one([1, 2, 3, 4, 5]).mean == 3
    assert len(sw.analyze(VALUES.reshape(-1, 3)).metrics) == 3
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([], {}, "no values"),
        ([1.0], {}, "two runs"),
        ([1, 2, np.inf], {}, "row 3.*not a finite number"),
        ([1, 2, 3, "x"], {}, "row 4.*not a finite number"),
        (VALUES, {"method": "wilson"}, "not all 0 and 1"),
        (VALUES, {"batch": 31}, "two batches"),
        (VALUES, {"column": "wait"}, "choose from value"),
        (7, {}, "give a file"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(ValueError, match=message):
        sw.analyze(source, **options)


def test_a_metric_gives_its_values():
    found = one(VALUES, warm_up=10, batch=5)
    assert found.values == pytest.approx(VALUES[10:].reshape(-1, 5).mean(axis=1))


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({"halfwidth": 1}, "did you mean `half_width`"),
        ({"delimeter": ";"}, "did you mean `delimiter`"),
        ({"discount": 3}, "it takes .*`rule`"),
    ],
)
def test_a_misspelt_argument_is_named_with_the_one_that_was_meant(arguments, remedy):
    with pytest.raises(
        ValueError, match=f"`{next(iter(arguments))}`=.*analyze has no such argument; {remedy}"
    ):
        sw.analyze([1.0, 2.0, 4.0], **arguments)
