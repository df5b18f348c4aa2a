"""Apply `SelectBest` to the values of one metric in several scenarios, and assess its choice."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stopwise.assessment.answers import end_of_headline, mean_of
from stopwise.assessment.assumptions import check_assumptions, check_scenario
from stopwise.assessment.running_sample import RunningSample, kept_by_each
from stopwise.assessment.wording import labelled
from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding, Findings, doubt_of, gravest_first, spell, with_severity
from stopwise.core.option_groups import CONSTANT_AFTER
from stopwise.rules.select_best import SelectBest
from stopwise.rules.tournament import Tournament


class Choice(NamedTuple):
    """What a selection has found. Scenarios go by their names."""

    rule: SelectBest
    metric: str
    runs: dict[str, int]
    lost_to: dict[str, str]  # for each scenario that was dropped
    contenders: list[str]  # the others, the one with the best mean first
    findings: Findings

    @property
    def doubt(self) -> str | None:
        """The code of the gravest severe finding."""
        return doubt_of(self.findings)

    @property
    def best(self) -> str | None:
        return self.contenders[0] if len(self.contenders) == 1 and not self.doubt else None

    @property
    def dropped(self) -> dict[str, int]:
        """The runs after which each loser was dropped, the earliest first."""
        return {name: self.runs[name] for name in sorted(self.lost_to, key=self.runs.__getitem__)}

    def headline(self) -> str:
        rule, runs = self.rule, f"{sum(self.runs.values()):,} runs in all"
        half_width = f"{rule.aim.size:,.10g}"
        if rule.relative:
            half_width = f"{text.level(rule.relative)} of the mean in {text.verbatim(next(iter(self.runs)))}"
        claim = f"has the {rule.best} {mean_of(self.metric)} (to within {half_width})"
        if self.best is None:
            return f"Undecided: it is not known which scenario {claim}, after {runs}."
        ending = end_of_headline(has_warnings=bool(with_severity(self.findings, "warning")))
        return f"Best: scenario {text.verbatim(self.best)} {claim}, after {runs}{ending}"

    def standing(self, scenario: str) -> str:
        """Whether the scenario is the best, was dropped or is undecided, as a table shows it."""
        if scenario in self.lost_to:
            return f"dropped: lost to {self.lost_to[scenario]}"
        return "best" if self.best else "undecided"


class Selection:
    """Push in the runs of the scenarios that are `still_in`, until none is."""

    def __init__(
        self, rule: SelectBest, scenarios: Sequence[str], constant_after: int = CONSTANT_AFTER
    ) -> None:
        self.rule, self.scenarios = rule, list(scenarios)
        self.samples = [RunningSample(kept_by_each(len(scenarios))) for _ in scenarios]
        self._tournament = Tournament(rule, len(scenarios), 1, constant_after)

    @property
    def n(self) -> int:
        """The runs of the scenarios that have had the most."""
        return self._tournament.n

    @property
    def still_in(self) -> list[int]:
        """The places of the scenarios that are to be run again."""
        return list(self._tournament.entries.tolist())

    @property
    def is_decided(self) -> bool:
        return not self._tournament.leaders()[1][0]

    def push(self, values: Sequence[Array]) -> int:
        """Take the next runs of each scenario that is still in, up to the first drop.

        Returns how many were taken.
        """
        places = self.still_in
        used = self._tournament.feed(np.array([each[: self._tournament.largest_block] for each in values]))
        for place, each in zip(places, values, strict=True):
            self.samples[place].add(each[:used])
        return used

    def choice(self, metric: str) -> Choice:
        tournament, names = self._tournament, self.scenarios
        best_first = np.argsort(self.rule._losses(tournament.mean), kind="stable").tolist()
        lost_to = {loser: winner for loser, winner in enumerate(tournament.lost_to.tolist()) if winner >= 0}
        return Choice(
            self.rule,
            metric,
            runs=dict(zip(names, tournament.runs.tolist(), strict=True)),
            lost_to={names[loser]: names[winner] for loser, winner in lost_to.items()},
            contenders=[names[place] for place in best_first if place not in lost_to],
            findings=gravest_first(self._findings(lost_to)),
        )

    def _findings(self, lost_to: dict[int, int]) -> list[Finding]:
        """With many scenarios some warning would come by chance, so it is given only for the last pair."""
        if self.n > 1 and all(sample.constant for sample in self.samples):
            message = "No scenario varied, so no choice can be trusted. Does the model use its seed?"
            return [Finding("constant", "severe", message)]
        by_label = []
        for name, sample in zip(self.scenarios, self.samples, strict=True):
            severe = with_severity(check_scenario(sample.kept, self.rule), "severe")
            by_label.append((f"Scenario {name}", severe))
        last_loser = max(lost_to, key=lambda place: self.samples[place].n, default=None)
        for loser, winner in lost_to.items():
            if self._tournament.lost_by_a_constant[loser]:
                continue
            values = self.samples[loser].kept
            of_pair = check_assumptions(
                values - self.samples[winner].kept[: len(values)], self.rule, paired=True
            )
            if loser != last_loser:
                of_pair = with_severity(of_pair, "severe")
            by_label.append((f"Scenario {self.scenarios[loser]} less {self.scenarios[winner]}", of_pair))
        return labelled(by_label) + self._about_constant_differences() + self._about_half_width()

    @property
    def half_width_is_unsure(self) -> bool:
        """Whether it is a share of a mean that is known to no better than a fifth of itself."""
        first = self.samples[0]
        return bool(
            self.rule.relative and first.n > 1 and abs(first.mean) <= 10 * first.sd / math.sqrt(first.n)
        )

    def _about_half_width(self) -> list[Finding]:
        if not self.half_width_is_unsure:
            return []
        largest_mean = max(abs(sample.mean) for sample in self.samples)
        remedy = {"half_width": float(f"{self.rule.aim.size * largest_mean:.2g}"), "relative": None}
        message = (
            f"The half-width is a share of the mean in scenario {text.verbatim(self.scenarios[0])}, which "
            f"is too near zero to be known well. Give one in the data's units, such as {spell(remedy)}."
        )
        return [Finding("near_zero", "warning", message, remedy)]

    def _about_constant_differences(self) -> list[Finding]:
        losers = np.flatnonzero(self._tournament.lost_by_a_constant)
        if not losers.size:
            return []
        runs = int(self._tournament.runs[losers].min())
        names = ", ".join(text.verbatim(self.scenarios[place]) for place in losers)
        remedy = {"constant_after": 10 * runs}
        message = (
            f"Scenario(s) {names} lost or tied by the very same amount in all {runs:,} runs. That is right "
            "if the scenario only shifts the output, but a rare run may yet differ. To look for longer, run "
            f"it with `constant_after`={10 * runs}."
        )
        return [Finding("constant", "warning", message, remedy)]
