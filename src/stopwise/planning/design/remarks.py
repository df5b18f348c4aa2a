"""What a design says beside its table: the guarantee, and notes on the costs."""

from typing import NamedTuple

from stopwise.core import text
from stopwise.core.findings import Findings, spell
from stopwise.core.intervals import normal_quantile
from stopwise.core.rare_outcomes import EXAMPLE_RAREST, Unseen
from stopwise.data.base import Data
from stopwise.data.resample import Resample
from stopwise.planning.design.budget import advice
from stopwise.planning.design.problem import DesignProblem
from stopwise.planning.design.result import Candidate
from stopwise.planning.family import LABELS, Family
from stopwise.planning.worst_case_result import WorstCase


def guarantee(confidence: float, worst: WorstCase, family: Family, is_pilot: bool) -> str:
    """A pilot only stands in for the model, so a design from one is not called a guarantee."""
    least = text.level(confidence)
    if worst.margin is not None:
        least += f", less a margin of {text.points(worst.margin)},"
    success = (
        "the answer is right"
        if worst.rule._decides
        else f"the {worst.interval} interval covers the true mean"
    )
    claim = (
        f"{success} with probability at least {least} for {worst.searched}, if the runs are "
        "independent, with "
    )
    if worst.rule.binary:
        return f"Guarantee: {claim}0/1 outcomes."
    if worst.rule._decides and not family.shapes:
        return f"Simulated with seed {worst.seed}: {claim}normal output."
    if worst.rule._uses_skewness and not family.shapes:
        return f"Computed for the fixed discount alone: {claim}normal output. On other output it is measured."
    if not family.shapes:
        return f"Guarantee: {claim}normal output. Skewed output does worse."
    shapes = " or ".join(repr(shape.base) for shape in family.shapes)
    opening = "If the pilot shows all that the model can do," if is_pilot else "Guarantee:"
    return (
        f"{opening} {claim}output shaped like {shapes}. It rests on simulation (seed {worst.seed}), "
        f"confirmed on {worst.replications:,} fresh paths. Longer runs come closer to the nominal confidence."
    )


class PilotRemarks(NamedTuple):
    notes: tuple[str, ...] = ()
    findings: Findings = ()
    unseen_below: float | None = None


def about_pilot(source: Data | None, problem: DesignProblem) -> PilotRemarks:
    """What a pilot may have missed. A rule for a probability holds all the same, so it gets no finding."""
    if not isinstance(source, Resample):
        return PilotRemarks()
    unseen = Unseen.after(len(source.values), problem.naive.confidence, "pilot runs")
    remedy = {} if problem.rarest else {"rarest": EXAMPLE_RAREST}
    findings = () if problem.naive.binary else tuple(unseen.findings(spell(remedy), remedy))
    return PilotRemarks((findings[0].message if findings else unseen.sentence,), findings, unseen.probability)


def notes_on(problem: DesignProblem, best: Candidate) -> tuple[str, ...]:
    naive, family = problem.naive, problem.guessed_range
    notes = [_on_costs(problem, best)]
    if best.rule.confidence > naive.confidence:
        notes.append(_on_raised_confidence(naive.confidence, best.rule.confidence))
    if naive.binary and naive.half_width and family.low < family.high:
        notes.append(f"Of the rules tried, it takes the fewest runs on average over {family}.")
    if naive._decides:
        notes.append(
            "The expected runs are for a mean at the limit, where they are the most. The worst case and "
            "the extra runs are for a mean a half-width from it, where a wrong answer is the most likely."
        )
    elif not (naive.binary or family.shapes):
        notes.append("Auto has no exact method, so its runs are approximate.")
    if problem.rarest:
        notes.append(
            f"Only the recommended rule waits for an outcome as rare as {text.level(problem.rarest)}. Its "
            "figures are for the shape that was tried. If such an outcome comes and is large, it will take "
            "many more runs."
        )
    if len(family.shapes) > 1:
        notes += _on_pilot(family)
        if not best.rule._uses_skewness:
            notes.append("Auto does not rest on the pilot. If in doubt, use it instead: `rule`=auto.")
    if problem.budget is not None:
        notes.append(
            f"The budget is judged at {LABELS[family.name]} = {problem.costliest:.4g}, where the recommended "
            f"rule overruns it in {best.overrun_probability:.1%} of studies."
        )
        if not best.within_budget:
            notes.append(advice(best.rule, best._budget_needed, problem.budget, problem.for_wider_target))
    return tuple(notes)


def _on_costs(problem: DesignProblem, best: Candidate) -> str:
    family = problem.guessed_range
    if not family.restricted:
        origin = f" That value is only an example; give your own guess as `{family.name}`."
    elif family.low < family.high:
        origin = " That is the middle of your range."
    else:
        origin = ""
    # A rule that counts events takes ever more runs as p falls, so its extra runs have no maximum.
    unbounded = problem.naive.binary and problem.naive.relative and not problem.search.family.restricted
    searched = "every p from there up" if unbounded else best._worst.searched
    return (
        f"Costs are for {LABELS[family.name]} = {problem.guess:.4g}, where knowing it would take "
        f"{problem.ideal_samples(problem.guess):,.1f} runs.{origin} Extra runs are those beyond "
        f"knowing it, at their most over {searched}."
    )


def _on_raised_confidence(promise: float, confidence: float) -> str:
    share = (normal_quantile(confidence) / normal_quantile(promise)) ** 2 - 1
    return (
        f"To reach the promise, the recommended rule computes intervals at {text.level(confidence)}. That "
        f"adds {100 * share:.2g}% to the runs, so long studies have the most extra ones."
    )


def _on_pilot(family: Family) -> list[str]:
    pilot, more_skewed = family.shapes
    note = (
        f"The pilot's skewness is {pilot.skewness:.2g}. A resample cannot show a tail that the pilot "
        f"missed, so the rule must also hold for a skewness of {more_skewed.skewness:g}. "
        "Heavier tails can still do worse."
    )
    return [note, *pilot.base.caveats()[1:]]  # The note takes the place of a resample's first caveat.
