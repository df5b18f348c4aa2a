"""Tell a column that an experimenter set from one that chance filled, when both have few values."""

import math
from typing import Literal

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading import names
from stopwise.reading.column import Column, count, firsts, is_fixed, numbered

# The thresholds here are judgements. No script fits them to data.
MAX_LEVELS = 200  # a column with more distinct values than this is not a parameter
# The significance levels are small because every metric with few values is tested, and a false alarm splits
# its runs into scenarios or refuses the file.
MOVES_LEVEL = 0.01  # for the test that the metrics differ between a column's levels
BLOCKS_LEVEL = 0.02  # for the test that the levels come in blocks
BROKEN_BLOCKS_LEVEL = 0.001  # for the same test, if some block is a single row
MIN_COPIED_LEVELS = 5  # fewer distinct rows than this are not taken for copies
LONE_RARITY = 10  # runs that have a level to themselves are set aside, if at most one in this many does
MIN_BINARY_RUNS = 6  # in fewer runs, a column of 0 and 1 is always a metric
# The runs that a looped column needs to be a parameter for that alone. One with two levels needs more, since
# a fair coin is looped in 2% of files of 8 runs, and in 0.2% of files of 12.
MIN_LOOPED_RUNS = 8
MIN_LOOPED_BINARY_RUNS = 12
LOPSIDED_RATIO = 10  # a level this many times as common as the median one suggests a count
# Levels that were tried unequally often may still have been set, if the rarest has enough runs.
MAX_UNEQUAL_RATIO = 5  # of the runs of the commonest level to those of the rarest
MIN_UNEQUAL_RUNS = 5
MAX_EVEN_DISPERSION = 0.25  # the variance of the levels' counts over their mean; chance leaves it near 1

Verdict = Literal["parameter", "doubtful", "unsure", "metric"]  # a doubt is asked about; less is noted


def has_few_levels(column: Column) -> bool:
    """A quick look, which spares the metrics of a long table any further one."""
    sample = column.values[:: 1 + len(column.values) // 5000]
    return count(numbered(sample)) <= min(MAX_LEVELS, len(column.values) // 2)


def stretches(classes: Array) -> tuple[Array, Array]:
    """Where each stretch of equal neighbours starts, and its length."""
    starts = np.flatnonzero(np.diff(classes, prepend=-1))
    return starts, np.diff(starts, append=len(classes))


def is_looped(classes: Array, least: float = math.inf) -> bool:
    """As nested loops leave it: the levels in turn, in stretches of one length or of at least `least`."""
    starts, lengths = stretches(classes)
    levels = count(classes)
    in_turn = len(starts) % levels == 0 and (classes[starts] == np.arange(len(starts)) % levels).all()
    return bool(in_turn and (np.ptp(lengths) == 0 or lengths.min() >= least))


def _is_in_blocks(classes: Array, scenarios: int) -> bool:
    """Each level comes about once in each scenario, and changes far more seldom than chance would have it."""
    from scipy.special import bdtr

    n, (starts, lengths) = len(classes), stretches(classes)
    change = 1 - ((np.bincount(classes) / n) ** 2).sum()
    few = len(starts) <= count(classes) * scenarios + 1 and np.median(lengths) >= 2
    level = BLOCKS_LEVEL if lengths.min() > 1 else BROKEN_BLOCKS_LEVEL
    return bool(few and bdtr(len(starts) - 1, n - 1, change) < level)


def moves(classes: Array, metrics: list[Array], level: float = MOVES_LEVEL) -> bool:
    """Whether some metric's mean plainly differs between the classes: F tests at this `level` in all."""
    return any(_chance(classes, each) < level / len(metrics) for each in metrics)


def _chance(classes: Array, metric: Array) -> float:
    from scipy.special import betainc

    step = 1 + len(metric) // 20_000
    classes, metric = classes[::step], metric[::step]
    known = np.isfinite(metric)
    if np.count_nonzero(known) < 4 or not (unit := np.ptp(metric[known])):
        return 1
    classes, metric = numbered(classes[known]), (metric[known] - metric[known][0]) / unit
    within = (metric - (np.bincount(classes, metric) / np.bincount(classes))[classes]).var() / metric.var()
    k = count(classes)
    return float(betainc((len(metric) - k) / 2, (k - 1) / 2, min(within, 1))) if 1 < k < len(metric) else 1


def _are_copies(levels: Array, classes: Array, metrics: list[Array]) -> bool:
    """Whole rows that come again, with values too fine for anyone to have set them."""
    fine = sum(float(f"{level:.3g}") != level for level in levels.tolist())
    return 2 * fine > len(levels) >= MIN_COPIED_LEVELS and all(is_fixed(each, classes) for each in metrics)


def judge(column: Column, rows: Array, metrics: list[Column], scenarios: int, crowd: bool) -> Verdict:
    """`rows` has one row for each run, in the order in which they were made.

    An experimenter leaves a pattern, equal counts, and values unlike a count's, and moves the metrics.
    In a `crowd` of such columns one may do so by chance, and only a long pattern counts.
    """
    classes = numbered(column.by_value[rows])
    if 0 < np.count_nonzero(lone := np.bincount(classes)[classes] == 1) <= len(rows) / LONE_RARITY:
        rows, classes = rows[~lone], numbered(classes[~lone])  # a blank cell, or a setting tried once
    sizes, n = np.bincount(classes), len(rows)
    if not 1 < len(sizes) <= n / 2:
        return "metric"
    levels = np.sort(column.values[rows[firsts(classes)]])
    if _are_copies(levels, classes, [each.values[rows] for each in metrics]):
        return "metric"
    binary, looped = len(levels) == 2 and levels[0] <= 0, is_looped(classes)  # 0 or 1, −1 or 1, 0 or a prize
    if binary and (n < MIN_BINARY_RUNS or names.OUTCOME.search(column.name)):
        return "metric"
    balanced, lopsided = np.ptp(sizes) == 0, sizes.max() > LOPSIDED_RATIO * np.median(sizes)
    named = names.PARAMETER.fullmatch(column.name) or (binary and names.SWITCH.fullmatch(column.name))
    if named or (looped and n >= (MIN_LOOPED_BINARY_RUNS if binary else MIN_LOOPED_RUNS)):
        return "parameter"
    if not lopsided and _is_in_blocks(classes, scenarios):
        return "parameter"
    if crowd or sizes.min() < 2 or np.isnan(levels).any():
        return "metric"
    spaced = not binary and bool((np.diff(levels) != 1).any())
    moving = moves(classes, [each.values[rows] for each in metrics])
    if 2 * sizes.min() < sizes.max() - 1:  # a count has thin tails, and mostly starts at 0
        enough_runs = max(sizes.max() / MAX_UNEQUAL_RATIO, MIN_UNEQUAL_RUNS)
        set_by_hand = moving and levels[0] > 0 and sizes.min() >= enough_runs and not lone.any()
        return "metric" if not set_by_hand else "doubtful" if spaced else "unsure"
    if looped or is_looped(classes, 2):
        return "parameter" if spaced or moving or (not binary and sizes.min() > 2) else "metric"
    if sizes.min() < 3 or not (spaced or moving):
        return "metric"
    if balanced and not binary:
        return "parameter"
    even = sizes.var() < MAX_EVEN_DISPERSION * sizes.mean() and not lone.any()
    return "doubtful" if moving and not binary and (spaced or even) else "unsure"
