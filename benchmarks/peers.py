"""Other packages on the same work. Needs the `benchmark` extra."""

from collections.abc import Iterator

import numpy as np
import qmcpy
from sim_tools.output_analysis import ReplicationsAlgorithm
from timing import Figure, cold, seconds

import stopwise as sw


class _Model:
    def __init__(self) -> None:
        self.rng = np.random.default_rng(1)

    def single_run(self, replication_number: int) -> dict[str, float]:
        return {"value": self.rng.normal(10, 2)}


def _coverage_study() -> Iterator[Figure]:
    """Times for a standard error of 0.001 in coverage; that of sim-tools is scaled from 40 replications."""
    rule, data = sw.Sequential(relative=0.05, min_samples=3), sw.Normal(10, 2)
    covered = sw.coverage(rule, data).coverage
    replications, model = round(covered * (1 - covered) / 0.001**2), _Model()

    def theirs() -> None:
        for _ in range(40):
            ReplicationsAlgorithm(half_width_precision=0.05, look_ahead=0).select(model, ["value"])

    taken = seconds(theirs, 2) * replications / 40
    simulated = seconds(lambda: sw.simulate(rule, data, replications=replications, rng=1))
    yield Figure("coverage study: sim-tools / simulate", taken / simulated)
    yield Figure("coverage study: sim-tools / coverage", taken / cold(lambda: sw.coverage(rule, data)))


def _guaranteed_mean() -> Iterator[Figure]:
    """E exp(U) to 0.0005, with the same kurtosis bound, inflation and confidence."""

    def criterion() -> qmcpy.CubMCG:
        integrand = qmcpy.CustomFun(
            qmcpy.Uniform(qmcpy.IIDStdUniform(1, seed=1)), lambda u: np.exp(u[..., 0])
        )
        return qmcpy.CubMCG(integrand, abs_tol=0.0005, alpha=0.01, inflate=1.2, n_init=8192)

    rule = sw.KurtosisBound(confidence=0.99, half_width=0.0005, kurtosis=criterion().kurtmax, inflation=1.2)

    def ours() -> sw.RunResult:
        return sw.run(rule, lambda rng, size: np.exp(rng.random(size)), rng=1)

    yield Figure("QMCPy CubMCG / run, time", seconds(lambda: criterion().integrate()) / seconds(ours))
    yield Figure("QMCPy CubMCG / run, samples", float(criterion().integrate()[1].n_total) / ours().samples)


def measure() -> Iterator[Figure]:
    yield from _coverage_study()
    yield from _guaranteed_mean()
