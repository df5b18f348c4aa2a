import math
import time

import click

from stopwise.cli import build, options
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.cli.targets import for_each_metric, rules_for_metrics
from stopwise.core import checks, text
from stopwise.core.errors import warn
from stopwise.driving.monitor import Monitor
from stopwise.driving.run import run
from stopwise.rules.scheduled import Scheduled

BUDGET_SPENT = 3


class _Report:
    """The widest open interval, and the runs and the time left."""

    def __init__(self, bar: Bar) -> None:
        self.bar = bar
        self.since: tuple[float, int] | None = None  # from here on runs are made, not recalled from a record

    def __call__(self, monitor: Monitor) -> None:
        if not self.bar.due or monitor.samples < 2:
            return
        self.since = self.since or (time.monotonic(), monitor.samples)
        left = monitor.remaining
        label = f"run {monitor.samples:,}: {monitor._open_metric()}"
        if math.isfinite(left):
            label += f", ~{left:,.0f} runs"
            if made := monitor.samples - self.since[1]:
                label += f" ({text.duration(left * (time.monotonic() - self.since[0]) / made)})"
            label += " left"
        self.bar(monitor.samples, monitor.samples + left if math.isfinite(left) else None, label)


@options.command(
    click.Argument(["command"], nargs=-1),
    options.text_option(
        "record", "Save runs in this CSV file as they finish, and resume from it.", metavar="FILE"
    ),
    options.text_option(
        "metrics", "A key of the JSON object to follow; may be repeated. Default: all.", multiple=True
    ),
    options.text_option(
        "scenario",
        "A value for {scenario}; repeat it. The target is then for each one's difference from the first.",
        multiple=True,
    ),
    options.option(
        "repair", "Make again the runs whose rows in the record are damaged or edited.", flag=True
    ),
    options.option("timeout", "Count a run as failed after this many seconds.", metavar="S"),
    options.option(
        "retries", "Further attempts at a failed run, with the same seed. Default: 0.", metavar="N"
    ),
    options.option("skip_failed", "Leave out runs that fail, which may bias the result.", flag=True),
    options.option("max_seconds", "Stop after this long even if the target is not met.", metavar="S"),
    *options.adjustment_options(),
    options.option(
        "constant_after", "Equal values before a metric counts as constant. Default: 100.", metavar="N"
    ),
    *for_each_metric(options.rule_options()),
    *options.worker_options(),
    *options.output_options(plot=False),
    examples=[
        "run --relative 5% --discount 3 --record runs.csv -- ./model --seed {seed}",
        "run --half-width 0.5 --calibrate --workers 4 --max-seconds 3600 -- python model.py {seed}",
        "run --half-width 0.5 --discount 3 --scenario 2 --scenario 3 -- ./model case{scenario}-{seed}",
    ],
    context_settings={"allow_interspersed_args": False},
)
def run_command(given: build.Given) -> int:
    """Run your own model until a rule stops.

    COMMAND prints a number or a JSON object; {seed} and {run} in it are filled in, and no shell is used.
    Give a metric its own target as in --relative wait=5% --half-width utilization=0.01.
    With --rule steady-state COMMAND prints a value a line until it is stopped.
    The exit code is 3 if the study ends with the target not met.
    """
    output, words, scenarios = Output(given), given.pop("command", None), given.pop("scenario", ())
    if words is None:
        raise ValueError("no command: put it after --, as in stopwise run --relative 0.05 -- ./model {seed}")
    if len(scenarios) == 1 or len(set(scenarios)) < len(scenarios):
        raise checks.bad("scenario", scenarios[-1], "give two or more that differ, the baseline first")
    if not scenarios and any("{scenario}" in word for word in words):
        warn("{scenario} in the command is left as it is; give `scenario` for each of its values")
    budget = build.take(given, ["max_samples"])
    rules = rules_for_metrics(given, given.get("metrics", ()))
    if all(isinstance(rule, Scheduled) and rule.cap is None for rule in rules.values()):
        rules = {name: rule.replace(**budget) for name, rule in rules.items()}  # as a cap, it is a check too
    else:
        given |= budget
    model = dict.fromkeys(scenarios, tuple(words)) or words
    with build.workers_from(given) as workers, Bar("running") as bar:
        result = run(rules, model, progress=_Report(bar), **workers, **given)
    if output.format != "table":
        for said in result.warnings:
            warn(said)
    output.show(result)
    return 0 if result.target_met else BUDGET_SPENT
