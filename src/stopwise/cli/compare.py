from stopwise.cli import build, options
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.core.option import NAMES
from stopwise.core.option_groups import COMPARE
from stopwise.planning.compare import compare
from stopwise.rules.base import Rule


@options.command(
    *options.flags(COMPARE),
    options.rule_flag("There is no default.", kind=NAMES),
    *options.argument_flags(Rule),
    *options.data_flags(),
    *options.output_flags(),
    examples=[
        "compare --delta 0.3 --rule sequential --rule sequential:min_samples=10 --rule two-stage:pilot=10",
        "compare --delta 0.3 --rule sequential --rule look-ahead --data exponential --plot rules.png",
    ],
)
def compare_command(given: build.Given) -> None:
    """Several rules on the same data: exact where possible, simulated otherwise."""
    output, rules = Output(given), build.rules_from(given)
    data = build.data_from(given, rules[0])
    with build.workers_from(given) as workers, Bar("comparing") as bar:
        result = compare(rules, data, progress=bar, **workers, **given)
    output.show(result)
