from stopwise.cli import build, options
from stopwise.cli.options import Flag
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.core import checks, text
from stopwise.core.option import NUMBER, Option
from stopwise.core.option_groups import DESIGN, LIMITS, READING
from stopwise.core.words import Percentage, not_a_percentage
from stopwise.planning.design.design import design


@options.command(
    *options.flags(DESIGN),
    Flag(Option("mean", NUMBER, "With a relative target, a guess at the mean, to go with `sigma`.")),
    *options.source_flags(),
    *options.output_flags(),
    examples=[
        "design --confidence 0.95 --half-width 0.3",
        "design --half-width 0.5 --sigma 2:4 --budget 300 --run-time 45 --plot design.png",
        "design --relative 5% --cv 0.3",
        "design --half-width 0.1 --skewness 1 --margin 0.5%",
        "design --half-width 0.1 --data runs.csv --column wait --margin 0.5%",
    ],
)
def design_command(given: build.Given) -> None:
    """Choose the cheapest rule that keeps its promise, before running anything.

    --sigma, --cv or --p is a guess, which sets where costs are computed. A range of --cv or --p also narrows
    the guarantee.
    """
    output = Output(given)
    if isinstance(half_width := given.get("half_width"), Percentage):
        if not any(isinstance(given.get(side), Percentage) for side in LIMITS):
            raise not_a_percentage("half_width", text.level(half_width))
        given["proportion"] = True
    if "mean" in given:
        if not ("relative" in given and "sigma" in given):
            raise checks.bad("mean", given["mean"], "it goes with `relative` and `sigma`; leave it out")
        size = checks.positive("mean", abs(checks.finite("mean", given.pop("mean"))))
        given["cv"] = [end / size for end in checks.span("sigma", given.pop("sigma"))]
    source = build.take(given, ["data", "column", *READING])
    data = build.data_from(source) if source else None
    with build.workers_from(given) as workers, Bar("calibrating") as bar:
        result = design(data=data, progress=bar, **workers, **given)
    output.show(result)
