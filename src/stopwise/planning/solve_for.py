"""The least value of one argument at which a rule's worst case meets a goal."""

import math

from stopwise.core import text
from stopwise.exact.limits import MAX_CV
from stopwise.exact.solvers import has_searchable_method
from stopwise.planning.exact import AMPLE_DISCOUNT
from stopwise.planning.family import Family
from stopwise.planning.long_relative import too_wide_for_the_limit
from stopwise.planning.parameter_grid import GRIDS
from stopwise.planning.search import Search
from stopwise.planning.worst_case_result import WorstCase
from stopwise.rules.base import Rule


def solve_for(parameter: str, rule: Rule, goal: float, search: Search, rounded: bool = False) -> WorstCase:
    """The worst case of `rule` with `parameter` raised just enough; if `rounded`, to a value easy to type.

    The estimate by which a rule was chosen is biased in its favour. So the value from screening is
    confirmed on new estimates, and raised until it passes.
    """
    if parameter == "discount" and rule.relative and not rule._decides and "confidence" in rule.knobs:
        rule = _with_confidence_for_long_runs(rule, goal, search, rounded)
    screening = search.for_screening()
    grid = GRIDS[parameter](rule, goal, screening, rounded)
    index = 0
    if not screening.keeps(rule, goal):
        smooth = search.evaluator.resolves_slopes and not rule.binary  # On 0/1 data the coverage jumps.
        index = grid.least_index(smooth, is_hopeless=lambda trial: screening.worst(trial).coverage == 0)
    while True:
        confirmation = search.for_confirmation()
        worst = confirmation.worst(grid.rule_at(index))
        if confirmation.passes(worst, goal):
            return worst
        # Only a confirmation on new random numbers is worth repeating.
        if confirmation is search or index >= grid.last_index or worst.coverage == 0:
            raise _impossible(parameter, goal, worst)
        # The simulated discounts are 10% apart already. Other arguments need a step that grows.
        step = 2 if parameter == "discount" else max(2, index // 4)
        index = min(index + step, grid.last_index)


def _with_confidence_for_long_runs(rule: Rule, goal: float, search: Search, rounded: bool) -> Rule:
    """Raise the confidence of a relative rule, if an ample discount would not be enough on normal data.

    A relative target has a loss that does not shrink as n* grows, so no discount can make up for it. Only
    an exact solver can measure that loss, and a rule with a cap has no long runs.
    """
    if rule.longest_run < math.inf or not has_searchable_method(rule, search.family.normal().example()):
        return rule
    normal_search = search.on_normal_data()
    discounted = rule.replace(discount=max(AMPLE_DISCOUNT[search.interval], rule.arguments()["discount"]))
    if too_wide_for_the_limit(discounted) and not normal_search.family.restricted:
        # No formula gives the loss of long runs, so it is read from the longest. The search for the discount
        # then looks at all the others.
        normal_search = Search(search.interval, Family.of(rule, cv=MAX_CV), normal_search.evaluator)
    if normal_search.for_screening().keeps(discounted, goal):
        return rule
    return solve_for("confidence", discounted, goal, normal_search, rounded).rule


def _impossible(parameter: str, goal: float, best: WorstCase) -> ValueError:
    rule = best.rule
    if rule.caveats():
        reason = "narrow the range, or mend the rule. " + " ".join(rule.caveats())
    elif rule.longest_run < math.inf:
        reason = "a bounded run cannot always reach the target; allow more samples, or give a narrower range"
    elif parameter == "confidence":
        reason = "the first checks come too early for any quantile; raise `min_samples`"
    elif parameter == "discount":
        reason = "give a narrower range, a higher `quantile`, or for simulated data a wider `margin`"
    else:
        reason = "allow a larger `max_loss`, or calibrate the confidence"
    setting = "" if getattr(rule, parameter) is None else f"at {getattr(rule, parameter):.10g} "
    return ValueError(
        f"no `{parameter}` gives a worst case of {text.level(goal)}: {setting}the coverage "
        f"is still {text.percent(best.coverage)} {best.place}; {reason}"
    )
