"""Which scenario is compared with which, given the user's name for the baseline."""

from collections.abc import Sequence

import numpy as np

from stopwise.analysis.metric import label
from stopwise.analysis.targets import listed, matching
from stopwise.core import checks, text
from stopwise.reading.series import Series

# The places, among all series, of a scenario and of its baseline.
Pair = tuple[int, int]


def pairs_with_baseline(series: Sequence[Series], baseline: object) -> list[Pair]:
    if isinstance(baseline, bool) or not isinstance(baseline, str | int | float | np.number):
        raise checks.bad("baseline", baseline, "give the label of one scenario")
    if any(each.group for each in series):
        pairs = _pairs_of_groups(series, str(baseline))
    else:
        pairs = _pairs_of_columns([each.name for each in series], str(baseline))
    if not pairs:
        remedy = "there is no other scenario to compare it with; give one, or `by`"
        raise checks.bad("baseline", baseline, remedy)
    return pairs


def _pairs_of_columns(names: list[str], word: str) -> list[Pair]:
    """Each scenario is a column."""
    meant = matching(word, names)
    if len(meant) != 1:
        remedy = (
            f"no scenarios were found; name their column with `by`, or choose a column from {listed(names)}"
        )
        raise checks.bad("baseline", word, remedy)
    base = names.index(meant[0])
    return [(place, base) for place in range(len(names)) if place != base]


def _pairs_of_groups(series: Sequence[Series], word: str) -> list[Pair]:
    """A baseline that leaves some columns open is taken within each of their settings."""
    fixed = _labels_meant([each.group for each in series], word)
    baselines = {
        (each.name, label(each.group)): place
        for place, each in enumerate(series)
        if fixed.items() <= each.group.items()
    }
    baseline_groups = {group for _, group in baselines}
    if len(baseline_groups) == 1:  # only one scenario has those labels, so all others are compared with it
        fixed = series[next(iter(baselines.values()))].group
    pairs = []
    for place, each in enumerate(series):
        base = baselines.get((each.name, label(each.group | fixed)))
        if base is not None and label(each.group) not in baseline_groups:
            pairs.append((place, base))
    return pairs


def _labels_meant(groups: list[dict[str, str]], word: str) -> dict[str, str]:
    """The labels that `word` names: those of a whole scenario, or of one of its columns."""
    spellings: dict[str, list[dict[str, str]]] = {}
    for group in groups:
        for labels in [group, *({column: value} for column, value in group.items())]:
            for spelling in (label(labels), ", ".join(labels.values())):
                spellings.setdefault(spelling, []).append(labels)
                spellings.setdefault(spelling.replace(", ", ","), []).append(labels)
    meant = {
        label(labels): labels for spelling in matching(word, spellings) for labels in spellings[spelling]
    }
    if len(meant) == 1:
        return next(iter(meant.values()))
    problem = "it fits several columns" if meant else "there is no such scenario"
    choices = list(meant or dict.fromkeys(map(label, groups)))[:40]
    raise checks.bad("baseline", word, f"{problem}; choose from {'; '.join(map(text.verbatim, choices))}")
