"""A rule for people who own their loop."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from stopwise.assessment.assumptions import near_zero
from stopwise.core import checks, text
from stopwise.core.arrays import Array
from stopwise.core.errors import warn
from stopwise.core.moments import BLOCK
from stopwise.driving import adjustments, findings
from stopwise.driving.joint_stopping import push_together
from stopwise.driving.outputs import Observations, length, observations
from stopwise.driving.report import RunMetric, RunResult
from stopwise.driving.sample import kept_by_each
from stopwise.driving.shortfall import Shortfall, shortfall
from stopwise.driving.tracker import LongRunTracker, Tracker
from stopwise.planning.worst_case import quick_worst_case
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule, check_rule

Rules: TypeAlias = Rule | Mapping[str, Rule] | Mapping[str | None, Rule]
Key: TypeAlias = tuple[str, str | None]  # a metric's name, and its scenario


class Monitor:
    """Push in each run's output, and stop when told to.

    The study is done when all metrics meet their targets at one check; under a staged rule, when each has
    had its own stages.

    Parameters
    ----------
    rule : Rule or mapping
        The rule for every metric, or a rule for each by name. Metrics that a mapping does not name are
        ignored, unless it has a rule for them under the key None.
    bonferroni : bool
        Raise the confidence so that all metrics are covered at once.
    calibrate : bool
        Then raise it until the worst-case coverage is that confidence.
    interval : {"target", "sample"}
        The interval whose coverage is meant: the mean ± the target, or the sample's own.
    max_samples : int, optional
        End here even if the target is not met.
    constant_after : int
        A metric that has not varied holds up the others for this many runs only.

    Attributes
    ----------
    rule : Rule or dict
        What is applied, after those adjustments.
    samples : int
        The runs used so far.

    Examples
    --------
    >>> import numpy as np, stopwise as sw
    >>> rng, monitor = np.random.default_rng(1), Monitor(sw.Sequential(half_width=0.5, min_samples=10))
    >>> while not monitor.done:
    ...     _ = monitor.add(rng.normal(10, 2))
    >>> monitor.result().status
    'met'
    """

    def __init__(
        self,
        rule: Rules,
        *,
        bonferroni: bool = False,
        calibrate: bool = False,
        interval: str = "target",
        max_samples: int | None = None,
        constant_after: int = 100,
    ) -> None:
        given: Mapping[Any, Rule] = rule if isinstance(rule, Mapping) and rule else {None: check_rule(rule)}
        self._asked = {None if name is None else str(name): check_rule(each) for name, each in given.items()}
        self._named = [name for name in self._asked if name is not None]
        self._bonferroni = checks.flag("bonferroni", bonferroni)
        self._calibrate = checks.flag("calibrate", calibrate)
        self._interval = checks.choice("interval", interval, INTERVALS)
        self._budget = math.inf if max_samples is None else checks.count("max_samples", max_samples, 2)
        self._constant_after = checks.count("constant_after", constant_after, 2)
        for each in self._asked.values() if self._bonferroni else ():
            adjustments.check_bonferroni(each)
        self.samples, self._status = 0, "running"
        self._names: list[str] = []
        self._trackers: dict[Key, Tracker] = {}
        self._warned: set[Key] = set()
        self._adjust(max(len(self._named), 1))  # now, so that a rule that cannot be calibrated costs no run

    def _adjust(self, metrics: int) -> None:
        self._rules: dict[str | None, Rule] = {}
        for name, rule in self._asked.items():
            rule = adjustments.for_all_at_once(rule, metrics if self._bonferroni else 1)
            if self._calibrate:
                rule = adjustments.calibrated(rule, self._judged_as(rule), self._interval)
            self._rules[name] = rule

    def _judged_as(self, rule: Rule) -> Rule:
        """Reaching a cap is reported as a failure, so the promise is about the other studies."""
        return rule.uncapped()

    def _rule_for(self, name: str) -> Rule:
        return self._rules[name if name in self._rules else None]

    @property
    def rule(self) -> Rule | dict[str, Rule]:
        """What is applied, after adjustments; by name, if it was given so."""
        if not self._named:
            return self._rules[None]
        return {name: self._rule_for(name) for name in self._names or self._named}

    @property
    def _wanted(self) -> list[str] | None:
        """The only metrics that have a rule; None if all have."""
        return None if None in self._asked else self._named

    def check(self, found: Observations) -> None:
        """Raise `ValueError` if these observations cannot follow the earlier ones.

        Parameters
        ----------
        found : dict
            Equally long arrays of finite floats, by name.
        """
        if missing := [name for name in self._named if name not in found]:
            raise ValueError(f"gave no {missing[0]!r}, only {list(found)!r:.200}: check the metrics' names")
        names = self._wanted or found.keys()
        if self._names and not self._wanted and names != set(self._names):
            raise ValueError(f"gave the metrics {list(found)}, not {self._names}: give the same in every run")
        for name in names:
            self._rule_for(name).check_values(found[name])

    def add(self, output: Any) -> bool:
        """Take the output of one run, or of several. Output after the stop is ignored.

        Parameters
        ----------
        output : number, array, or either by name
            An array is several runs. The labels of a mapping, a named tuple, a data frame or a pandas Series
            with a text index are the names of metrics. Bad output raises `ValueError` and changes nothing.

        Returns
        -------
        bool
            Whether the study is done.
        """
        try:
            found = observations(output, self._wanted)
            self.check(found)
        except ValueError as error:
            raise ValueError(f"run {self.samples + getattr(error, 'position', 0)} {error}") from None
        self.take(found)
        return self.done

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
            self._names = list(self._wanted or scenarios[0])
            self._trackers = self._make_trackers()
        while start < end and not self.done:
            start += self._push(
                [{name: each[name][start : start + BLOCK] for name in self._names} for each in scenarios]
            )

    def _make_trackers(self) -> dict[Key, Tracker]:
        if self._bonferroni and len(self._names) > max(len(self._named), 1):
            self._adjust(len(self._names))
        return {(name, None): self._tracker(name) for name in self._names}

    def _tracker(
        self,
        name: str,
    ) -> Tracker:
        rule, keep = self._rule_for(name), kept_by_each(len(self._names))
        return (LongRunTracker if rule.long_run else Tracker)(rule, self._budget, self._constant_after, keep)

    def _push(self, scenarios: list[Observations]) -> int:
        """Take in these runs as far as the first at which a status may change. Returns how many those are."""
        return self._advance({tracker: scenarios[0][name] for (name, _), tracker in self._trackers.items()})

    def _advance(self, block: dict[Tracker, Array]) -> int:
        push_together(block, self.samples)
        before, self.samples = self.samples, max(tracker.n for tracker in block)
        self._status = self._overall({key: tracker.status for key, tracker in self._trackers.items()})
        for key, tracker in self._trackers.items():
            if tracker.doubted and key not in self._warned:
                self._warned.add(key)
                warn(f"{key[0]}: {near_zero('mean', tracker.rule.aim.size * tracker.sample.sd)}")
        return self.samples - before

    def _overall(self, states: dict[Key, str]) -> str:
        """A constant metric is excused, unless it was given a target by name."""
        unmet = [state for state in states.values() if state not in ("met", "constant")]
        if unmet:
            return next((each for each in ("running", "max_samples") if each in unmet), unmet[0])
        missed = [key for key, state in states.items() if state == "constant"]
        insisted = any(self._insists(key, states) for key in missed)
        return "constant" if insisted or len(missed) == len(states) else "met"

    def _insists(self, key: Key, states: dict[Key, str]) -> bool:
        return key[0] in self._named or self._rule_for(key[0]).long_run

    @property
    def status(self) -> str:
        """ "running", "met", or why the study ended without meeting the target."""
        return self._status

    @property
    def done(self) -> bool:
        """Whether to stop."""
        return self._status != "running"

    @property
    def limit(self) -> float:
        """The most runs that the study may take."""
        return min(self._budget, max(rule.cap or math.inf for rule in self._rules.values()))

    @property
    def remaining(self) -> float:
        """A forecast of the runs still needed; NaN if there is no telling yet."""
        forecasts = [value for each in self._trackers.values() if not math.isnan(value := each.forecast())]
        return min(max(forecasts), self.limit - self.samples) if forecasts else math.nan

    def _clear_ahead(self) -> float:
        """About how many runs must come before the study could end."""
        running = [each.clear_ahead() for each in self._trackers.values() if each.status == "running"]
        return max(running, default=0)

    def _figures(self, ending: str = "running") -> list[RunMetric]:
        return [findings.figures(tracker, name, ending) for (name, _), tracker in self._trackers.items()]

    def _shortfalls(self) -> list[Shortfall]:
        """Those of the rules that can cover less often than they promise."""
        judged = [] if self._calibrate else dict.fromkeys(map(self._judged_as, self._rules.values()))
        found = [each for rule in judged if (each := shortfall(rule, self._interval))]
        found.sort(key=lambda each: -(each.coverage or 1))  # of those with one remedy, the last stays
        return list({each.remedy: each for each in found}.values())

    def result(self) -> RunResult:
        """The report so far, with a warning wherever the runs are not as the rule assumed.

        Returns
        -------
        RunResult
        """
        return self._result("running")

    def _result(self, ending: str) -> RunResult:
        metrics, said, trusted = self._figures(ending), list[str](), True
        for tracker, metric in zip(self._trackers.values(), metrics, strict=True):
            doubts = findings.doubts(tracker)
            trusted &= not doubts
            said += [
                f"{text.verbatim(metric.label)}: {each}"
                for each in findings.remarks(tracker, metric) + doubts
            ]
        rules = list(dict.fromkeys(map(self._judged_as, self._rules.values())))
        worst = [found for rule in rules if (found := quick_worst_case(rule))]
        return RunResult(
            status=self._status if self.done else ending,
            samples=self.samples,
            rule=self.rule,
            metrics=tuple(metrics),
            warnings=tuple(said),
            worst_case={field: min(each[field] for each in worst) for field in worst[0]}
            if len(worst) == len(rules)
            else None,
            _trusted=trusted,
            _remedies=tuple(dict.fromkeys(each.remedy for each in self._shortfalls())),
        )
