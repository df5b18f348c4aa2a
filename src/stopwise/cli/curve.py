import itertools

from stopwise.cli import build, options
from stopwise.cli.options import Flag
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.cli.spelling import argument_name
from stopwise.core import checks
from stopwise.core.option import NAME, Option
from stopwise.core.option_groups import CURVE, LIMITS
from stopwise.planning.curve import curve, default_axis

MOST_LINES = 6


@options.command(
    *options.flags(CURVE),
    Flag(Option("field", NAME, "The column to plot, such as expected_samples. By default the coverage.")),
    *options.rule_flags(lists=True),
    *options.data_flags(lists=True),
    *options.output_flags(),
    examples=[
        "curve --delta 0.3 --simulate 10000 --plot coverage.png",
        "curve --delta 0.15,0.3 --plot coverage.pdf",
        "curve --eta 0.95 --delta 0.1:2:40:log --min-samples 2,10,30 --plot dips.svg",
        "curve --rule proportion --delta 0.05 --over p --format csv",
        "curve --above 90% --half-width 5% --plot passing.png",
    ],
)
def curve_command(given: build.Given) -> None:
    """Coverage as the confidence, or any other argument, varies.

    Any argument of the rule or the data may have several values: 0.1,0.2,0.5 or FIRST:LAST:COUNT or
    FIRST:LAST:COUNT:log. The one with the most runs along the curve, and the others make several lines.
    Without --confidence or a list of more than six values, the curve runs over the confidence. With a
    limit it runs over the true mean or p, and is the operating characteristic.
    """
    output, field = Output(given), build.take(given, ["field"])
    if output.plot is None:
        checks.without_effect("there is no `plot`", **field)
    build.sigma_from_cv(given)
    axes: build.Given = {}
    for name, value in given.items():
        if isinstance(value, tuple):
            given[name], *others = values = list(itertools.chain(*value))
            if others:
                axes[name] = values
    over = argument_name(given.pop("over", "")).replace("cv", "sigma")
    if not over and all(len(values) <= MOST_LINES for values in axes.values()):
        if given.keys() & LIMITS:
            over = default_axis(build.rule_from(dict(given)))
        elif "confidence" not in given:
            over = "confidence"
    if over in given and over not in axes:
        axes[over] = [given[over]]
    if over in ("half_width", "relative", "p"):
        given.setdefault(over, 0.5)  # any value will do until the curve replaces it
    rule = build.rule_from(given)
    data = build.data_from(given, rule)
    with build.workers_from(given) as workers, Bar("computing") as bar:
        result = curve(rule, data, over=over or None, progress=bar, **workers, **given, **axes)
    output.show(result, **field)
