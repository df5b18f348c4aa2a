"""What a design says beside its table: the guarantee, and notes on the costs."""

from stopwise.core import text
from stopwise.core.intervals import normal_quantile
from stopwise.planning.design import budget as budgets
from stopwise.planning.design.problem import DesignProblem
from stopwise.planning.design.result import Candidate
from stopwise.planning.family import LABELS, Family
from stopwise.planning.lowest import WorstCase


def guarantee(confidence: float, worst: WorstCase, family: Family) -> str:
    least = text.level(confidence) + (
        f", less a margin of {text.points(worst.margin)}," if worst.margin else ""
    )
    said = (
        f"Guarantee: the {worst.interval} interval covers the true mean with probability at least {least} "
        f"for {worst.searched}, if the runs are independent, with "
    )
    if worst.rule.binary:
        return said + "0/1 outcomes."
    if not family.shapes:
        return said + "normal output. Skewed output does worse: give its `skewness`, or pilot runs as `data`."
    return (
        f"{said}output shaped like {' or '.join(repr(shape.base) for shape in family.shapes)}. It rests on "
        f"simulation (seed {worst.seed}), confirmed on {worst.replications:,} fresh paths. Longer runs "
        "come closer to the nominal confidence."
    )


def notes_on(problem: DesignProblem, family: Family, best: Candidate) -> tuple[str, ...]:
    word, budget = LABELS[family.name], problem.budget
    origin = "" if family.low == family.high else " That is the middle of your range."
    if not family.restricted:
        origin = f" That value is only an example; give your own guess as `{family.name}`."
    # The runs of a count of events, and so its extra runs, grow without bound as p falls.
    endless = problem.naive.binary and problem.naive.relative and not problem.search.family.restricted
    over = "every p from there up" if endless else best._worst.searched
    notes = [
        f"Costs are for {word} = {problem.guess:.4g}, where knowing it would take "
        f"{problem.ideal(problem.guess):,.1f} runs.{origin} Extra runs are those beyond "
        f"knowing it, at their most over {over}."
    ]
    if (raised := best.rule.confidence) > problem.naive.confidence:
        share = (normal_quantile(raised) / normal_quantile(problem.naive.confidence)) ** 2 - 1
        notes.append(
            f"To reach the promise, the recommended rule computes intervals at {text.level(raised)}. That "
            f"adds {100 * share:.2g}% to the runs, so long studies have the most extra ones."
        )
    if problem.naive.binary and problem.naive.half_width and family.low < family.high:
        notes.append(f"Of the rules tried, it takes the fewest runs on average over {family}.")
    if len(family.shapes) > 1:
        pilot, guard = family.shapes
        notes.append(
            f"The pilot's skewness is {pilot.skewness:.2g}. A resample cannot show a tail that the pilot "
            f"missed, so the rule must also hold for a skewness of {guard.skewness:g}. "
            "Heavier tails can still do worse."
        )
        notes += pilot.base.caveats()[1:]
    if budget is not None:
        notes.append(
            f"The budget is judged at {word} = {problem.costliest:.4g}, where the recommended rule "
            f"overruns it in {best.overrun_probability:.1%} of studies."
        )
        if not best.within_budget:
            notes.append(budgets.advice(best.rule, best._budget_needed, budget, problem.widened))
    return tuple(notes)
