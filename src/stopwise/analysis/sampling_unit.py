"""Whether the values that were read are runs, or the steps of one run."""

from dataclasses import replace

from stopwise.analysis.estimate import Question
from stopwise.analysis.targets import listed
from stopwise.reading.series import TAKEN_AS, Reading, Series

SEVERAL_RUNS = "There are several runs, so each gives one value after its warm-up, and no batches are needed."


def rows_of_lone_runs(found: Reading) -> Reading:
    """Where each scenario has a single run, its rows are the values."""
    if not all(each.traces and len(each.traces) == 1 for each in found.series):
        return found
    series = [
        replace(each, values=rows, traces=None, keys=None, steps=True)
        for each in found.series
        for rows in each.traces or ()
    ]
    return replace(found, series=series, taken=_one_long_run(series))


def _one_long_run(series: list[Series]) -> str:
    least, most = (pick(len(each.values) for each in series) for pick in (min, max))
    taken = f"Each metric is one long run, in order: {f'{least:,} to ' * (least < most)}{most:,} values"
    return taken + (f", grouped by {listed(series[0].group)}." if series[0].group else ".")


def fitted(found: Reading, question: Question) -> tuple[Reading, Question]:
    """Fit the question to what the values are: runs, or steps of one run; and say what was taken."""
    traced, notes = [each for each in found.series if each.traces], list(found.notes)
    if traced and question.steady_state:
        notes.append(SEVERAL_RUNS)
    if traced and question.percentile is not None:
        notes.append(f"The percentile is among runs, each {TAKEN_AS[traced[0].per_run]}, and not among rows.")
    steady_state, steps = question.steady_state and not traced, any(each.steps for each in found.series)
    taken = _one_long_run(found.series) if steady_state and not steps else found.taken
    return replace(found, taken=taken, notes=notes), replace(question, steady_state=steady_state, steps=steps)
