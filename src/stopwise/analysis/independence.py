"""Findings about dependent values, with the options of `analyze` that allow for them."""

import math
from typing import Any

import numpy as np

from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment.advice import Advice
from stopwise.assessment.assumptions import SEED_APART, independence_findings
from stopwise.core.arrays import Array
from stopwise.core.diagnostics import standardise
from stopwise.core.findings import Finding
from stopwise.core.independence import FEWEST, Dependence

# Judgements. Runs come in pairs if the correlation between pairs is below this share of that within them, and
# if the two are this many standard errors apart.
MOST_BETWEEN_PAIRS, PAIRS_Z = 0.5, 2


def dependence_findings(sample: Sample, spec: IntervalSpec) -> list[Finding]:
    if sample.diagnostics is None:
        return []
    dependence = sample.diagnostics.dependence
    advice = _advice_on_pairs(sample, dependence, spec) if dependence.suspected else None
    return independence_findings(sample.diagnostics, advice or _advice(dependence, spec))


def _advice_on_pairs(sample: Sample, dependence: Dependence, spec: IntervalSpec) -> Advice | None:
    """Advice to average adjacent runs in twos, if that removes the correlation, as for antithetic pairs."""
    whole_pairs = len(sample) // 2
    if spec.percentile is not None or sample.batch > 1 or whole_pairs < FEWEST:
        return None
    runs = sample.runs[: 2 * whole_pairs]
    of_means = Sample(sample.name, runs, batch=2).diagnostics
    if of_means and of_means.dependence.suspected:
        return None
    # A positive correlation that was only hidden would leave the interval too narrow, so it needs more proof.
    if dependence.autocorrelation > 0 and not _is_within_pairs(runs):
        return None
    pairs = "Adjacent runs may come in pairs, as antithetic runs do."
    if len(sample) % 2:  # Batches are counted from the end, so they would split every pair.
        return Advice(f"{pairs} Add the last run's partner or drop that run, and give `batch`=2.", {})
    return Advice(f"{pairs} The means of the pairs show no correlation, so give `batch`=2.", {"batch": 2})


def _is_within_pairs(runs: Array) -> bool:
    """Whether the correlation is much stronger within pairs than from one pair to the next.

    In one long run the two are alike. Averaging its values in twos only makes the correlation harder to see.
    """
    deviations = standardise(runs)[0]
    products = deviations[:-1] * deviations[1:] / np.mean(deviations**2)
    within, between = float(products[::2].mean()), float(products[1::2].mean())
    standard_error = 2 / math.sqrt(len(runs))  # of their difference, if the runs were independent
    return (
        abs(between) < MOST_BETWEEN_PAIRS * abs(within) and abs(within - between) > PAIRS_Z * standard_error
    )


def _advice(dependence: Dependence, spec: IntervalSpec) -> Advice:
    if spec.whole_runs:
        return SEED_APART
    defaults: dict[str, Any] = {"batch": 1, "method": None}  # `steady_state` takes neither of these
    replaced = {name: default for name, default in defaults.items() if getattr(spec, name) != default}
    sentence = "If they are one long run, give `steady_state`=True"
    if replaced:
        sentence += " in place of " + " and ".join(f"`{name}`" for name in replaced)
    # Means of twenty correlation times are all but independent, and thirty of them are enough to check that.
    strength = abs(dependence.autocorrelation)
    size = max(2, math.ceil(20 / max(1 - strength, 0.002)))
    if spec.percentile is None and strength > 0.1 and dependence.samples >= 30 * size:
        sentence += f", or batch means with `batch`={size * spec.batch}"
    return Advice(f"{sentence}.", {"steady_state": True} | replaced)
