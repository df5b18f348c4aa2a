"""Findings about dependent values, with the options of `analyze` that allow for them."""

import math
from typing import Any

from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment.advice import Advice
from stopwise.assessment.assumptions import SEED_APART, independence_findings
from stopwise.core.findings import Finding
from stopwise.core.independence import Dependence


def dependence_findings(sample: Sample, spec: IntervalSpec) -> list[Finding]:
    if sample.diagnostics is None:
        return []
    return independence_findings(sample.diagnostics, _advice(sample.diagnostics.dependence, spec))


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
