"""The arguments of `analyze`, checked one by one and against each other."""

from stopwise.analysis.sample import IntervalSpec
from stopwise.analysis.targets import MetricTargets
from stopwise.core import checks


def checked_rarest(given: float | None, has_rule: bool, targets: MetricTargets) -> float | None:
    if given is None:
        return None
    if has_rule:
        raise checks.bad("rarest", given, f"give it to the `rule`, as in Auto(half_width=1, rarest={given})")
    if not (targets.shared or targets.named):
        checks.without_effect("there is no target to give a verdict on", rarest=given)
    return checks.fraction("rarest", given)


def checked_warm_up(given: int | str | None) -> int | str | None:
    if given is None or given == "auto":
        return given
    if isinstance(given, str):
        raise checks.bad("warm_up", given, "give a number of values, or auto")
    return checks.count("warm_up", given, 0)


def refuse_clashes(spec: IntervalSpec) -> None:
    if spec.is_mean_of_runs:
        return
    other = "steady_state" if spec.steady_state else "percentile"
    if spec.rarest:
        raise checks.bad("rarest", spec.rarest, f"it is for the mean of independent runs, not for `{other}`")
    if spec.method:
        raise checks.bad("method", spec.method, f"`{other}` has its own interval; leave one of them out")
    if spec.batch > 1:
        remedy = "leave it out: `steady_state` chooses its own batches, for a mean or a `percentile`"
        raise checks.bad("batch", spec.batch, remedy)
