"""A rule for people who own their loop."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from time import time as now
from typing import Any, TypeAlias

from stopwise.assessment.rule_set import Rules, RuleSet
from stopwise.assessment.rule_state import RuleState
from stopwise.assessment.running_sample import kept_by_each
from stopwise.assessment.streaming_states import new_state
from stopwise.assessment.under_rule import checked_estimate, endless_finding, near_zero_finding, rule_estimate
from stopwise.assessment.verdict import CANNOT_TELL, Assessment, assess
from stopwise.assessment.wording import labelled
from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.errors import warn
from stopwise.core.findings import Finding, gravest_first, with_severity
from stopwise.core.moments import BLOCK
from stopwise.core.option import documented
from stopwise.core.option_groups import CONSTANT_AFTER, MONITOR
from stopwise.driving.interruption import with_time_limit
from stopwise.driving.joint_stopping import push_together
from stopwise.driving.metric_state import MetricState
from stopwise.driving.outputs import Observations, length, observations
from stopwise.driving.report import RunResult
from stopwise.driving.run_metric import RunMetric
from stopwise.driving.timeline import Timeline, averages_over_time
from stopwise.rules.base import Rule

Key: TypeAlias = tuple[str, str | None]  # a metric's name, and its scenario


@documented(options=MONITOR)
class Monitor:
    """Push in each run's output, and stop when told to.

    The study is done when all metrics meet their targets at one check; under a staged rule, when each has
    had its own stages.

    Parameters
    ----------
    rule : Rule or mapping
        The rule for every metric, or a rule for each by name. Metrics that a mapping does not name are
        ignored, unless it has a rule for them under the key None.
    %(options)s

    Attributes
    ----------
    rule : Rule or dict
        What is applied, after those adjustments.
    samples : int
        The runs used so far.

    Examples
    --------
    >>> import numpy as np, stopwise as sw
    >>> rng, monitor = np.random.default_rng(1), Monitor(sw.Auto(half_width=0.5))
    >>> while not monitor.done:
    ...     _ = monitor.add(rng.normal(10, 2))
    >>> monitor.result().status
    'met'
    """

    # With scenarios: the first, and those that are compared with it.
    _baseline: str | None = None
    _compared: Sequence[str] = ()
    _chains: Sequence[str] = ()  # the labels of the chains, if each observation has a value for several
    _selects = False  # whether it chooses the best of its scenarios

    def __init__(
        self,
        rule: Rules,
        *,
        bonferroni: bool = False,
        calibrate: bool = False,
        interval: str = "target",
        max_samples: int | None = None,
        constant_after: int = CONSTANT_AFTER,
        time_weighted: bool | None = None,
    ) -> None:
        paired = self._baseline is not None
        self._rules = RuleSet(rule, bonferroni, calibrate, interval, paired=paired)
        if self._rules.selects and not self._selects:
            raise ValueError(
                "SelectBest needs scenarios to choose from: give two or more, as `scenario` in run"
            )
        self._budget = math.inf if max_samples is None else checks.count("max_samples", max_samples, 2)
        self._constant_after = checks.count("constant_after", constant_after, 2)
        self._use_times(None if time_weighted is None else checks.flag("time_weighted", time_weighted))
        self.samples = 0
        self._ending = "running"  # as the rules and the budget have it, before any assessment
        self._names: list[str] = []
        self._metrics: dict[Key, MetricState] = {}
        self._warned: set[tuple[Key, Callable[[RuleState], Finding]]] = set()
        self._assessed: dict[Key, Assessment] | None = None
        self._calibration_deadline = math.inf
        self._adjust_rules(len(self._rules.named))  # now, so that one that cannot be calibrated costs no run

    def _use_times(self, weighted: bool | None) -> None:
        if weighted and self._rules.long_run:
            self._rules.check_steady_state("time_weighted", True, "the values are one long run")
        self._time_weighted = weighted
        self._timeline = Timeline(weighted)

    def _use_chains(self, count: int) -> None:
        self._rules.check_steady_state("chains", count, "each chain is one long run")
        self._chains = [str(number) for number in range(count)]

    def _adjust_rules(self, metrics: int) -> None:
        adjust = partial(self._rules.adjust, max(metrics, 1) * max(len(self._compared), 1))
        if self._calibration_deadline == math.inf:
            adjust()
        else:
            with_time_limit(max(self._calibration_deadline - now(), 0), adjust)

    def _calibrate_before(self, deadline: float) -> None:
        """Turn `calibrate` on, with a time by which it must end or raise `OutOfTimeError`.

        With `bonferroni` the rules are calibrated again when the first run has shown the metrics.
        """
        checks.refuse_given("SelectBest needs no calibration; leave it out", calibrate=self._selects)
        self._rules.calibrate = True
        self._calibration_deadline = deadline
        self._adjust_rules(len(self._rules.named))

    @property
    def rule(self) -> Rule | dict[str, Rule]:
        """What is applied, after adjustments; by name, if it was given so."""
        return self._rules.as_given(self._names)

    def check(self, found: Observations) -> None:
        """Raise `ValueError` if these observations cannot follow the earlier ones.

        Parameters
        ----------
        found : dict
            Equally long arrays of finite floats, by name.
        """
        if missing := [name for name in self._rules.named if name not in found]:
            raise ValueError(f"gave no {missing[0]!r}, only {list(found)!r:.200}: check the metrics' names")
        chosen = self._rules.only_metrics
        if self._names and not chosen and found.keys() != set(self._names):
            raise ValueError(f"gave the metrics {list(found)}, not {self._names}: give the same in every run")
        for name in chosen or found:
            self._rules.for_metric(name).check_values(found[name])

    def add(self, output: Any, time: Any = None) -> bool:
        """Take the output of one run, or of several. Output after the stop is ignored.

        Parameters
        ----------
        output : number, array, or either by name
            An array is several runs. The labels of a mapping, a named tuple, a data frame or a pandas Series
            with a text index are the names of metrics. Bad output raises `ValueError` and changes nothing.
        time : number, date, or an array of either, optional
            The time of each value, which then holds until the next one. Giving it turns `time_weighted` on,
            unless that was turned off. Under `SteadyState` the latest value is counted when the next comes.
            Under any other rule, `output` and `time` are the log of one run, which gives its average.

        Returns
        -------
        bool
            Whether the study is done.
        """
        if time is not None and self._time_weighted is None:
            if self.samples:
                raise checks.bad("time", time, "the earlier values had none; give it with all, or with none")
            self._use_times(True)
        try:
            runs = self._observe(output, time)
        except ValueError as error:
            raise ValueError(f"run {self.samples + getattr(error, 'position', 0)} {error}") from None
        self.take(runs)
        return self.done

    def _observe(self, output: Any, time: Any) -> Observations:
        names = self._rules.only_metrics
        if self._rules.long_run:
            return self._timeline.observe(output, time, names, self.check)
        runs = observations(averages_over_time(output, time, names) if self._time_weighted else output, names)
        self.check(runs)
        return runs

    def take(self, found: Observations) -> None:
        """`add` for observations that have passed `check`.

        Parameters
        ----------
        found : dict
            Equally long arrays of finite floats, by name.
        """
        self._take_runs([found])

    def _take_runs(self, scenarios: list[Observations]) -> None:
        start, end = 0, length(scenarios[0])
        if end and not self._names:
            self._start(list(self._rules.only_metrics or scenarios[0]))
        while start < end and not self.done:
            block = [{name: runs[name][start : start + BLOCK] for name in self._names} for runs in scenarios]
            start += self._push(block)

    @property
    def _dropped(self) -> set[int]:
        """The places of the scenarios that are to be run no more."""
        return set()

    def _start(self, names: list[str]) -> None:
        """The first run has shown which metrics there are."""
        if self._rules.bonferroni:
            self._adjust_rules(len(names))
        self._names = names
        self._metrics = {
            key: MetricState(state, self._budget, self._constant_after)
            for key, state in self._rule_states().items()
        }

    def _rule_states(self) -> dict[Key, RuleState]:
        keep = kept_by_each(len(self._names))
        return {
            (name, None): new_state(self._rules.for_metric(name), keep, self._chains) for name in self._names
        }

    def _push(self, scenarios: list[Observations]) -> int:
        """Take in these runs as far as the first at which a status may change. Returns how many those are."""
        return self._advance({metric: scenarios[0][name] for (name, _), metric in self._metrics.items()})

    def _advance(self, block: dict[MetricState, Array]) -> int:
        before = self.samples
        push_together(block, before)
        self.samples = max(metric.rule_state.n for metric in block)
        self._assessed = None
        self._ending = self._overall({key: metric.status for key, metric in self._metrics.items()})
        for key, metric in self._metrics.items():
            if metric.seems_zero:
                self._warn_once(key, near_zero_finding)
            if metric.seems_endless:
                self._warn_once(key, endless_finding)
        return self.samples - before

    def _warn_once(self, key: Key, finding_about: Callable[[RuleState], Finding]) -> None:
        """Tell the user now, since the study may not end for long."""
        if (key, finding_about) not in self._warned:
            self._warned.add((key, finding_about))
            warn(f"{key[0]}: {finding_about(self._metrics[key].rule_state)}")

    def _overall(self, statuses: dict[Key, str]) -> str:
        """The status of the study, from those of its metrics."""
        unmet = [status for status in statuses.values() if status not in ("met", "constant")]
        if unmet:
            return next((status for status in ("running", "max_samples") if status in unmet), unmet[0])
        constant = [key for key, status in statuses.items() if status == "constant"]
        if len(constant) == len(statuses) or any(self._must_vary(key, statuses) for key in constant):
            return "constant"
        return "met"

    def _must_vary(self, key: Key, statuses: dict[Key, str]) -> bool:
        """A constant metric is excused, unless it has a limit, or a target by name, or is one long run."""
        rule = self._rules.for_metric(key[0])
        return key[0] in self._rules.named or rule.long_run or rule._decides

    @property
    def status(self) -> str:
        """ "running", "met", or why the study ended without meeting the target."""
        if not self.done:
            return "running"
        return self._overall({key: self._assessed_status(key) for key in self._metrics})

    @property
    def done(self) -> bool:
        """Whether to stop."""
        return self._ending != "running"

    @property
    def limit(self) -> float:
        """The most runs that the study may take."""
        return min(self._budget, max(rule.cap or math.inf for rule in self._rules.applied.values()))

    @property
    def remaining(self) -> float:
        """A forecast of the runs still needed; NaN if there is no telling yet."""
        forecasts = [metric.rule_state.forecast() for metric in self._metrics.values()]
        known = [forecast for forecast in forecasts if not math.isnan(forecast)]
        return min(max(known), self.limit - self.samples) if known else math.nan

    def _runs_before_the_end(self) -> float:
        """About how many runs must come before the study could end."""
        running = [metric for metric in self._metrics.values() if metric.status == "running"]
        return max((metric.runs_before_a_change() for metric in running), default=0)

    def _progress(self) -> str:
        """The interval of a metric that is still running. It has no findings, which would take time."""
        running = [key for key, metric in self._metrics.items() if metric.status == "running"]
        key = (running or list(self._metrics))[0]
        estimate = rule_estimate(self._metrics[key].rule_state)
        return str(self._run_metric(key, "running", assess(estimate, None)))

    def _assess(self) -> dict[Key, Assessment]:
        assessments = {}
        for key, metric in self._metrics.items():
            estimate = checked_estimate(metric.rule_state)
            estimate = estimate.with_findings(*self._timeline.findings(key[0], estimate))
            assessments[key] = assess(estimate, metric.rule_state.target)
        return assessments

    def _assessments(self) -> dict[Key, Assessment]:
        if self._assessed is None:
            self._assessed = self._assess()
        return self._assessed

    def _assessed_status(self, key: Key) -> str:
        """A severe finding denies a target that the rule has met, and its code becomes the status."""
        status, assessment = self._metrics[key].status, self._assessments()[key]
        return str(assessment.doubt) if status == "met" and assessment.verdict == CANNOT_TELL else status

    def _run_metric(self, key: Key, status: str, assessment: Assessment) -> RunMetric:
        state = self._metrics[key].rule_state
        forecast = state.forecast()
        return RunMetric._of(key[0], status, assessment, state.sample, forecast, key[1], self._baseline)

    def result(self) -> RunResult:
        """The report so far, with a finding wherever the runs are not as the rule assumed.

        Returns
        -------
        RunResult
        """
        return self._result("running")

    def _result(self, ending: str, study_findings: Sequence[Finding] = ()) -> RunResult:
        """`ending` is the status of whatever is still running. A severe study finding denies every target."""
        if severe := with_severity(study_findings, "severe"):
            self._assessed = {
                key: assess(assessment.estimate.with_findings(*severe), assessment.target)
                for key, assessment in self._assessments().items()
            }
            study_findings = [finding for finding in study_findings if finding not in severe]
        metrics = []
        for key, assessment in self._assessments().items():
            status = self._assessed_status(key)
            metrics.append(self._run_metric(key, ending if status == "running" else status, assessment))
        of_metrics = labelled((metric.label, metric.findings) for metric in metrics)
        warnings = gravest_first([*study_findings, *with_severity(of_metrics, "severe", "warning")])
        return RunResult(
            status=self.status if self.done else ending,
            samples=self.samples,
            rule=self.rule,
            metrics=tuple(metrics),
            warnings=tuple(finding.message for finding in warnings),
            worst_case=self._rules.worst_case(),
            findings=gravest_first([*study_findings, *of_metrics, *self._rules.shortfalls()]),
            simultaneous=self._rules.intervals,
            time_weighted=bool(self._time_weighted),
            chains=len(self._chains) or None,
            _study_findings=tuple(study_findings),
        )
