import itertools

from stopwise.cli import build, options
from stopwise.cli.options import Flag
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.core import checks
from stopwise.core.option import NUMBERS, Option, group
from stopwise.core.option_groups import FAILURE_MAP
from stopwise.rules.base import Rule
from stopwise.simulation.maps.failure_map import failure_map

RULES = ("variance-doubling", "moment-doubling", "kurtosis-bound")  # the first is the default
AXES = group(
    FAILURE_MAP["half_width"],
    FAILURE_MAP["failure_probability"],
    Option("confidence", NUMBERS, "Instead of failure probabilities, 1 less each of them."),
)


@options.command(
    *(Flag(axis, lists=True) for axis in AXES.values()),
    *options.flags(FAILURE_MAP),
    options.rule_flag(f"Default: {RULES[0]}.", RULES),
    *options.argument_flags(Rule, ("first_batch", "moments", "kurtosis", "inflation")),
    *options.data_flags(),
    *options.output_flags(),
    examples=[
        "map --rule variance-doubling --data pareto --half-width 0.1:0.04:20:log --plot map.png",
        "map --rule kurtosis-bound --data uniform --half-width 0.1,0.05 --failure-probability 0.1,0.01",
    ],
)
def map_command(given: build.Given) -> None:
    """Where a rule fails more often than it allows, over half-widths and failure probabilities.

    An axis is a list, or FIRST:LAST:COUNT, or FIRST:LAST:COUNT:log.
    """
    output = Output(given)
    kind, settings = build.rule_kind(given.pop("rule", RULES[0]))
    axes = {name: list(itertools.chain(*values)) for name, values in build.take(given, AXES).items()}
    if "confidence" in axes:
        if "failure_probability" in axes:
            raise ValueError("`confidence` and `failure_probability` are both given: keep one")
        axes["failure_probability"] = [
            round(1 - checks.confidence(value), 14) for value in axes.pop("confidence")
        ]
    data = build.data_from(given)
    given |= settings | axes
    with build.workers_from(given) as workers, Bar("") as bar:

        def report(drawn: float, planned: float) -> None:
            bar(drawn, None, f"{drawn:,} values drawn")  # the total depends on what they show

        result = failure_map(kind, data, progress=report, **workers, **given)
    output.show(result)
