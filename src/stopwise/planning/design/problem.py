"""What a design is asked, and what each option costs there."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from stopwise.planning.design import budget as budgets
from stopwise.planning.design import means, proportions
from stopwise.planning.design.option import Option
from stopwise.planning.design.result import Candidate
from stopwise.planning.family import Family
from stopwise.planning.search import Search
from stopwise.results.performance import Performance
from stopwise.rules.base import Rule


@dataclass(frozen=True)
class DesignProblem:
    """Costs are wanted where the unknown is `guess`, and the budget is judged where it is `costliest`."""

    naive: Rule
    search: Search
    expected: Family  # the unknown as the user gave it
    guess: float
    costliest: float
    budget: int | None
    run_time: float | None

    def cost(self, rule: Rule, value: float) -> Performance:
        return self.search.evaluator.cost(rule, self.search.family.data(value))

    def ideal(self, value: float) -> float:
        data = self.search.family.data(value)
        return self.naive.ideal_samples(data.mean, data.sigma or 0.0)

    def candidates(self) -> tuple[list[Candidate], Candidate]:
        """All of them, and the one to recommend."""
        found, offered = [], []
        menu = partial(proportions.options, guess=self.expected) if self.naive.binary else means.options
        for option in menu(self.naive, self.search):
            found.append(self._candidate(option))
            offered += [found[-1]] * (option.offered and found[-1].keeps_promise)
        return found, min(offered, key=lambda each: (each.within_budget is False, each.expected_samples))

    def _candidate(self, option: Option) -> Candidate:
        rule, budget = option.worst.rule, self.budget
        typical = self.cost(rule, self.guess)
        costliest = typical if self.costliest == self.guess else self.cost(rule, self.costliest)
        profile = [
            (each.value, each.coverage, each.expected_samples - self.ideal(each.value))
            for each in option.profile
        ]
        extra = typical.expected_samples - self.ideal(self.guess)
        at_guess = [
            (self.guess, getattr(typical, self.search.field), extra)
        ] * self.search.evaluator.cost_gives_coverage
        overrun = None if budget is None else max(1 - costliest.stopping_time.cdf(budget), 0.0)
        return Candidate(
            label=option.label,
            rule=rule,
            worst_coverage=option.worst.coverage,
            keeps_promise=self.search.passes(option.worst, self.naive.confidence),
            expected_samples=typical.expected_samples,
            samples_95th_percentile=typical.stopping_time.ppf(0.95),
            overhead=typical.expected_samples / max(self.ideal(self.guess), 1) - 1,
            most_extra_samples=max(each[2] for each in profile + at_guess),
            within_budget=None if overrun is None else overrun <= 1 - budgets.FITS,
            overrun_probability=overrun,
            expected_seconds=None if self.run_time is None else self.run_time * typical.expected_samples,
            **self._errors(option, typical, overrun, costliest),
            _budget_needed=self.search.evaluator.budget_needed(costliest, budgets.FITS),
            _profile=tuple(sorted(profile + at_guess)),
            _worst=option.worst,
        )

    def _errors(
        self, option: Option, typical: Performance, overrun: float | None, costliest: Performance
    ) -> dict[str, Any]:
        """The standard errors of a simulated candidate."""
        if option.worst.coverage_se is None:
            return {}
        n, m = (getattr(each, "replications", math.inf) for each in (typical, costliest))
        low, high = typical.stopping_time.ppf([0.95 + side * math.sqrt(0.95 * 0.05 / n) for side in (-1, 1)])
        longest = max(option.profile, key=lambda each: each.expected_samples - self.ideal(each.value))
        return {
            "worst_coverage_se": option.worst.coverage_se,
            "expected_samples_se": typical.sd_samples / math.sqrt(n),
            "samples_95th_percentile_se": float(high - low) / 2,
            "most_extra_samples_se": longest.expected_samples_se,
            "overrun_probability_se": None if overrun is None else math.sqrt(overrun * (1 - overrun) / m),
        }

    def widened(self, rule: Rule, size: float) -> tuple[Rule, int]:
        """The design for another target, and the budget that it needs. `rule` is that for this one."""
        if self.search.family.name == "sigma":  # one rule serves every scale
            cost = self.cost(rule := rule.replace(half_width=size), self.costliest)
            return rule, self.search.evaluator.budget_needed(cost, budgets.FITS)
        best = replace(self, naive=self.naive.replace(**{self.naive.aim.argument: size})).candidates()[1]
        return best.rule, best._budget_needed
