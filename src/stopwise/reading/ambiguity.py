"""Refuse a table that can be read in more than one way, and give the option for each reading.

The option that comes first is one that cannot pool different things, or count steps as runs.
"""

import numpy as np

from stopwise.reading import names, parameters
from stopwise.reading.column import Column, count, firsts, is_fixed, split
from stopwise.reading.layout import Layout
from stopwise.reading.runs import BLOCK
from stopwise.reading.table import listed

# A judgement: seeds are taken to have met by chance if at most one row in this many repeats one.
CHANCE_REPEAT_RARITY = 10


def check_layout(layout: Layout, reducing: bool) -> None:
    """`reducing` says that the rows of each run will be made one value."""
    doubtful = [each for each in layout.doubtful if not is_fixed(each.by_value, layout.scenario)]
    if layout.run and not reducing and layout.repeats():
        _refuse_repeats(layout, layout.run, doubtful)
    if layout.options.pool:
        return
    if not layout.table.roles and (seed := layout.repeated_seed()):
        raise _stacked(layout, seed, doubtful)
    for each in [] if layout.by else doubtful:
        if not layout.repeats() or is_fixed(each.by_value, layout.classes()):
            raise ValueError(
                f"{each.name!r} has few values, and the other columns vary with it; give `by`={each.name} "
                "if it is a parameter, or `pool`=True if it is a result"
            )
    for key in [] if layout.table.roles else layout.keys:
        _check_filled(layout, key)


def _refuse_repeats(layout: Layout, run: Column, doubtful: list[Column]) -> None:
    runs = layout.classes()
    sizes, together = np.bincount(runs), len(parameters.stretches(runs)[0]) == count(runs)
    again = len(runs) - len(sizes)
    if not layout.clock and not layout.members:
        if names.SEED.fullmatch(run.name) and not doubtful and again <= len(runs) / CHANCE_REPEAT_RARITY:
            layout.notes.append(
                f"{again:,} row(s) have a seed that came before; if they repeat a run, delete them."
            )
            return
        if layout.options.pool and (len(sizes) == 1 or doubtful or not together or sizes.mean() < 2):
            return
        if doubtful or not together or sizes.mean() < 2:
            raise _stacked(layout, run, doubtful)
    row = int(firsts(runs)[sizes.argmax()])
    step = layout.clock.name if layout.clock and names.STEP.fullmatch(layout.clock.name) else None
    which = "the file" if run.name == names.FILE_NUMBER else f"{run.name} {run.cell(row)}"
    remedy = "give `per_run`=mean (or last, or sum) to make one value of each run"
    if len(sizes) == count(layout.scenario):
        remedy = "make more runs and give `per_run`, or give `steady_state`=True if it is one long run"
    elif names.CHAIN.fullmatch(run.name):
        remedy += f", or `chains`={run.name} if they are chains of one process"
    elif step:
        remedy += f", or `where`={step}=VALUE to keep one step"
    raise ValueError(
        f"{layout.table.place(row)}: {which} has {sizes.max():,} rows, and the steps or customers "
        f"within a run are not runs; {remedy}"
    )


def _stacked(layout: Layout, again: Column, doubtful: list[Column]) -> ValueError:
    classes = split(layout.scenario, again.by_value)
    seen = again.is_filled
    seen[firsts(classes)] = False
    row, length = int(seen.argmax()), len(classes)
    few = [each for each in (*layout.rest(), *layout.ids) if 2 * count(each.by_value) <= length]
    telling = [*doubtful, *(each for each in few if count(split(classes, each.by_value)) == length)]
    first, *others = dict.fromkeys([each.name for each in telling] or [BLOCK])
    if not names.is_bookkeeping(again.name):
        others.append(again.name)
    alternatives = f" (or {listed(others, 5)})" if others else ""
    return ValueError(
        f"{layout.table.place(row)}: {again.name} {again.cell(row)} comes again, as if scenarios were "
        f"stacked; give `by`={first}{alternatives} to keep them apart, "
        "`per_run`=mean if such rows belong to one run, or `pool`=True if each is a further run"
    )


def _check_filled(layout: Layout, key: Column) -> None:
    """A blank may be a setting, such as no pooling; but not for a scenario, nor under a lone label."""
    if (blank := key.labels == "").any():
        sizes = np.bincount(key.by_label)
        if names.SCENARIO.fullmatch(key.name) or sizes[blank].max() == 1 or sizes[~blank].max(initial=1) == 1:
            raise ValueError(
                f"{layout.table.place(int(blank[key.by_label].argmax()))}: {key.name!r} is blank, so the "
                "row has no group; fill it in, or give `footer` or `pool`=True"
            )
