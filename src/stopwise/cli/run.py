import math
import time

import click

from stopwise.cli import build, options
from stopwise.cli.options import Flag
from stopwise.cli.output import Output, exit_code
from stopwise.cli.progress import Bar
from stopwise.cli.targets import rules_for_metrics
from stopwise.core import checks, text
from stopwise.core.errors import ModelError, warn
from stopwise.core.option import NAMES, Option
from stopwise.core.option_groups import METRIC_LIMITS, METRIC_TARGETS, RUN, TARGET
from stopwise.driving.monitor import Monitor
from stopwise.driving.report import RunResult
from stopwise.driving.run import run


class _StudyProgress:
    """The widest open interval, and the runs and the time left."""

    def __init__(self, bar: Bar) -> None:
        self.bar = bar
        self.since: tuple[float, int] | None = None  # from here on runs are made, not recalled from a record

    def __call__(self, monitor: Monitor) -> None:
        if not self.bar.due or monitor.samples < 2:
            return
        self.since = self.since or (time.monotonic(), monitor.samples)
        left = monitor.remaining
        label = f"run {monitor.samples:,}: {monitor._progress()}"
        if math.isfinite(left):
            label += f", ~{left:,.0f} runs"
            if made := monitor.samples - self.since[1]:
                label += f" ({text.duration(left * (time.monotonic() - self.since[0]) / made)})"
            label += " left"
        self.bar(monitor.samples, monitor.samples + left if math.isfinite(left) else None, label)


@options.command(
    click.Argument(["command"], nargs=-1),
    Flag(
        Option(
            "scenario",
            NAMES,
            "A value for {scenario}. A target or a limit is then for each one's difference from the first.",
        )
    ),
    *options.flags(TARGET | METRIC_TARGETS | METRIC_LIMITS),
    *options.rule_flags(),
    *options.flags(RUN),
    *options.output_flags(plot=False),
    examples=[
        "run --rule auto --relative 5% --record runs.csv -- ./model --seed {seed}",
        "run --rule auto --half-width 0.5 --rarest 5% --workers 4 --max-seconds 3600 -- ./model {seed}",
        "run --rule auto --half-width 0.5 --scenario 2 --scenario 3 -- ./model case{scenario}-{seed}",
        "run --percentile 50 --relative 20% -- ./model {seed}",
        "run --below 12 --half-width 0.5 -- ./model {seed}",
        "run --best lowest --half-width 2 --scenario 2 --scenario 3 -- ./model case{scenario}-{seed}",
    ],
    context_settings={"allow_interspersed_args": False},
)
def run_command(given: build.Given) -> int:
    """Run your own model until a rule stops.

    Give --rule auto, or --discount 3 if the output is known to be normal. The default rule falls short.
    COMMAND prints a number or a JSON object; {seed} and {run} in it are filled in, and no shell is used.
    Give a metric its own target as in --relative wait=5% --half-width utilization=0.01.
    With --percentile the target is for that percentile in place of the mean, and no --rule is needed.
    With --rule steady-state COMMAND prints a value a line until it is stopped. With --chains too,
    {chain} in it is filled in, and the chains all run at once.
    The exit code is 3 if the study ends with the target not met.

    To stop on a decision, give a limit as --below or --above, or choose among scenarios with --best. The
    half-width is then how small a difference does not matter, and no --rule is needed. The exit code is 0 if
    it passed, 4 if it failed, and 3 if it is undecided.
    """
    output, words, scenarios = Output(given), given.pop("command", None), given.get("scenario", ())
    if words is None:
        raise ValueError(
            "no command: put it after --, as in stopwise run --rule auto --relative 5% -- ./model {seed}"
        )
    if len(scenarios) == 1 or len(set(scenarios)) < len(scenarios):
        raise checks.bad("scenario", scenarios[-1], "give two or more that differ, the baseline first")
    if not scenarios and any("{scenario}" in word for word in words):
        warn("{scenario} in the command is left as it is; give `scenario` for each of its values")
    rules = rules_for_metrics(given, given.get("metrics", ()))
    given.pop("scenario", None)
    model = dict.fromkeys(scenarios, tuple(words)) or words
    try:
        with build.workers_from(given) as workers, Bar("running") as bar:
            result = run(rules, model, progress=_StudyProgress(bar), **workers, **given)
    except ModelError as error:
        if error.result is not None:
            _show(error.result, output)
        raise
    _show(result, output)
    return exit_code(result.passed, result.target_met)


def _show(result: RunResult, output: Output) -> None:
    if output.format != "table":
        for message in result.warnings:
            warn(message)
    output.show(result)
