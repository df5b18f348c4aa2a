"""Change a rule just enough that its worst case keeps its promise."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from stopwise.core import checks
from stopwise.core.arrays import Progress, Seed
from stopwise.core.option import documented
from stopwise.core.option_groups import WORST_CASE
from stopwise.core.report import Report, Table, paragraphs
from stopwise.core.result import Result
from stopwise.planning import shapes
from stopwise.planning.choice import evaluator_for
from stopwise.planning.family import Family
from stopwise.planning.parameter_grid import GRIDS, check_limits
from stopwise.planning.search import Search, Span
from stopwise.planning.solve_for import solve_for
from stopwise.planning.worst_case_result import WorstCase
from stopwise.rules.base import Rule, check_rule
from stopwise.rules.triangular import NEGLIGIBLE_SKEWNESS


@dataclass(frozen=True, repr=False)
class Calibration(Result):
    """A rule that keeps its promise, and the one that it was made from.

    Attributes
    ----------
    rule : Rule
        The one to use.
    before, after : WorstCase
        The worst cases of the original and of `rule`.
    """

    rule: Rule
    before: WorstCase
    after: WorstCase

    @property
    def coverage(self) -> float:
        return self.after.coverage

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for the rule that was asked for, and one for the calibrated rule."""
        return [
            {"stage": name.lower()}
            | {parameter: getattr(worst.rule, parameter) for parameter in self.rule.knobs}
            | worst.to_rows()[0]
            for name, worst in self._stages()
        ]

    def _report(self) -> Report:
        rows = [[name, repr(worst.rule), worst._figure()] for name, worst in self._stages()]
        remarks = [f"The worst case is over {self.after.searched}.", *self.after._remarks()]
        return Report.of(Table(["", "", "worst case"], rows, left_columns=2), paragraphs(remarks))

    def _stages(self) -> tuple[tuple[str, WorstCase], ...]:
        return ("Asked for", self.before), ("Calibrated", self.after)


@documented(options=WORST_CASE)
def calibrate(
    rule: Rule,
    *,
    by: str | None = None,
    max_loss: float | None = None,
    interval: str = "target",
    sigma: Span = None,
    cv: Span = None,
    p: Span = None,
    data: Any = None,
    margin: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Raise one argument of a rule until its worst case keeps its promise.

    A rule that is good enough comes back unchanged. A simulated choice is confirmed on fresh paths, and
    one from pilot runs allows for more skewness than they show. `sigma`, `cv` or `p` narrows the search
    for the worst case, as in `worst_case`.

    Parameters
    ----------
    rule : Rule
        The rule to mend. Its promise is its `promise`, or else its `confidence`.
    by : {"confidence", "discount", "min_samples", "events"}, optional
        The argument to raise: by default the confidence, or `min_samples` if `max_loss` is given. The
        discount costs the fewest runs; with a relative target it raises the confidence too where it must.
        `EventCount` has only its `events` to raise. For `Threshold` the default is the discount.
    max_loss : float, optional
        Settle for a worst case that is this far below the promise.
    %(options)s

    Returns
    -------
    Calibration

    Raises
    ------
    ValueError
        With the reason, if no value will do.

    Examples
    --------
    >>> import stopwise as sw
    >>> round(calibrate(sw.Sequential(half_width=1, min_samples=4), by="discount").rule.discount, 2)
    2.58
    """
    rule = check_rule(rule)
    source = shapes.source_of(data)
    data_shapes = () if rule.binary else shapes.of_source(source, allow_for_missed_tail=True)
    family = Family.of(rule, data_shapes, sigma=sigma, cv=cv, p=p)
    evaluator = evaluator_for(rule, family, source, margin, rng, workers, executor, progress)
    check_limits(rule, evaluator)
    search = Search(interval, family, evaluator)
    goal = rule.promised
    if max_loss is not None:
        goal -= checks.fraction("max_loss", max_loss)
    if by is not None or rule.knobs:  # Refuse a bad choice before the search.
        _parameter_to_raise(rule, by, max_loss)
    after = before = search.worst(rule)
    if not search.passes(before, goal):
        if rule._decides and family.skewness > NEGLIGIBLE_SKEWNESS and not rule._uses_skewness:
            remedy = "no fixed discount keeps a one-sided promise on skewed output; leave it at its default"
            raise checks.bad("skew_discount", 0, remedy)
        after = solve_for(_parameter_to_raise(rule, by, max_loss), rule, goal, search)
    evaluator.tracker.finish()
    return Calibration(after.rule, before, after)


def _parameter_to_raise(rule: Rule, by: str | None, max_loss: float | None) -> str:
    default = "confidence" if max_loss is None else "min_samples"
    if rule._decides:
        default = "discount"
    if default not in rule.knobs and "events" in rule.knobs:
        default = "events"
    parameter = checks.choice("by", by or default, GRIDS)
    if parameter not in rule.knobs:
        remedy = f"give `by` as {' or '.join(rule.knobs)}" if rule.knobs else "use worst_case to judge it"
        raise ValueError(f"`{parameter}` cannot be raised in {rule!r}: {remedy}")
    return parameter
