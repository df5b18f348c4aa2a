import sys

import click

from stopwise.analysis.analyze import analyze
from stopwise.cli import build, options
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.cli.reading import reading_options
from stopwise.cli.targets import for_each_metric, rules_for_metrics, targets_from
from stopwise.cli.values import parse
from stopwise.core.errors import warn
from stopwise.rules.base import Rule

# These options mean something without a rule too, so they do not ask for one.
NOT_ONLY_FOR_RULES = {"confidence", "half_width", "relative", "method"}


@options.command(
    click.Argument(["files"], nargs=-1, metavar="[FILE]..."),
    options.text_option("column", "A metric to report; repeat it for more. Default: all.", multiple=True),
    options.text_option("by", "A column that tells stacked scenarios apart; may be repeated.", multiple=True),
    options.text_option(
        "method",
        "The interval: t, normal, chebyshev, wald, wilson, bootstrap or bca. "
        "Default: t, but wilson for outcomes of 0 and 1. With a rule, the method of proportion.",
    ),
    options.text_option(
        "percentile", "An interval for this percentile, such as 95, in place of the mean.", metavar="P"
    ),
    options.text_option("baseline", "Compare each other scenario with this one."),
    options.option(
        "warm_up",
        "Drop this many values from the start of each series; auto finds how many.",
        metavar="N|auto",
    ),
    options.option(
        "steady_state", "The values are one long correlated run; batches and warm-up are chosen.", flag=True
    ),
    options.option(
        "batch", "Average this many consecutive values first, against serial correlation.", metavar="N"
    ),
    options.option("resamples", "For the bootstrap. Default: 2000.", metavar="N"),
    *options.adjustment_options(),
    *(option for option in for_each_metric(options.rule_options()) if option.name != "method"),
    *reading_options(),
    options.seed_option(),
    *options.output_options(),
    examples=[
        "analyze runs.csv",
        "analyze runs.csv --column wait --relative 5% --plot wait.png",
        "analyze runs.csv --relative wait=5% --half-width utilization=0.01",
        "analyze runs.csv --relative 5% --discount 3",
        "analyze scenarios.csv --baseline old --plot differences.png",
        "analyze waits.txt --steady-state --relative 5%",
        "analyze runs.csv --method bootstrap --format json",
    ],
)
def analyze_command(given: build.Given) -> None:
    """Intervals from the runs already made, and whether they are enough.

    FILE is CSV, TSV, plain numbers, a workbook, JSON, a log with a table in it, or the output of a benchmark
    or simulation tool, of up to 1 GiB. Several files are a run each, or a scenario each. With none, or
    with -, standard input is read.

    With --rule, or any option of a rule, the runs are judged by that rule, just as run would judge them.
    """
    output, files = Output(given), given.pop("files", ())
    if not files and sys.stdin.isatty():
        raise ValueError("no input: name a file, or pipe values in")
    if given.keys() & {"rule", "calibrate", "interval", *options.arguments_of(Rule)} - NOT_ONLY_FOR_RULES:
        given["rule"] = rules_for_metrics(given, given.get("column", ()))
    else:
        shared, named = targets_from(given, given.get("column", ()))
        for name, target in [(None, shared), *named.items()]:
            for kind, size in target.items():
                given.setdefault(kind, {})[name] = size
    if "percentile" in given:  # 95% is 95 here, not 0.95
        given["percentile"] = parse("percentile", given["percentile"].removesuffix("%"))
    with Bar("analyzing"):
        result = analyze(*(sys.stdin.buffer if file == "-" else file for file in files or ["-"]), **given)
    if output.format != "table":  # the table has them in it
        for note in [
            *result.notes,
            *(f"{each.title}: {message}" for each in result._entries for message in each.warnings),
        ]:
            warn(note)
    output.show(result)
