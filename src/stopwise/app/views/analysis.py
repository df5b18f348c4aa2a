"""The view "Are my runs enough?", which analyses uploaded files."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import stopwise as sw
from stopwise.app import pieces
from stopwise.app.controls import Choice, Control, Lines, Switch, Targets, Word
from stopwise.app.pieces import Piece
from stopwise.app.uploads import Upload
from stopwise.app.view import View
from stopwise.app.views import shared
from stopwise.core.arrays import Progress

METHODS = ("t", "normal", "chebyshev", "wald", "wilson", "bootstrap", "bca")
RESAMPLED = {"method": ["bootstrap", "bca"]}
MORE = "The interval"
EACH = "For one metric, add a line NAME=VALUE."


class Percentile(Control):
    def value(self, typed: str) -> Any:
        return super().value(typed.removesuffix("%"))  # 95% is 95 here, not 0.95


CONTROLS = (
    shared.files("Output files", {}),
    shared.CONFIDENCE,
    shared.target("relative"),
    Targets("half_width", "Half-width", "", EACH, shared.ABSOLUTE),
    Targets("relative", "Relative half-width", "5%", EACH, shared.RELATIVE),
    Lines("column", "Metrics", about="One on each line; blank for all."),
    Word("baseline", "Baseline", about="Compare each other scenario with this one."),
    Choice(
        "method", "Method", section=MORE, choices={"": "t, or wilson for 0 and 1"} | {m: m for m in METHODS}
    ),
    Control("resamples", "Resamples", "2000", when=RESAMPLED, section=MORE),
    shared.seed(MORE, RESAMPLED),
    Percentile("percentile", "Percentile", about="Such as 95, in place of the mean.", section=MORE),
    Switch("steady_state", "Steady state", about="The values are one long correlated run.", section=MORE),
    Control(
        "warm_up", "Warm-up", about="Values to drop from the start of each series, or auto.", section=MORE
    ),
    Control("batch", "Batch", about="Average this many consecutive values first.", section=MORE),
    *shared.reading({}),
)


def _headline(analysis: sw.Analysis) -> Piece:
    """Yes is said only if every interval meets a target, and nothing speaks against any."""
    entries: list[sw.Metric | sw.Difference] = [*analysis.metrics, *analysis.differences]
    has_warnings = any(entry.warnings for entry in entries)
    pointer = " Read the warnings below the table." if has_warnings else ""
    if all(entry.target is None for entry in entries):
        advice = f"Give a `target` to learn if the runs are enough.{pointer}"
        return pieces.headline("No target to judge by", advice, "plain")
    met = sum(entry.target_met is True for entry in entries)
    intervals = "intervals" if len(entries) > 1 else "interval"
    meaning = f"The target is met for {met} of {len(entries)} {intervals}.{pointer}"
    if any(entry.target_met is False for entry in entries):
        return pieces.headline("Not yet", meaning, "bad")
    if met < len(entries):
        return pieces.headline("Not all can be judged", meaning, "plain")
    if has_warnings:
        return pieces.headline("Met, with warnings", meaning, "plain")
    return pieces.headline("Yes", meaning, "good")


def answer(arguments: dict[str, Any], files: list[Upload], progress: Progress) -> Iterator[Piece]:
    if not files:
        advice = "Choose `files`: one with a row for each run, or a file for each run or scenario."
        yield pieces.headline("Upload your runs", advice, "plain")
        return
    del arguments["target"]
    analysis = sw.analyze(*files, **arguments)
    yield _headline(analysis)
    yield pieces.table("analysis", analysis)
    if any(difference.half_width is not None for difference in analysis.differences):
        yield pieces.picture("differences", "Differences from the baseline", analysis.plot)
    draw = partial(analysis.plot, kind="interval") if analysis.differences else analysis.plot
    yield pieces.picture("intervals", "How each interval narrows as the runs come in", draw)


VIEW = View("analyze", "Are my runs enough?", CONTROLS, ("table", "differences", "intervals"), answer)
