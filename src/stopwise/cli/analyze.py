import sys

import click

from stopwise.analysis.analyze import analyze
from stopwise.analysis.mean import METHODS
from stopwise.analysis.report import Analysis
from stopwise.assessment.verdict import ENOUGH
from stopwise.cli import build, options
from stopwise.cli.output import Output, exit_code
from stopwise.cli.progress import Bar
from stopwise.cli.targets import rules_for_metrics, targets_from
from stopwise.core import checks
from stopwise.core.errors import warn
from stopwise.core.option import group
from stopwise.core.option_groups import ANALYZE, ANY_METHOD, METRIC_LIMITS, READING
from stopwise.rules import proportion
from stopwise.rules.base import Rule

# These options mean something without a rule too, so they do not ask for one.
NOT_ONLY_FOR_RULES = {"confidence", "half_width", "relative", "method", "rarest", "percentile"}


def _asks_for_a_rule(given: build.Given) -> bool:
    only_for_rules = {"rule", "interval", *options.arguments_of(Rule)} - NOT_ONLY_FOR_RULES
    method_of_a_rule = given.get("method") in set(proportion.METHODS) - set(METHODS)
    return bool(given.keys() & only_for_rules or given.get("calibrate") or method_of_a_rule)


def _take_rule(given: build.Given) -> None:
    """Put the rule that `run` would make of these options in their place."""
    # A `method` that no rule has is left for `analyze` to refuse.
    method = {} if given.get("method") in proportion.METHODS else build.take(given, ["method"])
    given["rule"] = rules_for_metrics(given, given.get("column", ()))
    given |= method
    reason = "under this rule it is only the budget of a study"
    checks.without_effect(reason, **build.take(given, ["max_samples"]))


@options.command(
    click.Argument(["files"], nargs=-1, metavar="[FILE]..."),
    *options.flags(group(ANALYZE, METRIC_LIMITS, ANY_METHOD, READING)),
    options.rule_flag("Without this or another option of a rule, no rule is used."),
    *options.argument_flags(Rule),
    *options.output_flags(),
    examples=[
        "analyze runs.csv",
        "analyze runs.csv --column wait --relative 5% --plot wait.png",
        "analyze runs.csv --relative wait=5% --half-width utilization=0.01",
        "analyze runs.csv --relative 5% --rarest 1%",
        "analyze scenarios.csv --baseline old --plot differences.png",
        "analyze waits.txt --steady-state --relative 5%",
        "analyze runs.csv --method bootstrap --format json",
    ],
)
def analyze_command(given: build.Given) -> int:
    """Intervals from the runs already made, and whether they are enough.

    FILE is CSV, TSV, plain numbers, a workbook, JSON, a log with a table in it, or the output of a benchmark
    or simulation tool, of up to 1 GiB. Several files are a run each, or a scenario each. With none, or
    with -, standard input is read.

    The verdict on a mean is that of the rule auto, so it is safe to add the runs needed and ask again.
    With --rule the runs are judged by that rule, just as run would judge them. Any other option of a rule,
    --promise, --calibrate or --interval implies the rule that run would take, which is usually sequential.

    With a limit as --below or --above, or with --best, the runs are judged by that decision. The exit code is
    then 0 if they passed, 4 if they failed, and 3 if it is undecided.
    """
    output, files = Output(given), given.pop("files", ())
    if not files and sys.stdin.isatty():
        raise ValueError("no input: name a file, or pipe values in")
    if _asks_for_a_rule(given):
        _take_rule(given)
    else:
        shared, named = targets_from(given, given.get("column", ()))
        for name, target in [(None, shared), *named.items()]:
            for kind, size in target.items():
                given.setdefault(kind, {})[name] = size
    with Bar("analyzing"):
        result = analyze(*(sys.stdin.buffer if file == "-" else file for file in files or ["-"]), **given)
    if output.format != "table":  # the table has them in it
        for note in [
            *result.notes,
            *(finding.message for finding in (result._choice.findings if result._choice else ())),
            *(f"{entry.title}: {message}" for entry in result._entries for message in entry.warnings),
        ]:
            warn(note)
    output.show(result)
    return _exit_code(result)


def _exit_code(result: Analysis) -> int:
    """Without a decision it is 0, whatever the verdicts are."""
    if result._choice:
        return exit_code(None, result.best is not None)
    if not result._answers:
        return 0
    return exit_code(result.passed, all(entry.verdict == ENOUGH for entry in result._judged))
