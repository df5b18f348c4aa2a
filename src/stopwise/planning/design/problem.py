"""What a design is asked, and what each contender costs there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from stopwise.data.base import Data
from stopwise.planning.design import decisions, means, proportions
from stopwise.planning.design.budget import FIT_PROBABILITY
from stopwise.planning.design.contender import Contender
from stopwise.planning.design.result import Candidate
from stopwise.planning.family import Family
from stopwise.planning.point import Point
from stopwise.planning.search import Search
from stopwise.results.performance import Performance
from stopwise.rules.base import Rule
from stopwise.rules.decision import LimitRule


@dataclass(frozen=True)
class DesignProblem:
    naive: Rule  # the usual rule for the confidence and the target that were asked for
    search: Search  # over the range that is to be guaranteed
    guessed_range: Family  # the unknown as the user gave it
    guess: float  # the value of the unknown at which costs are given
    costliest: float  # the value in the range that takes the most runs, at which the budget is judged
    budget: int | None
    run_time: float | None
    rarest: float | None

    def cost(self, rule: Rule, value: float) -> Performance:
        return self.search.evaluator.cost(rule, self.costed_data(value))

    def costed_data(self, value: float) -> Data:
        """A decision takes the most runs when the mean is at its limit."""
        data = self.search.family.data(value)
        return data.replace(mean=self.naive._limit) if isinstance(self.naive, LimitRule) else data

    def ideal_samples(self, value: float) -> float:
        data = self.search.family.data(value)
        return self.naive.ideal_samples(data.mean, data.sigma or 0.0)

    def candidates(self) -> tuple[list[Candidate], Candidate]:
        """All the candidates, and the one to recommend: the cheapest that is sound and fits the budget."""
        contenders = list(self._contenders())
        candidates = [self._candidate(contender) for contender in contenders]
        while True:
            eligible = [
                i
                for i, candidate in enumerate(candidates)
                if contenders[i].recommendable and candidate.keeps_promise
            ]
            best = min(eligible, key=lambda i: _rank(candidates[i]))
            confirm = contenders[best].confirm
            if confirm is None:
                return candidates, candidates[best]
            contenders[best] = confirm()
            candidates[best] = self._candidate(contenders[best])

    def for_wider_target(self, rule: Rule, size: float) -> tuple[Rule, int]:
        """The rule for another target, and the budget that it needs. `rule` is the one for this target."""
        if self.search.family.name == "sigma":  # One rule serves every scale, so no new design is needed.
            rule = rule.replace(half_width=size)
            return rule, self._budget_needed(self.cost(rule, self.costliest))
        _, best = replace(self, naive=self.naive.replace(**{self.naive.aim.argument: size})).candidates()
        return best.rule, best._budget_needed

    def _contenders(self) -> Iterator[Contender]:
        if self.naive.binary:
            return proportions.contenders(self.naive, self.search, self.guessed_range)
        if self.naive._decides:
            return decisions.contenders(self.naive, self.search, self.rarest)
        return means.contenders(self.naive, self.search, self.ideal_samples(self.guess), self.rarest)

    def _budget_needed(self, cost: Performance) -> int:
        return self.search.evaluator.budget_needed(cost, FIT_PROBABILITY)

    def _extra_samples(self, point: Point) -> float:
        return point.expected_samples - self.ideal_samples(point.value)

    def _candidate(self, contender: Contender) -> Candidate:
        rule = contender.worst.rule
        typical = self.cost(rule, self.guess)
        costliest = typical if self.costliest == self.guess else self.cost(rule, self.costliest)
        ideal_samples = self.ideal_samples(self.guess)
        profile = list(contender.profile)
        if self.search.evaluator.cost_gives_coverage:
            profile.append(Point.of(self.guess, ideal_samples, typical, self.search.field))
        overrun = None if self.budget is None else max(1 - costliest.stopping_time.cdf(self.budget), 0.0)
        judge = self.search.for_screening() if contender.confirm else self.search
        return Candidate(
            label=contender.label,
            rule=rule,
            worst_coverage=contender.worst.coverage,
            keeps_promise=judge.passes(contender.worst, self.naive.confidence),
            expected_samples=typical.expected_samples,
            samples_95th_percentile=typical.stopping_time.ppf(0.95),
            overhead=typical.expected_samples / max(ideal_samples, 1) - 1,
            most_extra_samples=max(map(self._extra_samples, profile))
            if contender.extra_runs_bounded
            else math.inf,
            within_budget=None if overrun is None else overrun <= 1 - FIT_PROBABILITY,
            overrun_probability=overrun,
            expected_seconds=None if self.run_time is None else self.run_time * typical.expected_samples,
            **self._standard_errors(contender, typical, overrun, costliest),
            _budget_needed=self._budget_needed(costliest),
            _profile=tuple(
                sorted((point.value, point.coverage, self._extra_samples(point)) for point in profile)
            ),
            _worst=contender.worst,
        )

    def _standard_errors(
        self, contender: Contender, typical: Performance, overrun: float | None, costliest: Performance
    ) -> dict[str, Any]:
        """A candidate's fields for standard errors, if its worst case has one."""
        if contender.worst.coverage_se is None:
            return {}
        replications = _replications(typical)
        level_se = math.sqrt(0.95 * 0.05 / replications)
        low, high = typical.stopping_time.ppf([0.95 - level_se, 0.95 + level_se])
        overrun_se = (
            None if overrun is None else math.sqrt(overrun * (1 - overrun) / _replications(costliest))
        )
        return {
            "worst_coverage_se": contender.worst.coverage_se,
            "expected_samples_se": typical.sd_samples / math.sqrt(replications),
            "samples_95th_percentile_se": float(high - low) / 2,
            "most_extra_samples_se": max(contender.profile, key=self._extra_samples).expected_samples_se,
            "overrun_probability_se": overrun_se,
        }


def _rank(candidate: Candidate) -> tuple[bool, float]:
    """The lowest is the best: one that fits the budget, and then the cheapest."""
    return candidate.within_budget is False, candidate.expected_samples


def _replications(result: Performance) -> float:
    """An exact result is as good as infinitely many replications."""
    return getattr(result, "replications", math.inf)
