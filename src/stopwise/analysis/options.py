"""The arguments of `analyze`, checked one by one and against each other."""

import math
from collections.abc import Mapping
from typing import Any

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
    other = "percentile"
    if spec.steady_state:
        other = "chains" if spec.chains else "time_weighted" if spec.time_weighted else "steady_state"
    if spec.rarest:
        raise checks.bad("rarest", spec.rarest, f"it is for the mean of independent runs, not for `{other}`")
    if spec.method:
        raise checks.bad("method", spec.method, f"`{other}` has its own interval; leave one of them out")
    if spec.batch > 1:
        remedy = "leave it out: `steady_state` chooses its own batches, for a mean or a `percentile`"
        raise checks.bad("batch", spec.batch, remedy)


def checked_times(
    weighted: bool | None, column: str | None, warm_up_time: float | None, per_run: object
) -> dict[str, Any]:
    """The arguments about times, as the reading of a file takes them."""
    if weighted is not None:
        weighted = checks.flag("time_weighted", weighted)
    if not weighted:
        checks.refuse_given(
            "give `time_weighted`=True too, or a `warm_up` in rows", warm_up_time=warm_up_time
        )
    elif per_run not in (None, "mean"):
        raise checks.bad("per_run", per_run, "with `time_weighted` a run gives its average; leave one out")
    if warm_up_time is not None:
        warm_up_time = checks.within("warm_up_time", warm_up_time, 0, math.inf)
    return {"time_weighted": weighted, "time_column": column, "warm_up_time": warm_up_time}


def checked_chains(given: str | int | None, reading: Mapping[str, Any]) -> str | int | None:
    """None if there are none, True if they are to be found, their number, or the name of their column."""
    if given is None or given is False:
        return None
    reason = "with `chains` the draws of all chains make one interval; leave one of them out"
    checks.refuse_given(reason, per_run=reading.get("per_run"), run_column=reading.get("run_column"))
    if given is True or given == "auto":
        return True
    if isinstance(given, str) and not given.isdecimal():
        return given
    return checks.count("chains", int(given) if isinstance(given, str) else given, 2)
