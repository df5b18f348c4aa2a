"""The answers of decisions, in words. The reports of `run` and `analyze` both open with them."""

from collections.abc import Sequence
from typing import NamedTuple

from stopwise.core import text
from stopwise.rules.decision import LimitRule

ONLY_A_DESCRIPTION = (
    "The intervals only describe the runs. A decision stops when its estimate happens to look decisive, so "
    "these intervals miss the true mean more often than their level says."
)
OUTCOMES = {True: "passed", False: "failed", None: "undecided"}


def mean_of(name: str) -> str:
    """A model that gives a bare number has one metric, named "value"."""
    return "mean" if name == "value" else f"mean {text.verbatim(name)}"


class Answer(NamedTuple):
    """One metric's decision against its limit. If it has a `baseline`, it is about a difference."""

    rule: LimitRule
    passed: bool | None
    name: str
    scenario: str = ""
    baseline: str = ""

    def __str__(self) -> str:
        """What was found or, if that is undecided, what would pass."""
        rule = self.rule
        side = rule._side
        if self.passed is False:
            side = "above" if side == "below" else "below"
        if self.baseline and rule.relative:
            limit = f"{text.level(rule._limit)} of the mean in {text.verbatim(self.baseline)}"
            half_width = text.level(rule.relative)
        elif rule.binary:
            limit, half_width = text.level(rule._limit), text.points(rule.aim.size)
        else:
            limit, half_width = f"{rule._limit:,.10g}", f"{rule.aim.size:,.10g}"
        return f"{self._subject} is {side} {limit} (to within {half_width})"

    @property
    def _subject(self) -> str:
        scenario = text.verbatim(self.scenario)
        if self.baseline:
            return f"the difference in the {mean_of(self.name)} ({scenario} - {text.verbatim(self.baseline)})"
        subject = f"the {mean_of(self.name)}"
        if self.rule.binary:
            subject = "the probability of " + ("a 1" if self.name == "value" else text.verbatim(self.name))
        return f"{subject} in {scenario}" if scenario else subject


def all_passed(answers: Sequence[Answer]) -> bool | None:
    """One failure is enough to fail. Otherwise one that is undecided leaves the whole undecided."""
    outcomes = {answer.passed for answer in answers}
    if False in outcomes:
        return False
    return True if outcomes == {True} else None


def headline(answers: Sequence[Answer], runs: str, has_warnings: bool) -> str:
    """The first line of a report. It names only the answers that make the outcome what it is."""
    passed = all_passed(answers)
    claims = [str(answer) for answer in answers if answer.passed is passed]
    if passed is None:
        return f"Undecided: it is not known whether {', or whether '.join(claims)}, after {runs}."
    outcome = OUTCOMES[passed].capitalize()
    return f"{outcome}: {', and '.join(claims)}, after {runs}{end_of_headline(has_warnings)}"


def end_of_headline(has_warnings: bool) -> str:
    return ", but see below." if has_warnings else "."
