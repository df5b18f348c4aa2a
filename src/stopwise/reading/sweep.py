"""Find the numeric columns that were varied from one scenario to the next."""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading import evidence, names, parameters
from stopwise.reading.column import Column, count, different, firsts, is_fixed, rises, split
from stopwise.reading.layout import Layout

# The thresholds here are judgements. No script fits them to data.
FEW = 8  # as many things as this, numbered in turn, pass for settings without question
MIN_SHARE_OF_RUNS = 0.7  # a parameter leaves this share of the run numbers in a scenario, as some may be lost
MIN_BLOCK_ROWS = 5  # a column that changes within a run number is a parameter if it loops in blocks this long


def find_parameters(layout: Layout) -> None:
    if not layout.run and (layout.members or (layout.clock and rises(layout.clock.values))):
        return  # within one run, a column with few values is a state
    candidates, varied = _candidates(layout), varying_metrics(layout)
    for each in sorted(candidates, key=lambda each: np.count_nonzero(np.diff(each.by_value))):
        metrics = [other for other in varied if other is not each and other not in layout.apart]
        if not metrics or _follows_the_seed(layout, each):
            continue
        verdict = _judge(layout, each, metrics, len(candidates) > FEW)
        if verdict == "parameter":
            layout.group_by(each)
        elif verdict == "doubtful":
            layout.doubtful.append(each)
        elif verdict == "unsure":
            layout.notes.append(f"{each.name} has few values; if it is a parameter, give `by`={each.name}.")


def explain_repeats(layout: Layout) -> None:
    """In whatever order, columns that leave each run number once in each scenario are its parameters."""
    again = layout.run if layout.repeats(layout.clock, *layout.members) else layout.repeated_seed()
    if again is None:
        return
    nameless = (
        not names.is_bookkeeping(again.name)
        and not layout.options.run_column
        and count(again.by_value) <= FEW
    )
    if nameless and parameters.moves(
        again.by_value, [each.values for each in varying_metrics(layout, again)]
    ):
        layout.run = None  # 1, 2, 3, 1, 2, 3 were the values of a parameter
        layout.group_by(again)
        return
    within = [each.by_value for each in (again, layout.clock, *layout.members) if each]
    trial, picked = layout.scenario, list[Column]()
    scaled_runs = MIN_SHARE_OF_RUNS * count(split(trial, again.by_value))
    least = max(scaled_runs / count(trial), 2)  # runs in a scenario
    texts = [each for each in layout.rest() if each.mostly_text]
    for each in sorted([*_candidates(layout), *texts], key=lambda each: count(each.by_value)):
        finer = split(trial, each.by_value)
        counter = count(each.by_value) > FEW and evidence.counts(each)
        if (
            not counter
            and count(finer) > count(trial)
            and count(split(finer, again.by_value)) >= least * count(finer)
        ):
            trial, picked = finer, [*picked, each]
            if count(split(trial, *within)) == len(layout.table):
                for parameter in picked:
                    layout.group_by(parameter)
                return


def varying_metrics(layout: Layout, but: Column | None = None) -> list[Column]:
    """Enough of them to judge by."""
    numeric = [each for each in (*layout.wanted, *layout.rest()) if each.codes is None and each is not but]
    return [each for each in numeric[:50] if each.varies]


def _candidates(layout: Layout) -> list[Column]:
    numeric = [each for each in layout.rest() if each.codes is None and each not in layout.states]
    return [each for each in numeric if parameters.has_few_levels(each) and each.varies]


def _follows_the_seed(layout: Layout, column: Column) -> bool:
    """With common random numbers a result, such as the arrivals, comes again in each scenario."""
    for each in filter(None, [layout.run, *layout.ids]):
        again = names.is_bookkeeping(each.name) and 1 < different(each.values) <= len(layout.table) / 2
        if again and 2 * count(split(column.by_value, each.by_value)) < 3 * count(column.by_value):
            return True
    return False


def _judge(layout: Layout, column: Column, metrics: list[Column], crowd: bool) -> parameters.Verdict:
    def at(rows: Array) -> parameters.Verdict:
        return parameters.judge(column, rows, metrics, count(layout.scenario), crowd)

    if layout.run is None:
        runs = evidence.restarts(layout.clock.values) if layout.clock else np.arange(len(layout.table))
        return at(firsts(runs)) if is_fixed(column.by_value, runs) else "metric"
    if is_fixed(column.by_value, runs := layout.classes()):
        rows = firsts(runs)
        if (verdict := at(rows)) == "parameter" or rises(layout.run.values):
            return verdict
        return at(rows[np.lexsort((layout.run.values[rows], layout.scenario[rows]))])  # runs end in any order
    if not layout.repeats(layout.clock, *layout.members):
        return "metric"  # it changes in the course of a run
    if count(column.by_value) > FEW and evidence.counts(column):
        return "doubtful"
    visits = np.cumsum(np.diff(runs, prepend=0) != 0)
    between = is_fixed(column.by_value, visits) and at(firsts(visits)) == "parameter"
    return "parameter" if between or parameters.is_looped(column.by_value, MIN_BLOCK_ROWS) else "metric"
