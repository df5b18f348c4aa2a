"""The view "Are my runs enough?", which analyses uploaded files."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import stopwise as sw
from stopwise.app import pieces
from stopwise.app.controls import Choice, control_for
from stopwise.app.pieces import Piece
from stopwise.app.uploads import Upload
from stopwise.app.view import View
from stopwise.app.views import shared
from stopwise.core.arrays import Progress
from stopwise.core.option_groups import ANALYZE, ANY_METHOD

Entry: TypeAlias = sw.Metric | sw.Difference
RULES = ("auto", "sequential", "proportion", "steady-state")
JUDGES = {"": "auto, with a plain interval"} | {name: f"the {name} rule" for name in RULES}
PLAIN, BY_RULE = {"rule": [""]}, {"rule": RULES}
RESAMPLED = {"method": ["bootstrap", "bca"]}
MORE = "The interval"
CONTROLS = (
    shared.files("Output files", {}),
    control_for(ANALYZE["confidence"], default="95%"),
    shared.target("relative"),
    control_for(ANALYZE["half_width"], when=shared.ABSOLUTE),
    control_for(ANALYZE["relative"], default="5%", when=shared.RELATIVE),
    Choice("rule", "Judge by", about="Choose a rule to get its own interval too.", choices=JUDGES),
    control_for(ANALYZE["rarest"], when={"rule": ["", "auto"]}),
    shared.rule_argument("min_samples", label="First check", default="", when=BY_RULE),
    replace(shared.SPACING, when={"rule": ["auto", "sequential", "proportion"]}),
    replace(shared.DISCOUNT, default="3", when={"rule": ["sequential"]}),
    shared.rule_argument("skew_discount", default="", when={"rule": ["sequential"]}),
    control_for(ANALYZE["calibrate"], when={"rule": ["auto", "sequential", "proportion"]}),
    control_for(ANALYZE["column"]),
    control_for(ANALYZE["baseline"]),
    control_for(ANALYZE["bonferroni"], section=MORE),
    control_for(ANALYZE["interval"], default="target", section=MORE, when=BY_RULE),
    shared.rule_argument("promise", section=MORE, when=BY_RULE),
    control_for(ANY_METHOD, section=MORE, when={"rule": ["", "proportion"]}),
    control_for(ANALYZE["resamples"], section=MORE, when=RESAMPLED),
    control_for(ANALYZE["rng"], default="1", section=MORE, when=RESAMPLED),
    control_for(ANALYZE["percentile"], section=MORE, when=PLAIN),
    control_for(ANALYZE["steady_state"], section=MORE, when=PLAIN),
    control_for(ANALYZE["chains"], section=MORE, when={"rule": ["", "steady-state"]}),
    control_for(ANALYZE["time_weighted"], section=MORE),
    control_for(ANALYZE["time_column"], section=MORE),
    control_for(ANALYZE["warm_up"], section=MORE),
    control_for(ANALYZE["warm_up_time"], section=MORE),
    control_for(ANALYZE["batch"], section=MORE),
    *shared.reading({}),
)


def _take_rules(arguments: dict[str, Any], target: str) -> dict[str | None, sw.Rule]:
    """Take the rule and its own arguments out of `arguments`, and make a rule for each size of `target`."""
    kind = sw.Rule.catalogue()[arguments.pop("rule")]
    sizes = arguments.pop(target, {None: None})
    own = {name: arguments.pop(name) for name in kind.parameters() if name in arguments}
    return {metric: kind.build(**own, **{target: size}) for metric, size in sizes.items()}


def _headline(analysis: sw.Analysis) -> Piece:
    """It is a plain "Enough" only if every verdict is that, and no finding is graver than a note."""
    entries: list[Entry] = [*analysis.metrics, *analysis.differences]
    has_warnings = any(finding.severity != "note" for finding in analysis.findings)
    pointer = " Read the warnings below the table." if has_warnings else ""
    if analysis.rule and analysis.differences:  # the rule is not applied to the scenarios' own means
        entries = [*analysis.differences]
    verdicts = Counter(entry.verdict for entry in entries)
    if verdicts[None] == len(entries):
        advice = f"Give a `target` to learn if the runs are enough.{pointer}"
        return pieces.headline("No target to judge by", advice, "plain")
    meaning = _meaning(entries, verdicts) + pointer
    if verdicts["not enough"]:
        return pieces.headline(f"Not enough{_runs_needed(entries)}", meaning, "bad")
    if verdicts["cannot tell"]:
        return pieces.headline("Cannot tell", meaning, "bad")
    if verdicts["enough if normal"]:
        return pieces.headline(
            f"Enough only if the output is normal{_runs_needed(entries)}", meaning, "plain"
        )
    if verdicts[None]:
        return pieces.headline("Not all can be judged", meaning, "plain")
    if has_warnings:
        return pieces.headline("Enough, with warnings", meaning, "plain")
    return pieces.headline("Enough", meaning, "good")


def _meaning(entries: list[Entry], verdicts: Counter[str | None]) -> str:
    intervals = "intervals" if len(entries) > 1 else "interval"
    meaning = f"The runs are enough for {verdicts['enough']} of {len(entries)} {intervals}."
    if verdicts["enough if normal"]:
        enough_if_normal = verdicts["enough"] + verdicts["enough if normal"]
        meaning += f" If you know that the output is normal, they are enough for {enough_if_normal}."
    if verdicts["cannot tell"]:
        meaning += (
            f" There is no telling for {verdicts['cannot tell']}, which cannot be trusted at any width."
        )
    return meaning


def _runs_needed(entries: list[Entry]) -> str:
    """The end of a headline: the largest forecast, if each entry that needs more runs has one."""
    short = [entry for entry in entries if entry.verdict in ("not enough", "enough if normal")]
    if any(entry.runs_needed is None for entry in short):
        return ""
    neediest = max(short, key=lambda entry: entry.runs_needed or 0)
    return f": about {neediest.runs_needed:,} more {neediest._spec.unit} needed"


def answer(arguments: dict[str, Any], files: list[Upload], progress: Progress) -> Iterator[Piece]:
    if not files:
        advice = "Choose `files`: one with a row for each run, or a file for each run or scenario."
        yield pieces.headline("Upload your runs", advice, "plain")
        return
    target = "relative" if arguments.pop("target") == "relative" else "half_width"
    if "rule" in arguments:
        arguments["rule"] = _take_rules(arguments, target)
    analysis = sw.analyze(*files, **arguments)
    yield _headline(analysis)
    yield pieces.table("analysis", analysis)
    if any(difference.half_width is not None for difference in analysis.differences):
        yield pieces.picture("differences", "Differences from the baseline", analysis.plot)
    draw = partial(analysis.plot, kind="interval") if analysis.differences else analysis.plot
    yield pieces.picture("intervals", "How each interval narrows as the runs come in", draw)


VIEW = View("analyze", "Are my runs enough?", CONTROLS, ("table", "differences", "intervals"), answer)
